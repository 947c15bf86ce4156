"""`hubtrust doctor` against a real broker. TLS and logins are in tests/deploy/test_tls.py."""

import json
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import threading
import tomllib
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from agent.cli import main
from agent.engine.snapshots import PendingChanges
from agent.service.diagnosis import Survey
from agent.service.storage.store import Store
from agent.settings import Settings
from tests.broker import Broker, free_port
from tests.inbox import SECRET, Inbox
from tests.running import Chatter, RunningAgent, hubtrust

NO_CHANGES = PendingChanges({}, {})


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


@pytest.fixture
def doctor(broker, state, tmp_path):
    def run(*flags, config=None, status=0, env=None):
        own = ["--broker", broker.url, "--web", "off", "--state-dir", state, "--listen", "0"]
        if config is not None:
            (tmp_path / "doctor.toml").write_text(config)
            own += ["--config", tmp_path / "doctor.toml"]
        arguments = ["doctor", *map(str, [*own, *flags])]
        result = CliRunner().invoke(main, arguments, env=env, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return run


def said(output, outcome, check):
    """Return the findings of one kind, each with its remedy."""
    found, keep = [], False
    for line in output.splitlines():
        if not line.startswith(" "):
            keep = line.startswith(f"{outcome:9}{check}")
        if keep:
            found.append(line)
    return "\n".join(found)


def saved_state(folder):
    store = Store(folder)
    store.save(NO_CHANGES, [])
    store.release()
    return store.path


def stamps(folder):
    return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in folder.rglob("*")}


def test_a_fresh_set_up_passes_and_nothing_is_created(doctor, state):
    output = doctor()
    for check in ("settings", "state", "connection", "round trip"):
        assert said(output, "ok", check)
    assert "hubtrust run" in said(output, "warning", "agent")
    assert "forge verdicts" in said(output, "warning", "login")
    assert not state.exists()


def test_each_mistake_in_the_settings_is_listed(doctor):
    output = doctor(config="slott = 5\nrisk = 'bold'", env={"HUBTRUST_BROKR": "x"}, status=1)
    assert "did you mean 'slot'" in said(output, "FAILED", "settings")
    assert "'bold'" in said(output, "FAILED", "settings")
    assert "HUBTRUST_BROKER" in said(output, "warning", "settings")
    assert output.endswith("2 failures, 1 warning.\n")


def test_password_files_are_checked(doctor, tmp_path):
    flags = ["--username", "hubtrust", "--password-file", tmp_path / "password"]
    assert "cannot read password_file" in said(doctor(*flags, status=1), "FAILED", "settings")
    (tmp_path / "password").write_text("secret\n")
    (tmp_path / "password").chmod(0o644)
    assert "chmod o-r" in said(doctor(*flags), "warning", "settings")


def test_a_missing_broker_fails_but_the_state_is_still_checked(doctor):
    output = doctor("--broker", f"mqtt://127.0.0.1:{free_port()}", status=1)
    assert "Check that the broker runs" in said(output, "FAILED", "connection")
    assert said(output, "ok", "state")


def test_a_broker_that_goes_away_while_listening_fails(doctor, broker, monkeypatch):
    def stop_broker(*_):
        broker.stop()
        return []

    monkeypatch.setattr("agent.service.diagnosis.traffic._expected_filters", stop_broker)
    assert "was lost" in said(doctor("--listen", "5", status=1), "FAILED", "connection")


@pytest.mark.parametrize("seconds", ["-1", "nan", "inf", "soon"])
def test_listen_takes_a_span_of_time(doctor, seconds):
    assert "--listen" in doctor("--listen", seconds, status=2)


def test_it_finds_a_running_agent_and_its_health(doctor, broker, tmp_path):
    token = {"HUBTRUST_WEB_TOKEN": "a-token-of-some-length"}
    (tmp_path / "state").mkdir()
    (tmp_path / "state/state.db").write_text("not a database")
    with RunningAgent(broker.url, tmp_path, web=True, env=token) as agent:
        output = doctor("--web", agent.web, env=token)
        assert "is online" in said(output, "ok", "agent")
        assert agent.web in said(output, "ok", "page")
        assert "degraded; the state file was corrupt" in said(output, "warning", "agent")
        assert "state.db.corrupt-1" in said(output, "warning", "state")
        assert "this broker knows: hub" in said(doctor("--hub", "hbu"), "warning", "agent")
    assert not agent.logged("disconnected")
    assert "is offline" in said(doctor(), "warning", "agent")


