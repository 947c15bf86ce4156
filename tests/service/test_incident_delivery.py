"""Each event of an incident reaches the broker once, whatever is killed or cut, and when."""

import signal
import threading

import pytest

from agent.service.storage.store import Store
from tests.broker import retained_on, wait_for
from tests.relay import Relay
from tests.running import in_full
from tests.service.lockstep import RESET, ROOT, Lockstep

SOUND = {f"room{n}": {"temperature": 21} for n in range(4)}
BROKEN = SOUND | {"room0": {"temperature": -127}}
EVENT = f"{ROOT}/incident".encode()


def events(hub):
    return [(event["device"], event["event"]) for event in hub.payloads("incident")]


def approach_an_incident(hub):
    """Go so far that the end of the running slot opens one."""
    hub.start()
    for readings in (SOUND, SOUND, BROKEN):
        hub.step(readings)
    hub.report(BROKEN)
    assert events(hub) == []


def end_it(hub):
    hub.step(BROKEN)
    hub.send(RESET, {"device": "room0"})
    hub.step(SOUND)
    assert events(hub) == [("room0", "opened"), ("room0", "closed")]
    assert len({event["id"] for event in hub.payloads("incident")}) == 1
    assert hub.last("incidents")["count"] == 0


class Trap:
    """A relay's edit that springs on the first event, and lets it through or not."""

    def __init__(self, passes):
        self.sprung, self.relay, self._passes = threading.Event(), None, passes

    def __call__(self, data, _client):
        if self.sprung.is_set() or EVENT + b"\0" not in data:
            return data
        self.relay.stall()
        self.sprung.set()
        return data if self._passes else b""


@pytest.mark.parametrize("passes", [True, False], ids=["unacknowledged", "swallowed"])
@pytest.mark.parametrize("ending", ["kill", *in_full("cut")])
def test_an_event_in_flight_arrives_once(broker, tmp_path, passes, ending):
    trap = Trap(passes)
    with Relay(broker.port, trap) as trap.relay, Lockstep(broker, tmp_path, trap.relay.url) as hub:
        approach_an_incident(hub)
        hub.pass_time()
        hub.send("wake", "up")
        wait_for(lambda: trap.sprung.is_set() and len(events(hub)) == passes, "the event")
        if ending == "kill":
            hub.stop(signal.SIGKILL)
            assert len(Store(hub.state_dir).load().unsent) == 1
            hub.start()
        else:
            seen = len(hub.heard)
            trap.relay.cut()
            trap.relay.restore()
            hub.wait_online(seen)
        end_it(hub)


def test_a_broker_that_has_forgotten_everything_gets_no_event_again(broker, tmp_path):
    with Lockstep(broker, tmp_path) as hub:
        approach_an_incident(hub)
        hub.step(BROKEN)
        hub.settle()
        hub.stop(signal.SIGKILL)
        hub.listener.publish(f"{ROOT}/receipt", b"", retain=True, qos=1)
        hub.start()
        assert hub.last("incidents")["count"] == 1
        end_it(hub)


def test_closed_incidents_and_the_ignored_outlive_a_kill(broker, tmp_path):
    with Lockstep(broker, tmp_path) as hub:
        approach_an_incident(hub)
        hub.step(BROKEN)
        hub.send(RESET, {"device": "room0", "action": "ignore"})
        hub.settle()
        hub.stop(signal.SIGKILL)
        hub.start()
        for _ in range(3):
            hub.step(BROKEN)
        assert events(hub) == [("room0", "opened"), ("room0", "closed")]
        assert hub.last("ignored")["devices"] == ["room0"]
    assert not [topic for topic in retained_on(broker.port) if "device/room0" in topic]
    assert Store(hub.state_dir).load().changes.incidents["closed"] == hub.payloads("incident")[1:]


def test_a_kill_does_not_bring_back_a_trouble_that_has_ended(broker, tmp_path):
    def battery(percent):
        return SOUND | {"room0": {"temperature": 21, "battery": percent}}

    with Lockstep(broker, tmp_path, save_interval=1e6) as hub:
        hub.start()
        for _ in range(3):
            hub.step(battery(3))
        hub.stop()
        hub.start()
        hub.send(RESET, {"device": "room1"})  # which saves everything
        while len(events(hub)) < 2:
            hub.step(battery(100))
        hub.stop(signal.SIGKILL)
        hub.start()
        hub.step(SOUND)
        assert events(hub) == [("room0", "opened"), ("room0", "closed")]


def test_what_ended_while_the_broker_was_away_is_cleared_there(broker, tmp_path):
    with Relay(broker.port) as relay, Lockstep(broker, tmp_path, relay.url) as hub:
        hub.listener.publish(f"{ROOT}/ignored", {"devices": ["old"]}, retain=True, qos=1)
        hub.start()
        hub.step(SOUND)
        wait_for(lambda: f"{ROOT}/ignored" not in retained_on(broker.port), "the stale list to go")
        relay.stall(upstream_only=True)
        hub.send(RESET, {"device": "room0", "action": "ignore"})
        wait_for(lambda: '"room0"' in hub.log_path.read_text().rpartition('"reset"')[0][-400:])
        assert f"{ROOT}/device/room0/values" in retained_on(broker.port)
        seen = len(hub.heard)
        relay.cut()
        relay.restore()
        hub.wait_online(seen)
        wait_for(lambda: not retained_on(broker.port, f"{ROOT}/device/room0/#"), "the clearing")
