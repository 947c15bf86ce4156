"""A home, an adversary and a monitor put together: the messages of each slot."""

import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from devices_sim.dialects import DIALECTS
from devices_sim.home import Home, as_reported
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

    def truth(self) -> str:
        """Return the line of a ground-truth file."""
        return json.dumps({"slot": self.number, "start": self.start, "attacked": self.attacked})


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

    def slots(self, start: float) -> Iterator[Slot]:
        """Yield slots without end, the first beginning at `start` in epoch seconds."""
        # Separate streams, so that changing the monitor leaves the home and the attack alone.
        house, adversary, forger, judge = map(
            np.random.default_rng, np.random.SeedSequence(self.seed).spawn(4)
        )
        home, tamperer = Home(self.devices, house), Tamperer(self.tamper, forger)
        speak = DIALECTS[self.dialect]
        turns = (np.linspace(FIRST_TURN, LAST_TURN, self.devices) * self.slot_seconds).tolist()
        for number in itertools.count(1):
            begins = start + (number - 1) * self.slot_seconds
            victims = self.scenario.victims(number, self.devices, adversary)
            verdicts = self.monitor.judge(victims, judge) if self.monitor else None
            messages = []
            for index, readings in enumerate(home.read(begins)):
                device, time = home.devices[index], begins + turns[index]
                sent = as_reported(tamperer.apply(device.name, readings, victims[index]))
                topic, payload = speak(device, sent, time)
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
