"""How a sender's values become those of a canonical quantity in its unit."""

import dataclasses
import math
from enum import Enum, auto

from agent.formats.parsing import interpret, state_word
from agent.quantities import BOOLEANS, QUANTITIES
from agent.vocabulary import Certainty, Field, Kind

BOOLEAN_CLASSES = {name: known.device_class for name, known in BOOLEANS.items()}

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
    EXTERNAL_POWER = auto()  # a boolean, or a word such as `usb`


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


INVALID = object()
"""Stands in a sample for a null that means "no value for now", and not a failed read."""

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
    return Meaning(field, known.scales[spelled], known.offsets.get(spelled, 0.0))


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
