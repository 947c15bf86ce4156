"""A home, an adversary and a monitor put together: the messages of each slot."""

import itertools
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from devices_sim.changes import RoomChange
from devices_sim.dialects import DIALECTS
from devices_sim.faults import Fault, FaultInjector
from devices_sim.home import SENSORS_IN_A_ROOM, Home, Readings, as_reported, make_devices
from devices_sim.monitor import Monitor
from devices_sim.scenarios import Scenario
from devices_sim.tampering import Tamper, Tamperer

# As shares of a slot: the stretch over which devices take turns, and the monitor's delay.
FIRST_TURN, LAST_TURN, VERDICT_DELAY = 0.1, 0.8, 0.01


class Message(NamedTuple):
    time: float
    topic: str
    payload: str


class Slot(NamedTuple):
    """One slot's messages in order of time, and the devices that were really attacked."""

    number: int
    start: float
    messages: list[Message]
    attacked: list[str]

    def truth(self, faulty: Sequence[str] = (), changed: Sequence[str] = ()) -> str:
        """Return the line of a ground-truth file."""
        line = {"slot": self.number, "start": self.start, "attacked": self.attacked}
        optional = {"faulty": faulty, "changed": changed}
        return json.dumps(line | {key: names for key, names in optional.items() if names})


@dataclass(frozen=True)
class Simulation:
    """Everything that decides the traffic. Without a `monitor`, no verdicts are sent."""

    scenario: Scenario
    monitor: Monitor | None
    devices: int = 20
    slot_seconds: float = 10.0
    seed: int = 0
    dialect: str = "native"
    tamper: Tamper = Tamper.OFFSET
    faults: tuple[Fault, ...] = ()
    changes: tuple[RoomChange, ...] = ()
    room_size: int = SENSORS_IN_A_ROOM

    def elapsed(self, slot: int) -> float:
        """Return the seconds from the run's start to the start of this slot."""
        return (slot - 1) * self.slot_seconds

    def faulty_in(self, slot: int) -> list[str]:
        return sorted({fault.device for fault in self.faults if fault.is_on(self.elapsed(slot))})

    def changed_in(self, slot: int) -> list[str]:
        """Return the devices on whose room a cause is acting."""
        acting = [change for change in self.changes if change.is_on(self.elapsed(slot))]
        devices = make_devices(self.devices, self.room_size) if acting else []
        return sorted({d.name for change in acting for d in devices if change.reaches(d)})

    def true_readings(self, start: float) -> Iterator[dict[str, Readings]]:
        """Yield, for each of `slots(start)`, what the devices would read if all were well."""
        home = Home(self.devices, self._streams()[0], self.room_size)
        names = [device.name for device in home.devices]
        for number in itertools.count(1):
            yield dict(zip(names, self._read(home, start, number), strict=True))

    def _read(self, home: Home, start: float, slot: int) -> list[Readings]:
        elapsed = self.elapsed(slot)
        readings = home.read(start + elapsed)
        for change in self.changes:
            pairs = zip(home.devices, readings, strict=True)
            readings = [change.apply(device, own, elapsed) for device, own in pairs]
        return readings

    def _streams(self) -> list[np.random.Generator]:
        # Separate streams, so that changing the monitor leaves the home and the attack alone.
        return [np.random.default_rng(seed) for seed in np.random.SeedSequence(self.seed).spawn(4)]

    def slots(self, start: float) -> Iterator[Slot]:
        """Yield slots without end, the first beginning at `start` in epoch seconds."""
        house, adversary, forger, judge = self._streams()
        home = Home(self.devices, house, self.room_size)
        tamperer = Tamperer(self.tamper, forger)
        injector = FaultInjector(self.faults)
        encode = DIALECTS[self.dialect]
        turns = (np.linspace(FIRST_TURN, LAST_TURN, self.devices) * self.slot_seconds).tolist()
        for number in itertools.count(1):
            begins = start + self.elapsed(number)
            victims = self.scenario.victims(number, self.devices, adversary)
            faulty = self.faulty_in(number)
            bad = victims | [device.name in faulty for device in home.devices]
            verdicts = self.monitor.judge(bad, judge) if self.monitor else None
            messages = []
            for index, readings in enumerate(self._read(home, start, number)):
                device = home.devices[index]
                time = begins + turns[index]
                measured = injector.apply(device.name, readings, self.elapsed(number))
                if measured is None:
                    continue
                sent = as_reported(tamperer.apply(device.name, measured, victims[index]))
                topic, payload = encode(device, sent, time)
                messages.append(Message(time, topic, json.dumps(payload, separators=(",", ":"))))
                if verdicts:
                    messages.append(
                        Message(
                            time + VERDICT_DELAY * self.slot_seconds,
                            f"monitor/{device.name}/verdict",
                            f'{{"verdict":"{verdicts[index].word}"}}',
                        )
                    )
            attacked = [device.name for device in itertools.compress(home.devices, victims)]
            yield Slot(number, begins, sorted(messages), attacked)
