"""The canonical quantities, their units, and how other units convert to them."""

import dataclasses
import math
from enum import Enum, auto
from typing import NamedTuple

from agent.formats.parsing import interpret, state_word
from agent.vocabulary import Certainty, Field, Kind


class Quantity(NamedTuple):
    unit: str
    device_class: str | None
    scales: dict[str, float]
    """Factors from other units, spelled as `plain_unit` spells them."""
    decimals: int | None = None
    """As many as sensors measure; None where they differ too much."""
    kind: Kind = Kind.LEVEL
    acronym: str = ""


_PERCENT = {"%": 1.0, "%rh": 1.0, "rh": 1.0, "pct": 1.0, "percent": 1.0, "/": 100.0}
_DUST = {"ug/m3": 1.0, "ugm3": 1.0, "mg/m3": 1e3}
_SPEED = {"m/s": 1.0, "km/h": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "mi/h": 0.44704}
_SPEED |= {"kn": 0.514444, "ft/s": 0.3048, "yd/s": 0.9144}
_ENERGY = {"kwh": 1.0, "wh": 1e-3, "wmin": 1 / 60_000, "j": 1 / 3.6e6, "kj": 1 / 3600}
# Bar and psi are absent on purpose: they measure pipes and tyres, not the air.
_PRESSURE = {"hpa": 1.0, "mbar": 1.0, "pa": 0.01, "kpa": 10.0, "mmhg": 1.333224, "inhg": 33.86389}
_TEMPERATURE = {"c": 1.0, "cel": 1.0, "celsius": 1.0, "k": 1.0, "f": 5 / 9, "fahrenheit": 5 / 9}
_TEMPERATURE_OFFSETS = {"k": -273.15, "f": -160 / 9, "fahrenheit": -160 / 9}

QUANTITIES = {
    "temperature": Quantity("°C", "temperature", _TEMPERATURE, 1),
    "humidity": Quantity("%", "humidity", _PERCENT, 0),
    "pressure": Quantity("hPa", "atmospheric_pressure", _PRESSURE, 1),
    "illuminance": Quantity("lx", "illuminance", {"lx": 1.0, "lux": 1.0, "klx": 1e3}, 0),
    "co2": Quantity("ppm", "carbon_dioxide", {"ppm": 1.0}, 0, acronym="CO2"),
    "voc": Quantity("", None, {}, acronym="VOC"),
    "pm1": Quantity("µg/m³", "pm1", _DUST, 0, acronym="PM1"),
    "pm25": Quantity("µg/m³", "pm25", _DUST, 0, acronym="PM2.5"),
    "pm10": Quantity("µg/m³", "pm10", _DUST, 0, acronym="PM10"),
    "moisture": Quantity("%", "moisture", _PERCENT, 0),
    "power": Quantity("W", "power", {"w": 1.0, "kw": 1e3}, 1),
    "voltage": Quantity("V", "voltage", {"v": 1.0, "mv": 1e-3, "kv": 1e3}, 1),
    "current": Quantity("A", "current", {"a": 1.0, "ma": 1e-3}, 2),
    "frequency": Quantity("Hz", "frequency", {"hz": 1.0}, 2),
    "power_factor": Quantity("", "power_factor", {"%": 0.01, "/": 1.0}, 2),
    "energy": Quantity("kWh", "energy", _ENERGY, 2, Kind.COUNTER),
    "rain": Quantity("mm", "precipitation", {"mm": 1.0, "cm": 10.0, "in": 25.4}, 1, Kind.COUNTER),
    "wind_speed": Quantity("m/s", "wind_speed", _SPEED, 1),
    "wind_gust": Quantity("m/s", "wind_speed", _SPEED, 1),
}

# `contact` has no class: it is true when closed, and Home Assistant's classes mean open.
BOOLEAN_CLASSES = {
    "contact": None,
    "occupancy": "occupancy",
    "motion": "motion",
    "presence": "presence",
    "door": "door",
    "window": "window",
    "opening": "opening",
    "water_leak": "moisture",
    "smoke": "smoke",
    "gas": "gas",
    "carbon_monoxide": "carbon_monoxide",
    "tamper": "tamper",
}

STATE_WORDS = dict.fromkeys(("open", "opened", "detected", "wet", "yes"), True)
STATE_WORDS |= dict.fromkeys(("closed", "close", "clear", "dry", "no"), False)
# These are states only in a field that is known to be one: a pressure may be `normal` too.
_ALARM_WORDS = STATE_WORDS | dict.fromkeys(("normal", "idle", "installed", "vacant"), False)
_ALARM_WORDS |= dict.fromkeys(
    ("leak", "alarm", "trigger", "triggered", "uninstalled", "occupied"), True
)
# A contact is made when its door is closed.
_CONTACT_WORDS = dict.fromkeys(("closed", "close", "yes"), True)
_CONTACT_WORDS |= dict.fromkeys(("open", "opened", "not closed", "timeout not closed", "no"), False)

