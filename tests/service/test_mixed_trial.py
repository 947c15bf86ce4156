"""Kills, full disks, corruption, renames and resets at random, while sensors lie.

The agent and the broker are real. All is judged from what a subscriber hears. A control
engine gets the same readings and meets no mishap, to tell the monitor's own errors apart.
"""

import math
import os
import random
import resource
import signal
import time
from collections import Counter

import pytest

from agent.engine import Engine
from agent.engine.queries import views
from agent.service.storage.persistence import Persistence
from agent.service.storage.store import Store
from agent.settings import Settings
from tests.service.household import DAY, STEP, Household, as_messages
from tests.service.lockstep import RESET, ROOT, START, Lockstep

ROOMS = 12
# Room 0 has one fault after another. Meanwhile the crowd comes and goes, and the rest are healthy.
CROWD, HEALTHY = range(1, 5), range(5, ROOMS)
FAULT_STEPS, CROWD_STEPS = (45, 80), (30, 110)  # (bad, whole cycle)
FAULTS = (lambda true: true + 6, lambda true: -127, lambda true: true / 10, lambda true: true - 7)
RECOVERY_SECONDS = Settings().guarded.recovery_seconds
# A device's trust is announced and saved in steps of this size.
TRUST_STEP = 0.25

pytestmark = pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")


class Subscriber:
    """Follows what is published, and fails as soon as it breaks a promise."""

    def __init__(self):
        self.checked = Counter()
        self.lies = {room: set() for room in range(ROOMS)}
        self.exposed = set()
        self.superseded = set()  # rooms whose `unusual` incident must give way to a `faulty` one
        self.blamed_in_control = set()
        self.errors_of_the_monitor = []
        self.open, self.listed = {}, set()
        self._events = set()
        self._distrust = {}

    def hear(self, leaf, said, now):
        room = int(said["device"][4:].partition("-")[0]) if said.get("device") else None
        if leaf == "incident":
            self._take_event(said, room)
        elif leaf == "incidents":
            self.listed = {one["id"] for one in said["open"]}
        elif leaf == "reset" and said["done"]:
            self.forgive(*(["all", *range(ROOMS)] if room is None else [room]))
        elif leaf == "group/all/trust":
            self._take_trust("all", said["trust"], now)
        elif leaf.startswith("device/"):
            self._take_news_of(room, said, now)

    def forgive(self, *names):
        for name in names:
            self._distrust.pop(name, None)
            self.exposed.discard(name)

    def _take_event(self, event, room):
        assert (event["id"], event["event"]) not in self._events, f"told twice: {event}"
        self._events.add((event["id"], event["event"]))
        if event["event"] == "closed":
            assert self.open.pop(event["id"], None) is not None, f"never opened: {event}"
            if event["outcome"] == "removed":
                assert event["kind"] == "unusual", event
                self.superseded.add(room)
            return
        # A step that came while the broker was away may as well have been a smooth change.
        is_unusual_lie = event["kind"] == "unusual" and self.lies[room]
        assert event["kind"] == "faulty" or is_unusual_lie, f"blamed: {event}"
        if event["kind"] == "faulty":
            self.superseded.discard(room)
        if room in HEALTHY:
            assert room in self.blamed_in_control, f"blamed: {event}"
            self.errors_of_the_monitor.append(event["reason"])
        assert (room, event["kind"]) not in self.open.values(), f"open already: {event}"
        self.open[event["id"]] = room, event["kind"]
        self.checked["incidents"] += 1

    def _take_news_of(self, room, said, now):
        if "trust" in said:
            self._take_trust(room, said["trust"], now, slack=TRUST_STEP)
        if said.get("verdict") == "compromised" and self.lies[room]:
            self.exposed.add(room)
        if room in self.exposed and (field := said.get("fields", {}).get("temperature")):
            self.checked["values of known liars"] += 1
            is_passed = field["source"] == "sensor" and field["value"] in self.lies[room]
            assert not is_passed, f"a known lie was passed on: {said}"

    def _take_trust(self, name, trust, now, slack=0.01):
        """No distrust may end sooner than the best behaviour would end it."""
        if trust < 0:
            self._distrust[name] = now + RECOVERY_SECONDS * math.log(1 - min(trust + slack, 0))
            self.checked["reports of distrust"] += 1
        elif (earliest := self._distrust.pop(name, None)) is not None:
            assert now + 2 * STEP >= earliest, f"the distrust of {name} was lost"


