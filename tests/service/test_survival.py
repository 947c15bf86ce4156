"""Kills, restarts, stalls and bad disks, with the real agent on a real Mosquitto."""

import json
import random
import resource
import signal
import sqlite3
import time

import pytest

from agent.service.storage.store import Store
from tests.broker import Broker, Listener, wait_for
from tests.relay import Relay
from tests.running import ALERT, STATUS, TRUST, Chatter, RunningAgent, hubtrust, wait_state

EXTERNAL = ("--monitor", "external")


def short_and_full(short, full):
    return pytest.mark.parametrize("rounds", [short, pytest.param(full, marks=pytest.mark.full)])


def wait_cause(listener, cause):
    wait_for(lambda: listener.last(TRUST).get("cause") == cause, f"the cause {cause}")


def fresh_report(listener):
    """Return a report of a slot that has votes and closed after this call."""
    seen = len(listener.on(TRUST))
    return wait_for(lambda: [r for r in listener.payloads(TRUST)[seen:] if r["heard"]][1:])[0]


@short_and_full(5, 100)
def test_kills_lose_no_announced_distrust(broker, listener, tmp_path, rounds):
    rng, outcomes = random.Random(6), {"distrusted": 0, "while saving": 0}
    # Saving everything in every turn of the loop puts many of the kills inside a save.
    agent = RunningAgent(
        broker.url, tmp_path, "--slot", 0.05, env={"HUBTRUST_SAVE_INTERVAL": "0.001"}
    )
    with Chatter(broker.port, count=30, period=0.04) as chatter, agent:
        for turn in range(rounds):
            chatter.bad = 0
            wait_for(lambda: fresh_report(listener)["counts"]["compromised"] == 0)
            listener.publish("hubtrust/hub/command/reset", {"group": "all"})
            wait_cause(listener, "trusted")
            chatter.bad = 25
            # Kills come at random moments, and right after an alarm however long that takes.
            if turn % 3:
                time.sleep(rng.uniform(0, 0.35))
            else:
                wait_cause(listener, "distrusted")
            agent.stop(signal.SIGKILL)
            chatter.bad = 0
            wait_for(lambda: listener.on(STATUS)[-1].payload == b"offline")
            announced = listener.last(TRUST)["trust"]
            alarmed = announced < 0 or listener.last(ALERT)["cause"] == "distrusted"
            journal = agent.state_dir / "state.db-journal"
            outcomes["while saving"] += journal.exists() and journal.stat().st_size > 0
            agent.start().wait_connected()
            assert not agent.logged("state_corrupt")
            if alarmed:
                outcomes["distrusted"] += 1
                report = fresh_report(listener)
                assert report["cause"] == "distrusted"
                assert report["trust"] <= min(announced, 0) + 0.01
    print(outcomes)
    assert outcomes["distrusted"]
    assert outcomes["while saving"] or rounds < 50


def test_a_kill_does_not_bring_dead_devices_back_to_life(broker, listener, tmp_path):
    with RunningAgent(broker.url, tmp_path, *EXTERNAL) as agent:
        with Chatter(broker.port):
            wait_for(lambda: len([r for r in listener.payloads(TRUST) if r["heard"]]) > 4)
        wait_cause(listener, "silent")
        agent.stop(signal.SIGKILL)
        seen = len(listener.heard)
        agent.start().wait_connected()
        wait_for(lambda: len([m for m in listener.heard[seen:] if m.topic == TRUST]) > 3)
    later = [m.json for m in listener.heard[seen:] if m.payload.startswith(b"{")]
    assert {message["state"] for message in later if "state" in message} == {"unusable"}
    assert not [
        message for message in later if message.get("value") or message.get("verdict") == "ok"
    ]


