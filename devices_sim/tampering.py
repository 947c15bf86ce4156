"""What an attack does to a device's values."""

from enum import StrEnum

import numpy as np

from devices_sim.home import QUANTITIES, Readings

DRIFT_SLOTS = 50


class Tamper(StrEnum):
    OFFSET = "offset"
    NOISE = "noise"
    DRIFT = "drift"
    FREEZE = "freeze"


class Tamperer:
    """Falsifies readings, and remembers for how long each device has been attacked."""

    def __init__(self, tamper: Tamper, rng: np.random.Generator) -> None:
        self._tamper = tamper
        self._rng = rng
        self._streaks: dict[str, int] = {}
        self._last_true: dict[str, Readings] = {}

    def apply(self, device: str, readings: Readings, attacked: bool) -> Readings:
        """Return what the device sends in this slot."""
        streak = self._streaks[device] = self._streaks.get(device, 0) + 1 if attacked else 0
        if not attacked:
            self._last_true[device] = readings
            return readings
        if self._tamper is Tamper.FREEZE:
            return self._last_true.setdefault(device, readings)
        return {
            name: value + QUANTITIES[name].clear_change * self._strength(streak)
            for name, value in readings.items()
        }

    def _strength(self, streak: int) -> float:
        if self._tamper is Tamper.NOISE:
            return self._rng.normal(0, 0.5)
        return min(streak / DRIFT_SLOTS, 1.0) if self._tamper is Tamper.DRIFT else 1.0
