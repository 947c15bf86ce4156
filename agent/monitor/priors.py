"""What is known about a quantity before any sample of it has been seen.

These are outer bounds from physics and from sensors' data sheets, in canonical units. Inside
them, every limit comes from the sensor's own behaviour.
"""

from functools import lru_cache
from math import floor, inf, log10
from typing import NamedTuple

from agent.monitor.options import Rules
from agent.monitor.parameters import HOUR
from agent.vocabulary import Field, Kind

# Nothing measures more than this. Keeping larger numbers out keeps every square finite.
HUGE = 1e30


class Prior(NamedTuple):
    low: float = -inf
    high: float = inf
    codes: tuple[float, ...] = ()  # error codes that lie inside the range
    optional: bool = False  # healthy devices leave it without a number
    recognised: bool = True

    tolerance: float = 0.0  # the smallest error that matters; only a smooth quantity has one
    switches: bool = False  # it may step or rest because somebody wants it to
    impossible_step: float = inf  # more than the thing measured does between two reports
    surge: float = inf  # a shower or a crowd raises it by more at once, and holds it there
    follows_people: bool = False  # a working day raises it for hours, in several rooms at once
    baseline: float = -inf  # outdoor air has no less

    least_still: float = inf  # seconds for which any healthy sensor may hold one value
    off_below: float = -inf  # a smaller magnitude means off, dark or standby
    rails: tuple[float, float] = (-inf, inf)  # beyond these, real air can saturate it

    least_gain: float = 0.0  # a total may always gain so much
    top_rate: float = inf  # the most that it gains in an hour

    @property
    def decimals(self) -> int:
        """Return the decimals worth showing in an estimate: 2 for °C, none for CO2."""
        return _decimals_for(self.tolerance)


@lru_cache(maxsize=64)
def _decimals_for(tolerance: float) -> int:
    return 2 - floor(log10(tolerance))


# Registers with all bits set, or all but the sign, after the usual scalings.
_FULL_REGISTER = (327.67, 655.35, 3276.7, 6553.5, 32767.0, 65535.0)
_PARTICLES = Prior(0, 6000, codes=(3276.7,))

PRIORS = {
    "temperature": Prior(
        low=-60,
        high=150,
        codes=(85.0,),  # a DS18B20 after power-on
        tolerance=1.5,
        impossible_step=25.0,
        least_still=1.5 * HOUR,
    ),
    "humidity": Prior(
        low=0,
        high=105,  # sensors read a little over 100 in fog
        codes=(0.0, 1.0),  # a dead element
        tolerance=6.0,
        surge=18.0,
        least_still=1.5 * HOUR,
        rails=(2, 95),
    ),
    "pressure": Prior(300, 1200, tolerance=2.0, impossible_step=25.0, least_still=6 * HOUR),
    "co2": Prior(
        low=100,
        high=40_000,
        codes=(32767.0,),
        tolerance=150.0,
        surge=150.0,
        follows_people=True,
        baseline=340.0,  # about 420 ppm, less a good sensor's error
        least_still=6 * HOUR,
        rails=(500, 1999),  # many sensors clamp at 400 and at 2000
    ),
    "voltage": Prior(
        low=-1500,
        high=1500,
        codes=_FULL_REGISTER[:2],
        tolerance=20.0,  # mains may stray by a tenth; no battery is ever off by so much
        switches=True,
        least_still=24 * HOUR,
        off_below=1.0,
    ),
    "power": Prior(
        low=-1e6,
        high=1e6,
        codes=_FULL_REGISTER[2:],
        switches=True,
        least_still=6 * HOUR,
        off_below=20.0,
    ),
    "illuminance": Prior(0, 200_000, least_still=24 * HOUR, off_below=20.0),
    "moisture": Prior(0, 105),
    "voc": Prior(0, codes=(65535.0,)),
    "pm1": _PARTICLES,
    "pm25": _PARTICLES,
    "pm10": _PARTICLES,
    "current": Prior(-2000, 2000, codes=(65.535, *_FULL_REGISTER[:2])),
    "frequency": Prior(0, codes=(655.35, 6553.5), optional=True),
    "power_factor": Prior(-100, 100, optional=True),  # some send per cent
    "wind_speed": Prior(0, 120),
}
TOTALS = {
    "energy": Prior(least_gain=1.0, top_rate=100.0),
    "rain": Prior(0, least_gain=20.0, top_rate=400.0),
}
_PLAIN = Prior()
_UNRECOGNISED = Prior(optional=True, recognised=False)
_OPTED_IN_STILL = 8 * HOUR


@lru_cache(maxsize=256)
def prior_of(field: Field, rules: Rules) -> Prior:
    """Return what is known of a field, with what the user has said in its place."""
    if field.kind is Kind.BOOLEAN:
        return _PLAIN
    if field.kind is Kind.COUNTER:
        prior = TOTALS.get(field.quantity, _PLAIN)
    else:
        prior = PRIORS.get(field.quantity, _UNRECOGNISED)
        if rules.tolerance is not None:
            still = min(prior.least_still, _OPTED_IN_STILL)
            prior = prior._replace(tolerance=rules.tolerance, least_still=still, recognised=True)
    if rules.span is not None:
        low, high = rules.span
        prior = prior._replace(low=low, high=high, baseline=-inf, recognised=True)
    return prior