def test_a_clean_restart_carries_on_where_it_stopped(broker, listener, tmp_path):
    with RunningAgent(broker.url, tmp_path, *EXTERNAL) as agent, Chatter(broker.port) as chatter:
        chatter.bad = 8
        wait_cause(listener, "distrusted")
        chatter.bad = 0
        wait_for(lambda: fresh_report(listener)["counts"]["ok"] == 10)
        assert agent.stop() == 0
        before, alerts = listener.last(TRUST), {a["time"] for a in listener.payloads(ALERT)}
        agent.start().wait_connected()
        after = fresh_report(listener)
    assert after["trust"] == pytest.approx(before["trust"], abs=0.002)
    assert (after["since"], after["reason"]) == (before["since"], before["reason"])
    assert {alert["time"] for alert in listener.payloads(ALERT)} == alerts


@short_and_full(2, 20)
@pytest.mark.parametrize("persistence", [False, True])
def test_broker_restarts_restore_retained_state(tmp_path, persistence, rounds):
    extra = f"persistence true\npersistence_location {tmp_path}/" if persistence else ""
    device, value = "hubtrust/hub/device/d0", "hubtrust/hub/group/all/value/temperature"
    with (
        Broker(tmp_path / "broker", extra) as broker,
        RunningAgent(broker.url, tmp_path, *EXTERNAL) as agent,
        Chatter(broker.port),
    ):
        wait_for(lambda: agent.logged("state_changed"))
        for _ in range(rounds):
            broker.stop()
            broker.start()
            agent.wait_connected()
            with Listener(broker.port) as listener:
                wait_for(lambda: all(listener.on(t) for t in (ALERT, TRUST, device, value)))
                wait_for(lambda: [m.payload for m in listener.on(STATUS)][-1:] == [b"online"])
                assert fresh_report(listener)["trust"] >= 0
                wait_state(listener, "usable")


def test_an_alert_raised_while_the_broker_is_away_is_delivered(broker, tmp_path):
    flags = ("--slot", 3, *EXTERNAL)
    with (
        Relay(broker.port) as relay,
        RunningAgent(relay.url, tmp_path, *flags, web=True) as agent,
        Listener(broker.port) as listener,
    ):
        wait_for(lambda: listener.on(TRUST))
        for index in range(10):
            listener.publish(f"monitor/d{index}/verdict", "compromised")
        wait_for(lambda: "hubtrust_messages_total 10.0" in agent.get("/metrics")[1])
        relay.cut()
        wait_for(lambda: agent.logged("state_changed"))
        assert agent.get("/healthz")[0] == 503
        relay.restore()
        assert wait_state(listener, "unusable", ALERT)["devices"]
        assert agent.get("/healthz")[0] == 200


@pytest.mark.parametrize("upstream_only", [False, True])
def test_a_silent_stall_is_noticed_and_loses_no_alert(broker, listener, tmp_path, upstream_only):
    with (
        Relay(broker.port) as relay,
        RunningAgent(relay.url, tmp_path, *EXTERNAL, env={"HUBTRUST_KEEPALIVE": "2"}) as agent,
        Chatter(broker.port) as chatter,
    ):
        wait_state(listener, "usable")
        relay.stall(upstream_only)
        chatter.bad = 8
        agent.wait_connected()
        wait_cause(listener, "distrusted")

        def all_arrived():
            delivered = {alert["time"]: alert["state"] for alert in listener.payloads(ALERT)}
            raised = [entry["state"] for entry in agent.logged("state_changed")]
            return list(delivered.values()) == raised and raised[-1] == "unusable"

        # The log is written after the alert is sent.
        wait_for(all_arrived, "each alert that was raised to be delivered")
        wait_for(lambda: listener.on(STATUS)[-1].payload == b"online")


@pytest.mark.parametrize("seconds", [2, 5.5])
def test_a_frozen_agent_blames_no_device(broker, listener, tmp_path, seconds):
    with RunningAgent(broker.url, tmp_path, *EXTERNAL) as agent, Chatter(broker.port):
        wait_state(listener, "usable")
        agent.process.send_signal(signal.SIGSTOP)
        time.sleep(seconds)
        agent.process.send_signal(signal.SIGCONT)
        assert fresh_report(listener)["state"] == "usable"
    assert [alert["state"] for alert in listener.payloads(ALERT)] == ["usable"]