_BOOLEAN = Kind.BOOLEAN  # looked up once, because every value is compared with it
_UNIT_SPELLING = str.maketrans(
    {"°": "", "º": "", " ": "", "µ": "u", "μ": "u", "³": "3", "℃": "c", "℉": "f"}
)


class Role(Enum):
    """What becomes of a value."""

    MEASUREMENT = auto()
    IGNORED = auto()
    BATTERY_PERCENT = auto()
    BATTERY_LEVEL = auto()  # per cent or volts: the sender does not say
    BATTERY_LOW = auto()
    BATTERY_OK = auto()
    BATTERY_STATE = auto()  # a word, such as `low`


@dataclasses.dataclass(frozen=True, slots=True)
class Meaning:
    """A field, and how the sender's numbers become its values.

    `certain` is false where only the type of the value suggests that it is a measurement.
    `certainty` is about the quantity and unit; two meanings that convert alike are equal whatever
    it is. `states` gives the sender's own words for a boolean, spelled by `state_word`.
    """

    field: Field
    scale: float = 1.0
    offset: float = 0.0
    certain: bool = True
    certainty: Certainty = dataclasses.field(default=Certainty.KNOWN, compare=False)
    role: Role = Role.MEASUREMENT
    states: tuple[tuple[str, bool], ...] = ()

    @property
    def is_number(self) -> bool:
        return self.field.kind is not _BOOLEAN

    @property
    def is_identity(self) -> bool:
        return self.scale == 1 and not self.offset and self.is_number

    def convert(self, raw: object) -> float:
        """Return the value in the field's unit, or NaN where there is no usable one."""
        if self.field.kind is _BOOLEAN:
            return self._convert_state(raw)
        if isinstance(raw, str):
            raw = interpret(raw.strip())
        if type(raw) is not float and type(raw) is not int:
            return math.nan
        try:
            value = float(raw)
        except OverflowError:
            return math.nan
        if self.scale != 1 or self.offset:
            # Rounding keeps 68 °F at exactly 20 °C.
            value = round(value * self.scale + self.offset, 9)
        return value if math.isfinite(value) else math.nan

    def _convert_state(self, raw: object) -> float:
        if self.states:
            raw = dict(self.states).get(state_word(raw), raw)
        if isinstance(raw, str):
            raw = interpret(raw.strip())
        if isinstance(raw, str):
            words = _CONTACT_WORDS if self.field.quantity == "contact" else _ALARM_WORDS
            raw = words.get(raw.lower())
        return float(bool(raw)) if isinstance(raw, int | float) else math.nan

    def named(self, name: str) -> "Meaning":
        field = Field(name, *self.field[1:])
        return Meaning(
            field, self.scale, self.offset, self.certain, self.certainty, self.role, self.states
        )

    def with_certainty(self, certainty: Certainty) -> "Meaning":
        return dataclasses.replace(self, certainty=certainty)

    def with_role(self, role: Role) -> "Meaning":
        return dataclasses.replace(self, role=role)

    def with_states(self, states: dict[object, bool]) -> "Meaning":
        words = tuple((state_word(word), state) for word, state in states.items())
        return dataclasses.replace(self, states=words)


Sample = tuple[Meaning, object]
"""A meaning and the value as it was sent."""


def plain_unit(unit: str) -> str:
    return unit.translate(_UNIT_SPELLING).lower().removeprefix("deg")


def canonical(name: str, quantity: str, unit: str = "") -> Meaning | None:
    """Describe a canonical quantity sent in `unit`, or return None if the unit does not fit.

    >>> canonical("probe", "temperature", "°F").convert(68)
    20.0
    """
    known = QUANTITIES[quantity]
    field = Field(name, quantity, known.unit, known.kind)
    if quantity == "voc":
        # Indices, ppb and µg/m³ do not convert into each other.
        return Meaning(field._replace(unit=unit))
    if not unit:
        return Meaning(field)
    spelled = plain_unit(unit)
    if spelled not in known.scales:
        return None
    offset = _TEMPERATURE_OFFSETS.get(spelled, 0.0) if quantity == "temperature" else 0.0
    return Meaning(field, known.scales[spelled], offset)


def is_canonical(quantity: str) -> bool:
    return quantity in QUANTITIES or quantity in BOOLEAN_CLASSES


def is_switch_state(meaning: Meaning, value: object) -> bool:
    """Many devices call their relay `power`."""
    return meaning.field.quantity == "power" and (
        isinstance(value, bool) or (isinstance(value, str) and value.lower() in ("on", "off"))
    )


def device_class(quantity: str) -> str | None:
    """Home Assistant's device class for a canonical quantity in its canonical unit."""
    if quantity in QUANTITIES:
        return QUANTITIES[quantity].device_class
    return BOOLEAN_CLASSES.get(quantity)
