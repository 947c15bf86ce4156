"""What each kind of fault or attack does to a sensor's values."""

import math
from enum import StrEnum

import numpy as np

from devices_sim.drill.history import Floats, Sensor
from devices_sim.home import DAY, HOUR


class Forgery(StrEnum):
    OFFSET = "offset"
    RAMP = "ramp"
    FREEZE = "freeze"
    NOISE = "noise"
    SPIKES = "spikes"
    ON_OFF = "on_off"
    DEAD = "dead"
    DRIFT = "drift"
    REPLAY = "replay"


CROWD_KINDS = (
    Forgery.OFFSET,
    Forgery.NOISE,
    Forgery.ON_OFF,
    Forgery.DRIFT,
    Forgery.FREEZE,
    Forgery.REPLAY,
)
SENSOR_KINDS = tuple(kind for kind in Forgery if kind not in (Forgery.DRIFT, Forgery.REPLAY))

SIZE_IN_TOLERANCES = 2.0  # 3 °C or 12 % of humidity: harmful, yet plausible
RAMP_SECONDS = 12 * HOUR
DRIFT_SECONDS = 4 * HOUR  # for each size; a drift does not stop
NOISE_SHARE = 0.5  # of the size, as a standard deviation
SPIKE_CHANCE, SPIKE_SIZES = 0.05, (2.0, 4.0)
ON_SECONDS, CYCLE_SECONDS = HOUR, 3 * HOUR
REPLAY_LAG = 3.5 * DAY  # so that the day's readings come at night
# A forgery beyond these would give itself away.
PLAUSIBLE = {"humidity": (2.0, 99.0), "co2": (0.0, math.inf)}
# The stretch on either side of a forgery in which the sensor's resolution is looked for.
RESOLUTION_SECONDS = 5 * DAY
MAX_DECIMALS = 4


def forge(
    kind: Forgery, sensor: Sensor, start: float, end: float, sign: float, rng: np.random.Generator
) -> Floats:
    """Return what the sensor reads from `start` to `end`. It must have spoken before.

    For a dead sensor that is its last value, which is what its consumers are left with.
    """
    during = sensor.between(start, end)
    times = sensor.times[during]
    truth = sensor.values[during]
    if kind in (Forgery.FREEZE, Forgery.DEAD):
        return np.full(len(times), sensor.values[during.start - 1])
    if kind is Forgery.REPLAY:
        earlier = np.searchsorted(sensor.times, times - REPLAY_LAG, side="right") - 1
        return sensor.values[np.maximum(earlier, 0)]
    errors = sign * SIZE_IN_TOLERANCES * sensor.tolerance * _in_sizes(kind, times - start, rng)
    nearby = sensor.values[sensor.between(start - RESOLUTION_SECONDS, end + RESOLUTION_SECONDS)]
    return as_measured(truth + errors, truth, sensor, nearby)


def as_measured(values: Floats, recorded: Floats, sensor: Sensor, nearby: Floats) -> Floats:
    """Return new values as the sensor would give them. Those that are as recorded stay so."""
    possible = np.clip(values, *PLAUSIBLE.get(sensor.quantity, (-math.inf, math.inf)))
    return np.where(values == recorded, recorded, to_resolution(possible, nearby))


def _in_sizes(kind: Forgery, elapsed: Floats, rng: np.random.Generator) -> Floats:
    count = len(elapsed)
    match kind:
        case Forgery.RAMP:
            return np.minimum(elapsed / RAMP_SECONDS, 1.0)
        case Forgery.DRIFT:
            return elapsed / DRIFT_SECONDS
        case Forgery.NOISE:
            return rng.normal(0, NOISE_SHARE, count)
        case Forgery.SPIKES:
            return np.where(rng.random(count) < SPIKE_CHANCE, rng.uniform(*SPIKE_SIZES, count), 0.0)
        case Forgery.ON_OFF:
            return np.where(elapsed % CYCLE_SECONDS < ON_SECONDS, 1.0, 0.0)
    return np.ones(count)


def to_resolution(values: Floats, honest: Floats) -> Floats:
    """Round values to the steps of the honest ones, so that no stray digit betrays a forgery.

    >>> to_resolution(np.array([20.3, 23.9]), np.array([20.25, 20.75, 21.25])).tolist()
    [20.25, 23.75]
    """
    levels = np.unique(honest)
    if len(levels) < 2:
        return values.round(MAX_DECIMALS)
    step = np.median(np.diff(levels))
    nearest = levels[np.searchsorted((levels[:-1] + levels[1:]) / 2, values)]
    fits = (n for n in range(MAX_DECIMALS) if np.array_equal(levels.round(n), levels))
    stepped: Floats = nearest + step * np.rint((values - nearest) / step)
    return stepped.round(next(fits, MAX_DECIMALS))
