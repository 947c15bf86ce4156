"""MQTT 5 and its fallback, a second broker, and other releases of paho."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import paho.mqtt
import pytest

from tests.broker import PATIENCE, Broker, Listener, free_port, is_listening, retained_on, wait_for
from tests.relay import Relay
from tests.running import ALERT, STATUS, TRUST, Chatter, RunningAgent, hubtrust, in_full, wait_state

ROOT = Path(__file__).parents[3]
EXTERNAL = ("--monitor", "external")
WRONG_VERSION = b"\x20\x02\x00\x01"
# What brokers that predate MQTT 5 might answer: the standard's code, nothing, or nonsense.
REFUSALS = {"code": WRONG_VERSION, "hang-up": b"", "nonsense": b"\x20\x02\x00\x07"}


def refusing(levels, answer=WRONG_VERSION):
    """Return a relay's edit that turns down a CONNECT of these protocol levels."""

    def edit(data, client):
        match = re.match(rb"\x10..?\x00(?:\x04MQTT|\x06MQIsdp)(.)", data, re.DOTALL)
        if match is None or match[1][0] not in levels:
            return data
        client.sendall(answer)
        client.shutdown(socket.SHUT_RDWR)
        return b""

    return edit


def live_through_an_attack(agent, port):
    """Go from usable to unusable, through a reset, and to a clean stop."""
    with Listener(port) as listener, agent, Chatter(port, count=4) as chatter:
        wait_state(listener, "usable")
        chatter.bad = 4
        wait_for(lambda: listener.last(TRUST)["cause"] == "distrusted")
        wait_state(listener, "unusable", ALERT)
        chatter.bad = 0
        wait_for(lambda: listener.last(TRUST)["counts"]["ok"] == 4)
        listener.publish("hubtrust/hub/command/reset", {"group": "all"})
        wait_state(listener, "usable")
        assert agent.health()["problems"] == []
        assert agent.stop() == 0
        wait_for(lambda: listener.on(STATUS)[-1].payload == b"offline")


@pytest.mark.parametrize("answer", ["code", *in_full("hang-up", "nonsense")])
def test_a_broker_without_mqtt_5_is_spoken_to_in_3_1_1(broker, tmp_path, answer):
    with (
        Relay(broker.port, refusing({5}, REFUSALS[answer])) as relay,
        RunningAgent(relay.url, tmp_path) as agent,
    ):
        assert agent.logged("connected")[0]["mqtt"] == "3.1.1"
        assert not agent.logged("cannot_connect")


@pytest.mark.full
def test_a_refusal_of_every_version_is_explained_and_retried(broker, tmp_path):
    levels = {3, 4, 5}
    with Relay(broker.port, refusing(levels)) as relay:
        agent = RunningAgent(relay.url, tmp_path).start()
        try:
            wait_for(lambda: agent.logged("cannot_connect") or agent.process.poll())
            assert "does not accept MQTT 5 or 3.1.1" in agent.log_path.read_text()
            assert "does not accept MQTT" in hubtrust("status", "--broker", relay.url).stderr
            levels.remove(5)
            assert agent.wait_connected().logged("connected")[0]["mqtt"] == "5"
            assert hubtrust("status", "--broker", relay.url).returncode == 0
        finally:
            agent.__exit__()
    assert "Traceback" not in agent.log_path.read_text()


def test_a_broker_that_refuses_the_version_and_goes_away_is_waited_for(tmp_path):
    broker = Broker(tmp_path / "broker")
    agent = RunningAgent(broker.url, tmp_path, env={"HUBTRUST_MQTT_VERSION": "3.1.1"})
    try:
        with socket.create_server(("127.0.0.1", broker.port)) as server:
            server.settimeout(PATIENCE)
            agent.start()
            client, _ = server.accept()
        with client:
            client.recv(1000)
            client.sendall(WRONG_VERSION)
        wait_for(lambda: agent.logged("cannot_connect") or agent.process.poll())
        with broker:
            agent.wait_connected()
        assert "does not accept MQTT 3.1.1" in agent.logged("cannot_connect")[0]["problem"]
    finally:
        agent.__exit__()