def test_the_pages_address_is_checked(doctor):
    assert "is free" in said(doctor("--web", f"127.0.0.1:{free_port()}"), "ok", "page")
    assert "needs a token" in said(doctor("--web", "0.0.0.0:0", status=1), "FAILED", "page")
    with socket.create_server(("127.0.0.1", 0)) as other:
        threading.Thread(target=lambda: other.accept()[0].close(), daemon=True).start()
        output = doctor("--web", f"127.0.0.1:{other.getsockname()[1]}", status=1)
    assert "is taken" in said(output, "FAILED", "page")


def test_an_agent_behind_an_ingress_is_not_taken_for_a_sick_one(doctor, broker, tmp_path):
    env = {"HUBTRUST_WEB_INGRESS": "127.0.0.2"}
    with RunningAgent(broker.url, tmp_path, web=True, env=env) as agent:
        assert "only its ingress" in said(doctor("--web", agent.web, env=env), "ok", "page")
        check = [sys.executable, "-I", Path(__file__).parents[2] / "deploy/healthcheck.py"]
        where = {**os.environ, "HUBTRUST_WEB": agent.web}
        assert subprocess.run(check, env=where, capture_output=True).returncode == 0
    assert subprocess.run(check, env=where, capture_output=True).returncode == 1


def test_the_state_is_read_while_an_agent_holds_every_lock(doctor, state):
    store = Store(state)
    store.save(NO_CHANGES, [])
    with closing(sqlite3.connect(store.path, isolation_level=None)) as database:
        database.execute("BEGIN EXCLUSIVE")
        before = stamps(state)
        assert "is sound" in said(doctor(), "ok", "state")
        assert stamps(state) == before
    store.release()


def test_a_corrupt_state_is_reported_and_left_in_place(doctor, state):
    file = saved_state(state)
    file.write_bytes(file.read_bytes()[:5000])
    before = stamps(state)
    assert "is corrupt" in said(doctor(status=1), "FAILED", "state")
    assert stamps(state) == before


def test_a_newer_format_is_reported(doctor, state):
    file = saved_state(state)
    with closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA user_version = 99")
    assert f"{file} has format 99" in said(doctor(status=1), "FAILED", "state")


def test_a_file_in_place_of_the_folder_is_reported(doctor, state):
    state.write_text("")
    output = doctor("--state-dir", state / "below", status=1)
    assert f"{state} is not a folder" in said(output, "FAILED", "state")


@pytest.mark.parametrize(("free", "outcome", "status"), [(0, "FAILED", 1), (9e6, "warning", 0)])
def test_a_full_disk_is_reported(doctor, monkeypatch, free, outcome, status):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
    assert "MB free" in said(doctor(status=status), outcome, "state")


def test_it_lists_devices_and_unrecognised_topics(doctor, listener):
    discovery = {"state_topic": "barn/t", "device_class": "temperature", "name": "t"}
    discovery |= {"unit_of_measurement": "°C", "device": {"name": "barn", "identifiers": ["barn"]}}
    for topic, payload in {
        "barn/t": "7.5",
        "homeassistant/sensor/barn/t/config": json.dumps(discovery),
        "zigbee2mqtt/[bold]loft": '{"temperature": 14.9}',
        "tele/plug/SENSOR": '{"ENERGY": {"Power": 40}}',
        "devices/broken/data": '{"temperature": ',
        "alarm/panel/code": '{"pin": "471100"}',
    }.items():
        listener.publish(topic, payload, retain=True, qos=1)
    output = doctor("--listen", "0.3")
    devices, _, topics = output.partition("Recognised devices")[2].partition("Unrecognised topics")
    assert [line.split() for line in devices.strip().splitlines()[1:]] == [
        ["[bold]loft", "zigbee2mqtt", "retained", "only", "temperature", "14.9", "°C"],
        ["barn", "ha_discovery", "retained", "only", "t", "7.5", "°C"],
        ["plug", "tasmota", "retained", "only", "power", "40", "W"],
    ]
    assert topics.strip().splitlines()[1].split() == ["alarm/panel/code", "1", "JSON", "object"]
    assert "1 topic not recognised" in said(output, "warning", "traffic")
    assert "malformed, first on devices/broken/data" in said(output, "warning", "traffic")
    assert "471100" not in output


def test_it_lists_fields_with_lines_that_change_them(doctor, listener):
    pump = {"pressure": 2.1, "temperature": 12, "flow": 3, "rssi": -70}
    listener.publish('devices/pump "1"/data', pump, retain=True, qos=1)
    output = doctor("--listen", "0.3")
    lines = [line.strip() for line in output.partition("Guessed fields")[2].splitlines()]
    settings = [line for line in lines if line.startswith('"')]
    assert settings == [
        r'"pump \"1\""."pressure" = { unit = "bar" }  # taken for pressure in hPa',
        r'"pump \"1\""."temperature" = { ignore = true }  # temperature in °C, known',
        r'"pump \"1\""."flow" = { ignore = true }  # flow, not judged',
        r'"pump \"1\""."rssi" = { ignore = false }',
    ]
    output = doctor("--listen", "0.3", config="\n".join(["[inputs.fields]", *settings]))
    assert "pressure 2.1 bar and rssi -70" in output
    assert "Guessed fields" not in output