class Trial:
    def __init__(self, hub, seed):
        self.subscriber = Subscriber()
        self._hub, self._rng, self._home = hub, random.Random(seed), Household(ROOMS, seed=seed)
        self._names = [f"room{room}" for room in range(ROOMS)]
        self._steps = self._read = 0
        self._control = Engine(Settings(slot=STEP), 0.0)

    def begin(self):
        """Let an agent learn the home for three days, in process, and start the real one."""
        store, origin = Store(self._hub.state_dir), START - 3 * DAY - STEP
        kept = Persistence(Settings(slot=STEP), store, Engine, origin)
        while self._home.time < 3 * DAY:
            readings = self._home.step()
            self._show_the_control(readings)
            for message in as_messages(readings, origin + self._home.time):
                kept.engine.receive(*message)
        kept.save_for_stop()
        store.release()
        self._list_devices()
        self._hub.start()

    def _show_the_control(self, readings):
        for message in as_messages(readings, self._home.time):
            self._control.receive(*message)
        self._control.advance(self._home.time + STEP + 4)
        troubled = views.incident_views(self._control)["open"]
        self.subscriber.blamed_in_control = {int(one["device"][4:]) for one in troubled}

    def _readings(self):
        self._steps += 1
        cycle, phase = divmod(self._steps, FAULT_STEPS[1])
        lies = {0: FAULTS[cycle % len(FAULTS)]} if 2 <= phase < FAULT_STEPS[0] else {}
        if 8 <= self._steps % CROWD_STEPS[1] < 8 + CROWD_STEPS[0]:
            lies |= dict.fromkeys(CROWD, lambda true: true + 5)
        readings = self._home.step()
        for room, values in enumerate(readings.values()):
            if room in lies:
                values["temperature"] = round(lies[room](values["temperature"]), 2)
                self.subscriber.lies[room].add(values["temperature"])
            else:
                self.subscriber.lies[room].clear()
                self.subscriber.exposed.discard(room)
        self._show_the_control(readings)
        return dict(zip(self._names, readings.values(), strict=True))

    def live(self, steps=1):
        for _ in range(steps):
            self._hub.step(self._readings())
            self._follow()
            assert self.subscriber.listed == self.subscriber.open.keys(), "an incident was lost"
            assert not self.subscriber.superseded, "an incident was removed"

    def _follow(self):
        self._hub.settle()
        news = self._hub.heard[self._read :]
        self._read += len(news)
        for message in news:
            if message.payload.startswith(b"{"):
                self.subscriber.hear(message.topic[len(ROOT) + 1 :], message.json, self._hub.now)

    def _kill_soon(self):
        """Kill the agent at about the time at which it saves and publishes what it just got."""
        time.sleep(self._rng.uniform(0, 0.03))
        self._hub.stop(signal.SIGKILL)
        self._hub.pass_time(self._rng.choice([0, 0, STEP, 6 * STEP]))
        self._hub.start()
        self._follow()

    def kill_agent(self):
        self._hub.report(self._readings())
        self._hub.pass_time()
        self._hub.send("wake", "up")
        self._kill_soon()

    def restart_agent(self):
        self._hub.stop()
        self._hub.start()

    def kill_broker(self):
        self._hub.report(self._readings())
        self._follow()
        self._hub.kill_broker()
        for _ in range(self._rng.choice([1, 1, 6])):
            self._hub.pass_time()
            self._readings()
        self._hub.start_broker(before_the_agent=self._list_devices)

    def fill_disk(self):
        resource.prlimit(self._hub.process.pid, resource.RLIMIT_FSIZE, (0, -1))
        for _ in range(self._rng.randint(1, 3)):
            self._rng.choice([self.live, self.live, self._rename, self._reset])()
        resource.prlimit(self._hub.process.pid, resource.RLIMIT_FSIZE, (-1, -1))
        self.live()

    def corrupt_file(self):
        path, rng = self._hub.state_dir / "state.db", self._rng
        size = path.stat().st_size
        if (harm := rng.choice(["overwrite", "overwrite", "truncate", "delete"])) == "overwrite":
            with path.open("r+b") as file:
                file.seek(rng.randrange(size))
                file.write(rng.randbytes(rng.choice([1, 64, 4096])))
        elif harm == "truncate":
            os.truncate(path, rng.randrange(size))
        else:
            path.unlink()
        self._hub.settle()
        self._hub.settle()

    def rename(self):
        self._rename()
        if self._rng.random() < 0.3:
            self._kill_soon()

    def _rename(self):
        room = self._rng.choice([0, *range(ROOMS)])
        self._names[room] = f"room{room}-{self._rng.randrange(10**9)}"
        self._list_devices()

    def _list_devices(self):
        listed = [{"friendly_name": n, "ieee_address": f"0x{a}"} for a, n in enumerate(self._names)]
        self._hub.listener.publish("zigbee2mqtt/bridge/devices", listed, retain=True, qos=1)

    def reset(self):
        self._reset()
        if self._rng.random() < 0.3:
            self._kill_soon()

    def _reset(self):
        room = self._rng.randrange(ROOMS + 1)
        self._hub.send(RESET, {"group": "all"} if room == ROOMS else {"device": self._names[room]})
        self._follow()

    def run(self, count):
        kinds = [self.kill_agent] * 3 + [self.restart_agent, self.kill_broker, self.fill_disk]
        kinds += [self.corrupt_file, self.rename, self.reset]
        events = (kinds * count)[:count]
        self._rng.shuffle(events)
        self.live(3)
        for event in events:
            event()
            self.live(self._rng.choice([0, 1, 1, 2]))
        self.live()
        return Counter(event.__name__ for event in events)


@pytest.mark.parametrize("count", [14, pytest.param(1000, marks=pytest.mark.full)])
def test_no_mishap_launders_a_liar_or_blames_a_healthy_device(broker, tmp_path, count):
    with Lockstep(broker, tmp_path) as hub:
        trial = Trial(hub, seed=count)
        trial.begin()
        events = trial.run(count)
    print(dict(events), dict(trial.subscriber.checked), trial.subscriber.errors_of_the_monitor)
    assert len(trial.subscriber.checked) == 3, "each promise must have been put to the test"
    assert "Traceback" not in hub.log_path.read_text()