@pytest.mark.full
def test_a_broker_that_hangs_up_on_sys_is_asked_without(broker, tmp_path):
    def edit(data, client):
        if b"$SYS" in data:
            client.shutdown(socket.SHUT_RDWR)
        return data

    with Relay(broker.port, edit) as relay, RunningAgent(relay.url, tmp_path, web=True) as agent:
        wait_for(lambda: agent.health()["status"] == "ok")


@pytest.mark.full
def test_a_message_that_the_acl_refuses_is_named(tmp_path):
    (tmp_path / "acl").write_text(f"topic readwrite #\ntopic deny {ALERT}\n")
    with (
        Broker(tmp_path / "broker", f"acl_file {tmp_path / 'acl'}") as broker,
        RunningAgent(broker.url, tmp_path, *EXTERNAL, web=True) as agent,
        Chatter(broker.port),
    ):
        assert agent.wait_problem(f"refused a message on {ALERT}")["status"] == "degraded"


@pytest.mark.full
def test_the_agent_works_with_amqtt(tmp_path):
    port = free_port()
    command = [sys.executable, "-m", "devices_sim.demo.embedded", f"127.0.0.1:{port}"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as amqtt:
        try:
            wait_for(lambda: is_listening(port), "amqtt to listen")
            agent = RunningAgent(f"mqtt://127.0.0.1:{port}", tmp_path, *EXTERNAL, web=True)
            live_through_an_attack(agent, port)
            assert agent.logged("connected")[0]["mqtt"] == "3.1.1"
            assert hubtrust("clear", "--broker", f"mqtt://127.0.0.1:{port}").returncode == 0
            assert retained_on(port, "hubtrust/#") == {}
        finally:
            amqtt.terminate()
            amqtt.wait(PATIENCE)


@pytest.mark.parametrize(
    "private", ["_sock_recv", *in_full("_packet_queue", "_sock_close", "_sock")]
)
def test_a_paho_with_other_private_names_only_costs_speed(broker, tmp_path, private):
    copy = tmp_path / "packages/paho/mqtt"
    shutil.copytree(Path(paho.mqtt.__file__).parents[1], copy.parent)
    source = (copy / "client.py").read_text()
    (copy / "client.py").write_text(re.sub(rf"\b{private}\b", f"{private}_2", source))
    env = {"PYTHONPATH": os.pathsep.join([str(tmp_path / "packages"), str(ROOT)])}
    agent = RunningAgent(broker.url, tmp_path, *EXTERNAL, web=True, env=env)
    live_through_an_attack(agent, broker.port)
    # Without that hook, the client only explains TLS failures less well.
    assert len(agent.logged("paho_unfamiliar")) == (private != "_sock_close")


def test_the_installed_paho_is_read_ahead_under_mqtt_5(broker, tmp_path):
    with RunningAgent(broker.url, tmp_path) as agent:
        assert agent.logged("connected")[0]["mqtt"] == "5"
        assert not agent.logged("paho_unfamiliar")


@pytest.mark.full
@pytest.mark.parametrize("end", ["lowest", "newest"])
def test_the_link_works_with_each_end_of_the_allowed_paho(tmp_path, monkeypatch, end):
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    allowed = next(one for one in needed if one.startswith("paho-mqtt"))
    wanted = allowed if end == "newest" else allowed.partition(",")[0].replace(">=", "==")
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--target", tmp_path, wanted]
    subprocess.run(install, check=True)
    print([path.name for path in tmp_path.glob("*.dist-info")])
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    files = [
        f"tests/service/{name}.py"
        for name in ("mqtt/test_protocols", "mqtt/test_hearing", "test_end_to_end")
    ]
    pytest_run = [sys.executable, "-m", "pytest", "-q", *files, "tests/deploy/test_tls.py"]
    assert subprocess.run(pytest_run, cwd=ROOT).returncode == 0
