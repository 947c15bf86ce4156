"""When the adversary attacks, and which devices. Slots are numbered from 1, as in the paper."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devices_sim.errors import SimulatorError


class Scenario(ABC):
    """A plan of attack."""

    @abstractmethod
    def is_on(self, slot: int) -> bool:
        """Say whether the adversary is at work in this slot."""

    @abstractmethod
    def magnitude(self, rng: np.random.Generator) -> float:
        """Return the chance that an input is attacked in an On slot."""

    def victims(self, slot: int, devices: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Return which devices are attacked in this slot."""
        if not self.is_on(slot):
            return np.zeros(devices, dtype=bool)
        return rng.random(devices) < self.magnitude(rng)

    def attacked(self, slots: int, devices: int, rng: np.random.Generator) -> NDArray[np.int64]:
        """Return how many devices are attacked in each slot of a run."""
        return np.array([self.victims(n, devices, rng).sum() for n in range(1, slots + 1)])


class Honest(Scenario):
    """Nobody attacks."""

    def is_on(self, slot: int) -> bool:
        return False

    def magnitude(self, rng: np.random.Generator) -> float:
        return 0.0


@dataclass(frozen=True)
class Uniform(Scenario):
    """Each input is attacked with probability P_attack, afresh in every slot."""

    p_attack: float
    after: int = 0
    until: float = math.inf

    def is_on(self, slot: int) -> bool:
        return self.after < slot <= self.until

    def magnitude(self, rng: np.random.Generator) -> float:
        return self.p_attack


class Takeover(Uniform):
    """The same devices, a share P_attack of the fleet, lie in every slot."""

    def victims(self, slot: int, devices: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        taken = max(round(self.p_attack * devices), self.p_attack > 0) if self.is_on(slot) else 0
        # Evenly spread, so that the victims are in different rooms and of different kinds.
        return np.diff(np.arange(devices + 1) * taken // devices) > 0


@dataclass(frozen=True)
class OnOff(Scenario):
    """`cycles` rounds of an Off and then an On period, and honesty ever after.

    The defaults are the paper's five stages, with a random magnitude in each On slot.

    >>> [slot for slot in range(1, 501) if OnOff().is_on(slot) != OnOff().is_on(slot - 1)]
    [101, 151, 251, 301]
    """

    off: int = 100
    on: int = 50
    cycles: int = 2
    p_attack: float | None = None
    after: int = 0

    @classmethod
    def split(cls, cycle: int, off: float, on: float) -> tuple[int, int]:
        """Divide the slots of a cycle into Off and On, as nearly in that ratio as they go.

        >>> OnOff.split(150, 2, 1), OnOff.split(150, 3, 1)
        ((100, 50), (112, 38))
        """
        on_slots = round(cycle * on / (off + on))
        if not 0 < on_slots < cycle:
            raise SimulatorError(
                f"a cycle of {cycle} slots is too short for an Off:On ratio of {off:g}:{on:g}"
            )
        return cycle - on_slots, on_slots

    def is_on(self, slot: int) -> bool:
        cycle, position = divmod(slot - self.after - 1, self.off + self.on)
        return 0 <= cycle < self.cycles and position >= self.off

    def magnitude(self, rng: np.random.Generator) -> float:
        return rng.random() if self.p_attack is None else self.p_attack
