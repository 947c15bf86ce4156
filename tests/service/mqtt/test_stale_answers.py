"""No old or foreign answer stays in force on the broker, or in what reads it."""

import json
import signal
import subprocess
import time

import pytest

from tests.broker import Broker, Listener, retained_on, wait_for
from tests.running import (
    ALERT,
    HUBTRUST,
    STATUS,
    TRUST,
    Chatter,
    RunningAgent,
    both_versions,
    hubtrust,
    wait_slots,
    wait_state,
)

EXTERNAL = ("--monitor", "external")
SITE = "hubtrust/site/group/all/trust"


def report(age, slot=0.25):
    counts = {"ok": 3, "compromised": 0, "undecided": 0}
    facts = {"state": "usable", "trust": 0.5, "counts": counts, "reason": "", "slot": slot}
    return {"time": time.time() - age, "since": 0, "recovery_seconds": None, **facts}


def cut_power(broker, agent):
    """End both without a last will, and bring back the broker alone."""
    agent.process.send_signal(signal.SIGSTOP)
    broker.process.send_signal(signal.SIGUSR1)
    wait_for((broker.folder / "mosquitto.db").exists, "the broker to save")
    broker.stop(signal.SIGKILL)
    agent.stop(signal.SIGKILL)
    broker.start()


@pytest.fixture
def persistent(tmp_path):
    folder = tmp_path / "broker"
    with Broker(folder, f"persistence true\npersistence_location {folder}/") as broker:
        yield broker


def test_status_does_not_believe_what_a_power_cut_left(persistent, tmp_path):
    def status(*flags):
        return hubtrust("status", "--broker", persistent.url, *flags).stdout

    with RunningAgent(persistent.url, tmp_path, *EXTERNAL) as agent, Chatter(persistent.port):
        wait_for(lambda: b'"usable"' in retained_on(persistent.port).get(TRUST, b""))
        cut_power(persistent, agent)
    left = retained_on(persistent.port)
    assert left[STATUS] == b"online"
    wait_for(lambda: time.time() > json.loads(left[TRUST])["time"] + 3)
    picture = json.loads(status("--json"))
    assert (picture["status"], picture["groups"]["all"]["state"]) == ("stale", "unknown")
    assert picture["groups"]["all"]["values"]["temperature"]["value"] is None
    table = status()
    assert ("the agent is stale" in table, "usable" in table) == (True, False)


@pytest.mark.full
def test_a_watch_trusts_live_reports_from_a_wrong_clock_until_they_stop(broker, listener):
    listener.publish(STATUS, "online", retain=True)
    command = [*HUBTRUST, "status", "--broker", broker.url, "--watch", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watch:
        try:
            statuses = (json.loads(line)["status"] for line in watch.stdout)
            next(statuses)
            old = report(age=3600)
            listener.publish(TRUST, old)
            assert next(statuses) == "stale"
            listener.publish(TRUST, {**old, "time": old["time"] + 1})
            assert [next(statuses), next(statuses)] == ["online", "stale"]
        finally:
            watch.send_signal(signal.SIGINT)


def test_a_fleet_does_not_believe_a_bridges_copy_of_an_old_report(broker, listener, tmp_path):
    shed, old = "hubtrust/shed/group/all/trust", report(age=3600, slot=10)
    with RunningAgent(broker.url, tmp_path, command="fleet"):
        for _ in range(2):
            listener.publish("hubtrust/shed/status", "online", retain=True)
            listener.publish(shed, old, retain=True)
        wait_for(lambda: len([r for r in listener.payloads(SITE) if any(r["hubs"].values())]) > 2)
        assert "usable" not in [one["state"] for one in listener.payloads(SITE)]
        listener.publish(shed, {**old, "time": old["time"] + 10}, retain=True)
        wait_state(listener, "usable", SITE)


@both_versions
def test_foreign_writes_are_corrected_and_own_ones_are_not(broker, listener, tmp_path, version):
    invented = "hubtrust/hub/device/ghost/values"
    env = {"HUBTRUST_MQTT_VERSION": version}
    agent = RunningAgent(broker.url, tmp_path, *EXTERNAL, web=True, env=env)
    with agent, Chatter(broker.port) as chatter:
        true_once = wait_state(listener, "usable", ALERT)
        chatter.bad = 8
        wait_state(listener, "unusable", ALERT)
        wait_slots(listener)
        assert agent.health()["status"] == "ok"
        listener.publish(ALERT, json.dumps(true_once, separators=(",", ":")), retain=True, qos=1)
        listener.publish(invented, {"value": 1}, retain=True, qos=1)
        wait_for(lambda: [m.payload for m in listener.on(invented)][1:] == [b""], "the clearing")
        wait_state(listener, "unusable", ALERT)
        assert agent.wait_problem("another client wrote")["status"] == "degraded"
    assert json.loads(retained_on(broker.port)[ALERT])["state"] == "unusable"


def test_a_twin_is_named_and_cannot_make_a_group_usable(broker, listener, tmp_path):
    def twin(name, **env):
        env["HUBTRUST_CLIENT_ID"] = name
        return RunningAgent(broker.url, tmp_path / name, *EXTERNAL, web=True, env=env)

    with twin("first") as first, Chatter(broker.port) as chatter:
        chatter.bad = 8
        wait_for(lambda: listener.last(TRUST).get("cause") == "distrusted")
        chatter.bad = 0
        wait_for(lambda: listener.last(TRUST)["counts"]["ok"] == 10)
        with twin("second") as second:
            assert first.wait_problem("another agent, second on")["status"] == "degraded"
            second.wait_problem("another agent, first on")
            wait_for(lambda: second.logged("state_changed"))
            wait_slots(listener, 12)
            wait_state(listener, "unusable", ALERT)
            alerts = len(listener.on(ALERT))
            wait_slots(listener, 12)
            assert len(listener.on(ALERT)) == alerts, "the two must not take turns for ever"
        wait_for(lambda: first.health()["status"] == "ok", "the twin to be forgotten")
        wait_for(lambda: retained_on(broker.port)[STATUS] == b"online")
        assert json.loads(retained_on(broker.port)[ALERT])["state"] == "unusable"


def test_one_command_clears_a_hubs_topics_and_entities(broker, listener, tmp_path):
    others = ["hubtrust/hub2/status", "homeassistant/device/hubtrust_hub2/all/config"]
    for topic in others:
        listener.publish(topic, "kept", retain=True)
    with RunningAgent(broker.url, tmp_path, *EXTERNAL), Chatter(broker.port, count=3):
        wait_state(listener, "usable")
        refused = hubtrust("clear", "--broker", broker.url)
        assert (refused.returncode, "is running" in refused.stderr) == (1, True)
    before = retained_on(broker.port)
    assert any(topic.startswith("homeassistant/device/hubtrust_hub/") for topic in before)
    done = hubtrust("clear", "--broker", broker.url)
    assert f"Cleared {len(before) - len(others)} topics" in done.stdout
    assert retained_on(broker.port) == dict.fromkeys(others, b"kept")


@pytest.mark.full
def test_clearing_names_what_the_acl_has_kept(tmp_path):
    (tmp_path / "acl").write_text("topic read #\nuser writer\ntopic readwrite #\n")
    with Broker(tmp_path / "broker", f"acl_file {tmp_path / 'acl'}") as broker:
        with Listener(broker.port, prepare=lambda c: c.username_pw_set("writer")) as writer:
            writer.publish(ALERT, "{}", retain=True, qos=1)
        done = hubtrust("clear", "--broker", broker.url)
    assert (done.returncode, f"still holds {ALERT}" in done.stderr) == (1, True)
