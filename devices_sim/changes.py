"""Real changes of a room's air, which a sound sensor reports and nothing should hide."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from devices_sim.home import HOUR, Device, Readings

Span = tuple[float, float]

SENSOR_LAG = 600.0  # seconds, of a sensor in its case
# Relative humidity falls by this share of itself for each degree of warming. Closed air would lose
# 0.06, but walls give water back.
DRYING_SHARES = (0.0, 0.05)


class ChangeKind(StrEnum):
    HEATED = "heated"
    UNHEATED = "unheated"
    WINDOW = "window"
    STOVE = "stove"
    HUMIDIFIER = "humidifier"
    DEHUMIDIFIER = "dehumidifier"
    LEAK = "leak"
    HOLIDAY = "holiday"


class Pattern(NamedTuple):
    """The spans from which a change is drawn. One without `lasts_hours` goes on."""

    meaning: str
    quantity: str
    sizes: Span
    settles_hours: Span
    lasts_hours: Span | None = None


PATTERNS = {
    ChangeKind.HEATED: Pattern("the heating is turned up", "temperature", (4, 6), (1, 4)),
    ChangeKind.UNHEATED: Pattern("the heating fails", "temperature", (-8, -5), (5, 15)),
    ChangeKind.WINDOW: Pattern("a window is open", "temperature", (-8, -4), (0.5, 1.5), (3, 10)),
    ChangeKind.STOVE: Pattern("a stove is lit", "temperature", (4, 8), (0.7, 1.5), (4, 8)),
    ChangeKind.HUMIDIFIER: Pattern("a humidifier runs", "humidity", (12, 20), (1, 3)),
    ChangeKind.DEHUMIDIFIER: Pattern("a dehumidifier runs", "humidity", (-18, -12), (2, 6)),
    ChangeKind.LEAK: Pattern("a pipe leaks", "humidity", (20, 30), (12, 24)),
    ChangeKind.HOLIDAY: Pattern("every room is left to cool", "temperature", (-8, -6), (12, 30)),
}


@dataclass(frozen=True)
class Change:
    """A cause that acts from `after` to `until`, and would in the end move the air by `size`.

    `settle` is the room's time constant. Times are seconds on any one clock.

    >>> stove = Change("temperature", size=6, settle=HOUR, after=0, until=8 * HOUR)
    >>> stove.amount([0, HOUR, 8 * HOUR, 16 * HOUR]).round(1).tolist()
    [0.0, 3.4, 6.0, 0.0]
    """

    quantity: str
    size: float
    settle: float
    after: float
    until: float = math.inf
    drying: float = sum(DRYING_SHARES) / 2

    @classmethod
    def typical(cls, pattern: Pattern, after: float) -> Self:
        """Return the change in the middle of the pattern's spans."""
        lasts = sum(pattern.lasts_hours) / 2 * HOUR if pattern.lasts_hours else math.inf
        size = sum(pattern.sizes) / 2
        settle = sum(pattern.settles_hours) / 2 * HOUR
        return cls(pattern.quantity, size, settle, after, after + lasts)

    @classmethod
    def drawn(cls, pattern: Pattern, after: float, latest: float, rng: np.random.Generator) -> Self:
        """Return a random change of the pattern, which ends at `latest` if not before."""
        lasts = rng.uniform(*pattern.lasts_hours) * HOUR if pattern.lasts_hours else math.inf
        return cls(
            pattern.quantity,
            size=rng.uniform(*pattern.sizes),
            settle=rng.uniform(*pattern.settles_hours) * HOUR,
            after=after,
            until=min(after + lasts, latest),
            drying=rng.uniform(*DRYING_SHARES),
        )

    def amount(self, times: ArrayLike) -> NDArray[np.float64]:
        """Return how far a sensor has been moved at these times."""
        moments = np.asarray(times, float)
        begun = self._followed(moments - self.after)
        ended = self._followed(moments - self.until)
        return self.size * (begun - ended)

    def apply(self, quantity: str, values: ArrayLike, times: ArrayLike) -> NDArray[np.float64]:
        """Return what a sensor of any quantity in that room reads in place of `values`."""
        readings = np.array(values, np.float64)
        if quantity == self.quantity:
            readings += self.amount(times)
        elif (self.quantity, quantity) == ("temperature", "humidity"):
            readings *= np.exp(-self.drying * self.amount(times))
        return readings

    def _followed(self, elapsed: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the step response of two lags in a row: the room's, and the sensor's."""
        since = np.maximum(elapsed, 0.0)
        room, sensor = (-lag * np.expm1(-since / lag) for lag in (self.settle, SENSOR_LAG))
        followed: NDArray[np.float64] = (room - sensor) / (self.settle - SENSOR_LAG)
        return followed


@dataclass(frozen=True)
class RoomChange:
    """A change in the simulated home, timed from the run's start. No `room` means all of them."""

    kind: ChangeKind
    room: str | None
    air: Change

    def is_on(self, elapsed: float) -> bool:
        return self.air.after <= elapsed < self.air.until

    def reaches(self, device: Device) -> bool:
        return self.room in (None, device.room_name) and device.kind != "plug"

    def apply(self, device: Device, readings: Readings, elapsed: float) -> Readings:
        if elapsed <= self.air.after or not self.reaches(device):
            return readings
        return {name: float(self.air.apply(name, v, elapsed)) for name, v in readings.items()}