def test_a_thermometer_in_fahrenheit_is_noticed(doctor, listener):
    for topic, payload in {
        "shellies/den/sensor/temperature": "70.7",
        "devices/boiler/data": {"temperature": 62},
        "devices/kettle/data": {"temperature (°C)": 70},
        "devices/hall/data": {"temperature": 21},
    }.items():
        listener.publish(topic, payload, retain=True, qos=1)
    warnings = said(doctor("--listen", "0.3"), "warning", "traffic")
    assert warnings.count("looks like °F") == 1
    line = warnings.rpartition("[inputs.fields]: ")[2]
    assert tomllib.loads(line) == {"den": {"temperature": {"unit": "°F"}}}
    output = doctor("--listen", "0.3", config=f"[inputs.fields]\n{line}")
    assert "temperature 21.5 °C" in output
    assert "looks like °F" not in output


def test_a_unit_that_arrives_after_its_value_is_used():
    survey = Survey(Settings())
    survey.take("homie/rack/air/temperature", b"68", True, 0.0)
    survey.take("homie/rack/air/temperature/$unit", "°F".encode(), True, 0.0)
    survey.finish(1.0)
    assert survey.devices["rack"].fields["air.temperature"].value == 20


def test_text_from_a_device_stays_text(doctor, listener):
    listener.publish("devices/a/data", {"\x1b[2Jlevel": 1}, retain=True, qos=1)
    listener.publish("odd/\u202etopic", "1", retain=True, qos=1)
    output = doctor("--listen", "0.3")
    assert r"odd/\u202etopic" in output
    assert not {"\x1b", "\u202e"} & set(output)


def test_an_ascii_terminal_gets_the_whole_report(broker, listener, state):
    listener.publish("zigbee2mqtt/Küche", {"temperature": 21}, retain=True, qos=1)
    flags = ["--broker", broker.url, "--web", "off", "--state-dir", state, "--listen", "0.3"]
    done = hubtrust("doctor", *flags, env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0, done.stderr
    assert r"K\xfcche" in done.stdout


def test_long_lists_are_cut_unless_all_is_given(doctor, listener):
    for number in range(103):
        listener.publish(f"devices/d{number:03}/data", "1", retain=True, qos=1)
    assert "and 3 more" in doctor("--listen", "0.5")
    assert "d102" in doctor("--listen", "0.5", "--all")


def test_a_filter_that_the_acl_silences_is_named(doctor, tmp_path):
    acl = tmp_path / "acl"
    acl.write_text("topic readwrite hubtrust/#\ntopic readwrite devices/#\ntopic write monitor/#\n")
    with Broker(tmp_path / "strict", f"acl_file {acl}") as strict:
        flags = ["--broker", strict.url, "--monitor", "external", "--listen", "0.6"]
        assert "nothing arrived on #" in said(doctor(*flags), "warning", "traffic")
        with Chatter(strict.port, count=2):
            output = doctor(*flags, config="[groups.cold]\ndevices = ['D*']")
    assert "readings of 2 devices" in said(output, "ok", "traffic")
    warnings = said(output, "warning", "traffic")
    assert "nothing arrived on monitor/+/verdict\n" in warnings
    assert "ACL" in warnings
    assert "belongs to the group cold" in warnings


def test_verdicts_under_another_id_are_noticed(doctor, broker):
    config = "[inputs]\nverdict_topic = 'monitor/<id>/verdict'\ndata_topic = 'farm/<id>'"
    with Chatter(broker.port, names=["porch"]):
        warnings = said(doctor("--listen", "0.6", config=config), "warning", "traffic")
    assert "the monitor judges porch, from which no data arrived" in warnings
    assert "nothing arrived on farm/+" in warnings


def test_notify_urls_are_checked_and_a_test_is_sent_only_when_asked(doctor):
    with Inbox() as inbox:
        config = f'notify = ["{inbox.url}"]'
        assert "well formed" in said(doctor(config=config), "ok", "notify")
        assert not inbox.messages
        config = f'notify = ["{inbox.url}", "jsno://127.0.0.1/{SECRET}"]'
        output = doctor("--test-notify", config=config, status=1)
    assert inbox.titles == ["A test from hubtrust"]
    assert "URL 2 (jsno): Apprise does not understand it" in said(output, "FAILED", "notify")
    assert SECRET not in output
