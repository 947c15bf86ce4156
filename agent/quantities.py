"""All that is known about each canonical quantity. To add one, add a row.

The decoders convert to its unit, the monitor starts from its prior, groups heed its alarm, and
Home Assistant gets its class. Its names on devices are in `agent.formats.fields.lexicon`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import floor, inf, log10
from typing import NamedTuple

from agent.vocabulary import HOUR, Kind


@dataclass(frozen=True, slots=True)
class Prior:
    """What is known before any sample has been seen, in the canonical unit.

    These are outer bounds from physics and from sensors' data sheets. Inside them, every limit
    comes from the sensor's own behaviour.
    """

    low: float = -inf
    high: float = inf
    codes: tuple[float, ...] = ()  # error codes that lie inside the range
    optional: bool = False  # healthy devices leave it without a number
    recognised: bool = True
    is_safety: bool = False  # a level of gas or smoke, which is never replaced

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

    reachable: float = -inf  # up to this, a value above `high` is true if it climbed there

    decimals: int = field(init=False)  # worth showing in an estimate: 2 for °C, none for CO2

    def __post_init__(self) -> None:
        object.__setattr__(self, "decimals", 2 - floor(log10(self.tolerance or 1)))


UNRECOGNISED = Prior(optional=True, recognised=False)


class Quantity(NamedTuple):
    """A quantity that is a number. Other units are spelled as `plain_unit` spells them."""

    unit: str
    device_class: str | None  # Home Assistant's
    scales: dict[str, float]  # factors from other units
    kind: Kind = Kind.LEVEL
    offsets: Mapping[str, float] = {}  # added after the factor
    decimals: int | None = None  # as many as sensors measure; None where they differ too much
    acronym: str = ""
    house_wide: bool = False  # its average over a house means something, unlike that of its plugs
    prior: Prior = UNRECOGNISED


class BooleanQuantity(NamedTuple):
    device_class: str | None
    alarm: bool = True  # the state that one sensor is enough for, and that is never outvoted


_PERCENT = {"%": 1.0, "%rh": 1.0, "rh": 1.0, "pct": 1.0, "percent": 1.0, "/": 100.0}
_DUST = {"ug/m3": 1.0, "ugm3": 1.0, "mg/m3": 1e3}
_SPEED = {"m/s": 1.0, "km/h": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "mi/h": 0.44704}
_SPEED |= {"kn": 0.514444, "ft/s": 0.3048, "yd/s": 0.9144}
_ENERGY = {"kwh": 1.0, "wh": 1e-3, "wmin": 1 / 60_000, "j": 1 / 3.6e6, "kj": 1 / 3600}
# Bar and psi are absent on purpose: they measure pipes and tyres, not the air.
_PRESSURE = {"hpa": 1.0, "mbar": 1.0, "pa": 0.01, "kpa": 10.0, "mmhg": 1.333224, "inhg": 33.86389}
_TEMPERATURE = {"c": 1.0, "cel": 1.0, "celsius": 1.0, "k": 1.0, "f": 5 / 9, "fahrenheit": 5 / 9}
_TEMPERATURE_OFFSETS = {"k": -273.15, "f": -160 / 9, "fahrenheit": -160 / 9}

# Registers with all bits set, or all but the sign, after the usual scalings.
_FULL_REGISTER = (327.67, 655.35, 3276.7, 6553.5, 32767.0, 65535.0)
_PARTICLES = Prior(0, 6000, codes=(3276.7,))

QUANTITIES = {
    "temperature": Quantity(
        "°C",
        "temperature",
        _TEMPERATURE,
        decimals=1,
        offsets=_TEMPERATURE_OFFSETS,
        house_wide=True,
        prior=Prior(
            low=-60,
            high=150,
            reachable=600,  # a pizza oven or a flue
            codes=(85.0,),  # a DS18B20 after power-on
            tolerance=1.5,
            impossible_step=25.0,
            least_still=1.5 * HOUR,
        ),
    ),
    "humidity": Quantity(
        "%",
        "humidity",
        _PERCENT,
        decimals=0,
        house_wide=True,
        prior=Prior(
            low=0,
            high=105,  # sensors read a little over 100 in fog
            codes=(0.0, 1.0),  # a dead element
            tolerance=6.0,
            surge=18.0,
            least_still=1.5 * HOUR,
            rails=(2, 95),
        ),
    ),
    "pressure": Quantity(
        "hPa",
        "atmospheric_pressure",
        _PRESSURE,
        decimals=1,
        house_wide=True,
        prior=Prior(300, 1200, tolerance=2.0, impossible_step=25.0, least_still=6 * HOUR),
    ),
    "illuminance": Quantity(
        "lx",
        "illuminance",
        {"lx": 1.0, "lux": 1.0, "klx": 1e3},
        decimals=0,
        prior=Prior(0, 200_000, least_still=24 * HOUR, off_below=20.0),
    ),
    "co2": Quantity(
        "ppm",
        "carbon_dioxide",
        {"ppm": 1.0},
        decimals=0,
        acronym="CO2",
        house_wide=True,
        prior=Prior(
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
    ),
    "voc": Quantity("", None, {}, acronym="VOC", prior=Prior(0, codes=(65535.0,))),
    "pm1": Quantity("µg/m³", "pm1", _DUST, decimals=0, acronym="PM1", prior=_PARTICLES),
    "pm25": Quantity("µg/m³", "pm25", _DUST, decimals=0, acronym="PM2.5", prior=_PARTICLES),
    "pm10": Quantity("µg/m³", "pm10", _DUST, decimals=0, acronym="PM10", prior=_PARTICLES),
    "moisture": Quantity("%", "moisture", _PERCENT, decimals=0, prior=Prior(0, 105, rails=(2, 95))),
    "power": Quantity(
        "W",
        "power",
        {"w": 1.0, "kw": 1e3},
        decimals=1,
        prior=Prior(
            low=-1e6,
            high=1e6,
            codes=_FULL_REGISTER[2:],
            switches=True,
            least_still=6 * HOUR,
            off_below=20.0,
        ),
    ),
    "voltage": Quantity(
        "V",
        "voltage",
        {"v": 1.0, "mv": 1e-3, "kv": 1e3},
        decimals=1,
        prior=Prior(
            low=-1500,
            high=1500,
            codes=_FULL_REGISTER[:2],
            tolerance=20.0,  # mains may stray by a tenth; no battery is ever off by so much
            switches=True,
            least_still=24 * HOUR,
            off_below=1.0,
        ),
    ),
    "current": Quantity(
        "A",
        "current",
        {"a": 1.0, "ma": 1e-3},
        decimals=2,
        prior=Prior(-2000, 2000, codes=(65.535, *_FULL_REGISTER[:2]), switches=True, off_below=0.1),
    ),
    "frequency": Quantity(
        "Hz",
        "frequency",
        {"hz": 1.0},
        decimals=2,
        prior=Prior(0, codes=(655.35, 6553.5), optional=True),
    ),
    # Some send it in per cent without saying so.
    "power_factor": Quantity(
        "", "power_factor", {"%": 0.01, "/": 1.0}, decimals=2, prior=Prior(-100, 100, optional=True)
    ),
    "energy": Quantity(
        "kWh",
        "energy",
        _ENERGY,
        Kind.COUNTER,
        decimals=2,
        prior=Prior(least_gain=1.0, top_rate=100.0),
    ),
    "rain": Quantity(
        "mm",
        "precipitation",
        {"mm": 1.0, "cm": 10.0, "in": 25.4},
        Kind.COUNTER,
        decimals=1,
        prior=Prior(0, least_gain=20.0, top_rate=400.0),
    ),
    "wind_speed": Quantity("m/s", "wind_speed", _SPEED, decimals=1, prior=Prior(0, 120)),
    "wind_gust": Quantity("m/s", "wind_speed", _SPEED, decimals=1),
}

BOOLEANS = {
    # True when closed. It has no class, because Home Assistant's classes mean open.
    "contact": BooleanQuantity(None, alarm=False),
    "occupancy": BooleanQuantity("occupancy"),
    "motion": BooleanQuantity("motion"),
    "presence": BooleanQuantity("presence"),
    "door": BooleanQuantity("door"),
    "window": BooleanQuantity("window"),
    "opening": BooleanQuantity("opening"),
    "water_leak": BooleanQuantity("moisture"),
    "smoke": BooleanQuantity("smoke"),
    "gas": BooleanQuantity("gas"),
    "carbon_monoxide": BooleanQuantity("carbon_monoxide"),
    "tamper": BooleanQuantity("tamper"),
}
