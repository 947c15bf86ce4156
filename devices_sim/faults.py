"""One sensor of the simulated home goes wrong by itself, with no attacker."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from devices_sim.home import Readings


class FaultKind(StrEnum):
    STICK = "stick"
    SHIFT = "shift"
    SILENCE = "silence"


@dataclass(frozen=True)
class Fault:
    """Lasts from `after` to `until`, in seconds since the run began. `by` is a shift's size."""

    kind: FaultKind
    device: str
    field: str
    after: float
    until: float = math.inf
    by: float = 0.0

    def is_on(self, elapsed: float) -> bool:
        return self.after <= elapsed < self.until


class FaultInjector:
    """Applies faults to readings, and remembers the value at which each field has stuck."""

    def __init__(self, faults: Sequence[Fault]) -> None:
        self._faults = faults
        self._stuck_at: dict[Fault, float] = {}

    def apply(self, device: str, readings: Readings, elapsed: float) -> Readings | None:
        """Return what the device sends, or None if it is silent."""
        for fault in self._faults:
            if fault.device != device or not fault.is_on(elapsed):
                continue
            if fault.kind is FaultKind.SILENCE:
                return None
            value = readings[fault.field]
            if fault.kind is FaultKind.STICK:
                value = self._stuck_at.setdefault(fault, value)
            readings = {**readings, fault.field: value + fault.by}
        return readings
