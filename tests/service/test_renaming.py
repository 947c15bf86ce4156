"""Excluding, aliasing and renaming devices blames nobody and launders nothing."""

import signal

import pytest

from tests.broker import retained_on, wait_for
from tests.running import ALERT, TRUST, Chatter, RunningAgent, in_full, wait_slots, wait_state

EXTERNAL = ("--monitor", "external")
DEVICE = "hubtrust/hub/device"


def size(listener):
    return sum(listener.last(TRUST)["counts"].values())


def wait_only(broker, names):
    def named():
        return {topic.split("/")[3] for topic in retained_on(broker.port, f"{DEVICE}/#")}

    wait_for(lambda: named() == set(names), f"only the topics of {names} to be left")


def assert_never_unusable(listener):
    wait_slots(listener, 12)
    assert listener.last(TRUST)["state"] == "usable"
    assert "unusable" not in [alert["state"] for alert in listener.payloads(ALERT)]


@pytest.mark.full
def test_excluded_devices_are_forgotten(broker, listener, tmp_path):
    with Chatter(broker.port):
        with RunningAgent(broker.url, tmp_path, *EXTERNAL):
            wait_state(listener, "usable")
            wait_slots(listener, 12)
        with RunningAgent(broker.url, tmp_path, *EXTERNAL, config='inputs.exclude = ["d[0-7]"]'):
            wait_for(lambda: size(listener) == 2, "the group to shrink", patience=15)
            assert_never_unusable(listener)
            wait_only(broker, ["d8", "d9"])


@pytest.mark.parametrize("ending", [signal.SIGKILL, *in_full(signal.SIGTERM)])
def test_an_alias_carries_trust_and_incidents_over(broker, listener, tmp_path, ending):
    aliases = "[inputs.aliases]\n" + "".join(f'd{n} = "room{n}"\n' for n in range(25))
    with Chatter(broker.port, count=30) as chatter:
        with RunningAgent(broker.url, tmp_path, *EXTERNAL) as agent:
            wait_state(listener, "usable")
            chatter.bad = 1
            wait_for(lambda: listener.last(f"{DEVICE}/d0/trust").get("trust", 1) < 0)
            chatter.bad = 0
            wait_for(lambda: listener.last(TRUST)["counts"]["ok"] == 30)
            agent.stop(ending)
        with RunningAgent(broker.url, tmp_path, *EXTERNAL, config=aliases):
            assert wait_for(lambda: listener.last(f"{DEVICE}/room0/trust"))["trust"] < 0
            assert_never_unusable(listener)
            assert size(listener) == 30
            wait_only(broker, [f"{'room' if n < 25 else 'd'}{n}" for n in range(30)])
    fields = [report["fields"] for report in listener.payloads(f"{DEVICE}/room0/values")]
    assert fields
    assert {one["temperature"]["source"] for one in fields} <= {"none", "estimate"}
    assert [one["device"] for one in listener.last("hubtrust/hub/incidents")["open"]] == ["room0"]
    assert len(listener.on("hubtrust/hub/incident")) == 1


@pytest.mark.full
def test_a_rename_in_zigbee2mqtt_leaves_no_silent_member(broker, listener, tmp_path):
    def speak(names, condemned=()):
        for name in names:
            listener.publish(f"zigbee2mqtt/{name}", {"temperature": 21})
            listener.publish(
                f"monitor/{name}/verdict", "compromised" if name in condemned else "ok"
            )
        wait_slots(listener, 1)

    old, new = ([f"{stem}{n}" for n in range(30)] for stem in ("0x", "room"))
    with RunningAgent(broker.url, tmp_path, *EXTERNAL):
        while listener.last(f"{DEVICE}/0x0/trust").get("trust", 1) > 0:
            speak(old, condemned=["0x0"])
        for before, after in zip(old, new, strict=True):
            answer = {"data": {"from": before, "to": after}, "status": "ok"}
            listener.publish("zigbee2mqtt/bridge/response/device/rename", answer)
        for _ in range(3):
            speak(new)
        assert size(listener) == 30
        assert listener.last(f"{DEVICE}/room0/trust")["trust"] < 0
        wait_only(broker, new)
