"""A simulated second sensor in a room, as imperfect as a real one."""

import math

import numpy as np

from agent.formats import Reading, Source
from agent.vocabulary import Field, Kind
from devices_sim.drill.forgery import PLAUSIBLE
from devices_sim.drill.history import Entry, Sensor

NAME = "drill-room-mate"
LAG_SECONDS = 1800.0  # it hangs in a quieter corner
GAINS = (0.75, 1.0)  # and so feels only this share of a move
NOISE_SHARE = 0.04  # of the tolerance; its bias is up to a whole one
DELAY_SECONDS = 131.0  # after the room's own sensor


class RoomMate:
    """Follows one sensor's truth, reading by reading. Copy it to follow two futures."""

    def __init__(self, sensor: Sensor, rng: np.random.Generator) -> None:
        field = Field(sensor.id.field, sensor.quantity, sensor.unit, Kind.LEVEL)
        self._source = Source(NAME, (field,))
        self._bias = rng.uniform(-1, 1) * sensor.tolerance
        self._gain = rng.uniform(*GAINS)
        self._noise = NOISE_SHARE * sensor.tolerance
        self._limits = PLAUSIBLE.get(sensor.quantity, (-math.inf, math.inf))
        self._rng = np.random.default_rng(rng.integers(2**32))
        self._origin = self._felt = math.nan
        self._time = -math.inf

    def report(self, time: float, truth: float) -> Entry:
        if math.isnan(self._origin):
            self._origin = self._felt = truth
        self._felt = truth + (self._felt - truth) * math.exp((self._time - time) / LAG_SECONDS)
        self._time = time
        value = self._origin + self._bias + self._gain * (self._felt - self._origin)
        lowest, highest = self._limits
        value = min(max(value + self._rng.normal(0, self._noise), lowest), highest)
        return Entry(time + DELAY_SECONDS, NAME, [Reading(self._source, [round(value, 1)])])
