"""What is known about a quantity before any sample of it has been seen.

These are outer bounds from physics and from sensors' data sheets. Inside them, every threshold
comes from the sensor's own behaviour.
"""

from enum import Enum, auto
from math import inf
from typing import NamedTuple

from agent.vocabulary import Field, Kind

MINUTE = 60.0
HOUR = 3600.0
DAY = 86_400.0

# Nothing measures more than this. Refusing it keeps every sum and square finite.
HUGE = 1e30


class Nature(Enum):
    """How a quantity moves, which decides the checks that suit it."""

    SMOOTH = auto()  # has inertia, like the air in a room
    SUDDEN = auto()  # switches at will, like a kettle or a lamp
    COUNTER = auto()
    UNKNOWN = auto()


class Profile(NamedTuple):
    """Prior knowledge of one quantity, in its canonical unit."""

    nature: Nature
    low: float = -HUGE
    high: float = HUGE
    codes: tuple[float, ...] = ()  # error codes that lie inside the range
    optional: bool = False  # healthy devices leave it without a number

    least_jump: float = 0.0  # a smaller step never counts, however calm the sensor
    sure_rise: float = 0.0  # a step that daily life hardly makes between two reports
    sure_fall: float = 0.0
    fine: float = inf  # the resolution of a good sensor
    coarse: float = inf  # and that of a poor one

    least_still: float = inf  # seconds for which a healthy sensor may well hold one value
    moving: tuple[float, float] = (-inf, inf)  # outside this span it rests or saturates
    least_drift: float = inf

    top_rate: float = inf  # the most that a counter gains in an hour


# Registers with all bits set, or all but the sign, after the usual scalings.
_FULL_REGISTER = (327.67, 655.35, 3276.7, 6553.5, 32767.0, 65535.0)
_PARTICLES = Profile(Nature.SUDDEN, 0, 6000, codes=(3276.7,))

PROFILES = {
    "temperature": Profile(
        Nature.SMOOTH,
        low=-60,
        high=150,
        codes=(85.0,),  # a DS18B20 after power-on
        least_jump=0.45,
        sure_rise=2.5,
        sure_fall=4.0,
        fine=0.1,
        coarse=1.0,
        least_still=6 * HOUR,
        least_drift=4.0,
    ),
    "humidity": Profile(
        Nature.SMOOTH,
        low=0,
        high=105,  # sensors read a little over 100 in fog
        least_jump=2.0,
        sure_rise=inf,  # a shower
        sure_fall=10.0,
        fine=0.5,
        coarse=2.0,
        least_still=6 * HOUR,
        moving=(2, 95),
        least_drift=15.0,
    ),
    "pressure": Profile(
        Nature.SMOOTH,
        low=300,
        high=1200,
        least_jump=2.0,
        sure_rise=6.0,
        sure_fall=6.0,
        fine=0.1,
        coarse=1.0,
        least_still=6 * HOUR,
        least_drift=3.0,
    ),
    "co2": Profile(
        Nature.SMOOTH,
        low=100,
        high=40_000,
        codes=(32767.0,),
        least_jump=400.0,  # self-calibration moves the level by less
        sure_rise=inf,  # a breath
        sure_fall=inf,  # a window
        fine=5.0,
        coarse=50.0,
        least_still=6 * HOUR,
        moving=(500, 1999),
    ),
    "illuminance": Profile(Nature.SUDDEN, 0, 200_000, least_still=DAY, moving=(20, inf)),
    "moisture": Profile(Nature.SUDDEN, 0, 105),
    "voc": Profile(Nature.SUDDEN, 0, codes=(65535.0,)),
    "pm1": _PARTICLES,
    "pm25": _PARTICLES,
    "pm10": _PARTICLES,
    "power": Profile(Nature.SUDDEN, -1e6, 1e6, codes=_FULL_REGISTER[2:]),
    "voltage": Profile(Nature.SUDDEN, -1500, 1500, codes=_FULL_REGISTER[:2]),
    "current": Profile(Nature.SUDDEN, -2000, 2000, codes=(65.535, *_FULL_REGISTER[:2])),
    "frequency": Profile(Nature.SUDDEN, 0, codes=(655.35, 6553.5), optional=True),
    "power_factor": Profile(Nature.SUDDEN, -100, 100, optional=True),  # some send per cent
    "wind_speed": Profile(Nature.SUDDEN, 0, 120),
    "energy": Profile(Nature.COUNTER, least_jump=1.0, top_rate=100.0),
    "rain": Profile(Nature.COUNTER, 0, least_jump=20.0, top_rate=400.0),
}

_UNRECOGNISED = {
    Kind.LEVEL: Profile(Nature.UNKNOWN, least_still=8 * HOUR, least_drift=0.0),
    Kind.COUNTER: Profile(Nature.COUNTER),
    Kind.BOOLEAN: Profile(Nature.SUDDEN),
}


def profile_of(field: Field) -> Profile:
    known = PROFILES.get(field.quantity)
    if known is None or field.kind is Kind.BOOLEAN:
        return _UNRECOGNISED[field.kind]
    if (known.nature is Nature.COUNTER) != (field.kind is Kind.COUNTER):
        return _UNRECOGNISED[field.kind]
    return known
