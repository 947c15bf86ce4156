"""The agent, the simulator and Mosquitto together."""

import itertools
import json
import signal
import subprocess
import sys

from tests.broker import Broker, Listener, program, wait_for
from tests.running import ALERT, STATUS, TRUST, Chatter, RunningAgent, hubtrust, wait_state


def simulate(broker, *flags):
    command = [sys.executable, "-m", "devices_sim", "publish", "--broker", broker.url]
    subprocess.run([*command, *map(str, flags)], check=True, capture_output=True, timeout=120)


def states_while_heard(listener):
    return [report["state"] for report in listener.payloads(TRUST) if report["heard"]]


def test_honest_traffic_is_usable_and_a_uniform_attack_is_not(broker, listener, tmp_path):
    with RunningAgent(broker.url, tmp_path):
        simulate(broker, "--slot", 0.25, "--slots", 12)
        assert states_while_heard(listener)[-1] == "usable"
        assert "distrusted" not in [alert["cause"] for alert in listener.payloads(ALERT)]
        simulate(broker, "--slot", 0.25, "--slots", 8, "--scenario", "uniform", "--p-attack", 0.5)
        assert wait_state(listener, "unusable")["cause"] == "distrusted"
    # Between the two runs the group may fall silent, and then distrust is no change of state.
    alert = listener.last(ALERT)
    assert alert["state"] == "unusable"
    assert alert["trust"] < 0 or alert["cause"] == "silent"


def test_the_papers_on_off_attack_stays_unusable_through_its_off_periods(
    broker, listener, tmp_path
):
    # The agent's clock is sped up with the simulator's, so that these are 500 slots of 10 s.
    flags = ("--slot", 10, "--monitor", "external")
    with RunningAgent(broker.url, tmp_path, *flags, env={"HUBTRUST_TIME_SCALE": "250"}):
        simulate(broker, "--scenario", "on-off", "--speed", 250)
    reports = [report for report in listener.payloads(TRUST) if report["heard"]]
    alarm = next(index for index, report in enumerate(reports) if report["cause"] == "distrusted")
    assert "usable" in [report["state"] for report in reports[:alarm]]
    assert {report["state"] for report in reports[alarm:]} == {"unusable"}
    off_slots = [report for report in reports[alarm:] if not report["counts"]["compromised"]]
    assert len(off_slots) > len(reports[alarm:]) / 2


def test_mosquittos_own_clients_are_enough(broker, tmp_path):
    address = ["-h", "127.0.0.1", "-p", str(broker.port)]

    def state_after(verdict):
        for device in "abc":
            for topic, message in (("devices/%s/data", "21.5"), ("monitor/%s/verdict", verdict)):
                command = [program("mosquitto_pub"), *address, "-t", topic % device, "-m", message]
                subprocess.run(command, check=True)
        command = [program("mosquitto_sub"), *address, "-t", TRUST, "-C", "1", "-W", "20"]
        report = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
        return report["cause"]

    with RunningAgent(broker.url, tmp_path):
        wait_for(lambda: state_after("ok") == "trusted")
        wait_for(lambda: state_after("Compromised") == "distrusted")
        command = [
            program("mosquitto_sub"),
            *address,
            "-t",
            ALERT,
            "-C",
            "1",
            "-q",
            "1",
            "-F",
            "%J",
        ]
        message = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    assert (message["retain"], message["qos"]) == (1, 1)
    assert message["payload"]["state"] == "unusable"


def test_it_starts_without_a_broker_and_stops_cleanly(tmp_path):
    broker = Broker(tmp_path / "broker")
    agent = RunningAgent(broker.url, tmp_path).start()
    try:
        assert "cannot reach" in wait_for(lambda: agent.logged("cannot_connect"))[0]["problem"]
        with broker, Listener(broker.port) as listener:
            wait_for(lambda: listener.on(STATUS))
            assert agent.stop() == 0
            wait_for(lambda: len(listener.on(STATUS)) == 2)
            assert [message.payload for message in listener.on(STATUS)] == [b"online", b"offline"]
    finally:
        agent.__exit__()


def test_the_last_will_says_offline(broker, tmp_path):
    with RunningAgent(broker.url, tmp_path) as agent, Listener(broker.port) as listener:
        wait_for(lambda: listener.on(STATUS))
        agent.stop(signal.SIGKILL)
        wait_for(lambda: listener.on(STATUS)[-1].payload == b"offline")
    with Listener(broker.port) as late:
        assert wait_for(lambda: late.on(STATUS))[0][1:3] == (b"offline", True)


def test_bad_messages_are_logged_sparingly_and_stop_nothing(broker, listener, tmp_path):
    with RunningAgent(broker.url, tmp_path, "--monitor", "external") as agent:
        for _ in range(100):
            for payload in (b"", b"{", b"21\xb0C", b"perhaps\x1b[2J"):
                listener.publish("monitor/d0/verdict", payload)
        with Chatter(broker.port):
            wait_state(listener, "usable")
        assert 1 <= len(agent.logged("input_refused")) <= 12
        assert not agent.logged("internal_error")


def test_a_reset_is_carried_out_logged_and_announced(broker, listener, tmp_path):
    listener.publish("hubtrust/hub/command/reset", {"group": "all"}, retain=True)
    agent = RunningAgent(broker.url, tmp_path, "--monitor", "external")
    with agent, Chatter(broker.port) as chatter:
        chatter.bad = 8
        wait_state(listener, "unusable")
        chatter.bad = 0
        wait_for(lambda: listener.last(TRUST)["counts"]["ok"] == 10)
        assert not agent.logged("reset")
        unknown = hubtrust("reset", "--device", "d99", "--broker", broker.url)
        assert (unknown.returncode, "no device named d99" in unknown.stderr) == (1, True)
        assert hubtrust("reset", "--group", "all", "--broker", broker.url).returncode == 0
        wait_state(listener, "usable")
        assert agent.logged("reset")[-1]["group"] == "all"
        assert listener.last("hubtrust/hub/reset")["done"]


def test_topics_of_an_earlier_run_are_corrected(broker, listener, tmp_path):
    old = ["hubtrust/hub/group/gone/trust", "hubtrust/hub/device/gone", ALERT]
    for topic in (*old, "hubtrust/other/device/kept"):
        listener.publish(topic, {"state": "usable"}, retain=True)
    with RunningAgent(broker.url, tmp_path):
        wait_for(lambda: all(len(listener.on(topic)) == 2 for topic in old))
    assert [listener.on(topic)[-1].payload for topic in old[:2]] == [b"", b""]
    assert listener.last(ALERT)["state"] == "unknown"
    assert len(listener.on("hubtrust/other/device/kept")) == 1


def test_a_flood_from_one_device_does_not_stop_slots(broker, listener, tmp_path):
    flood = [program("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(broker.port), "-l"]
    with RunningAgent(broker.url, tmp_path) as agent:
        lines = b"21.5\n" * 60_000
        subprocess.run([*flood, "-t", "devices/x/data"], input=lines, check=True, timeout=120)
        seen = len(listener.payloads(TRUST))
        wait_for(lambda: len(listener.payloads(TRUST)) > seen + 2)
        assert not agent.logged("internal_error")
    times = [report["time"] for report in listener.payloads(TRUST)]
    assert max(later - earlier for earlier, later in itertools.pairwise(times)) < 0.3
    assert max(report["heard"] for report in listener.payloads(TRUST)) == 1