def test_a_stepping_wall_clock_changes_nothing_but_the_labels(broker, listener, tmp_path):
    step = tmp_path / "step"
    step.write_text("0")
    (tmp_path / "sitecustomize.py").write_text(
        "import time\nreal = time.time\n"
        f"time.time = lambda: real() + float(open({str(step)!r}).read() or 0)\n"
    )
    agent = RunningAgent(broker.url, tmp_path, *EXTERNAL, env={"PYTHONPATH": str(tmp_path)})
    with agent, Chatter(broker.port) as chatter:
        chatter.bad = 10
        wait_cause(listener, "distrusted")
        chatter.bad = 0
        wait_for(lambda: fresh_report(listener)["counts"]["ok"] == 10)
        for years, restart in ((10, False), (-20, False), (5, True), (-5, True)):
            if restart:
                agent.stop()
            step.write_text(str(years * 3.2e7))
            if restart:
                agent.start().wait_connected()
            report = fresh_report(listener)
            assert report["time"] == pytest.approx(time.time() + years * 3.2e7, abs=100)
            assert report["trust"] < -0.98
            assert report["counts"]["ok"] == 10


def test_a_corrupt_file_is_set_aside_and_reported(broker, listener, tmp_path):
    agent = RunningAgent(broker.url, tmp_path, web=True)
    agent.state_dir.mkdir()
    (agent.state_dir / "state.db").write_bytes(b"junk" * 999)
    with agent:
        wait_state(listener, "unknown")
        assert "corrupt" in agent.get("/healthz")[1]
        assert "NaN" not in agent.get("/metrics")[1]
        assert agent.logged("state_corrupt")
    assert (agent.state_dir / "state.db.corrupt-1").read_bytes() == b"junk" * 999
    assert Store(agent.state_dir).load().snapshot is not None


def test_a_newer_format_and_a_second_agent_are_refused(broker, tmp_path):
    with RunningAgent(broker.url, tmp_path) as agent:
        flags = ("run", "--broker", broker.url, "--state-dir", agent.state_dir, "--web", "off")
        second = hubtrust(*flags)
    assert (second.returncode, "another agent" in second.stderr) == (1, True)
    database = sqlite3.connect(agent.state_dir / "state.db")
    database.execute("PRAGMA user_version = 99")
    database.close()
    before = {path: path.read_bytes() for path in agent.state_dir.iterdir()}
    newer = hubtrust(*flags)
    assert (newer.returncode, "newer" in newer.stderr, "Traceback" in newer.stderr) == (
        1,
        True,
        False,
    )
    assert {path: path.read_bytes() for path in agent.state_dir.iterdir()} == before


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_a_full_disk_degrades_health_and_scoring_goes_on(broker, listener, tmp_path):
    agent = RunningAgent(broker.url, tmp_path, *EXTERNAL, web=True)
    with agent, Chatter(broker.port) as chatter:
        wait_state(listener, "usable")
        resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (0, -1))
        chatter.bad = 8
        wait_cause(listener, "distrusted")
        status, body = agent.get("/healthz")
        assert (status, json.loads(body)["status"]) == (200, "degraded")
        assert "cannot save" in body
        resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (-1, -1))
    assert Store(agent.state_dir).load().changes.groups["all"]["cause"] == "distrusted"


def test_a_state_folder_that_cannot_be_made_does_not_stop_scoring(broker, listener, tmp_path):
    (tmp_path / "file").write_text("")
    flags = ("--state-dir", tmp_path / "file" / "state", *EXTERNAL)
    with RunningAgent(broker.url, tmp_path, *flags) as agent, Chatter(broker.port):
        wait_state(listener, "usable")
        assert len(agent.logged("cannot_save")) == 1
        assert agent.stop() == 0
