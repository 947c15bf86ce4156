"""What the user states about fields under `[inputs.fields]`, and the lines that would do so."""

from collections.abc import Mapping
from typing import Self

from pydantic import Field, model_validator

from agent.formats.cache import Cache
from agent.formats.fields.units import BOOLEAN_CLASSES, Meaning, Role, canonical
from agent.formats.naming import Hint, describe, known, unrecognised
from agent.formats.patterns import any_of
from agent.quantities import QUANTITIES
from agent.section import Section
from agent.vocabulary import Certainty, Kind

TABLE = "[inputs.fields]"
# The unit that a sender most often means when it is not the canonical one.
_OTHER_UNIT = {
    "temperature": "°F",
    "pressure": "bar",
    "power": "kW",
    "voltage": "mV",
    "current": "mA",
    "energy": "Wh",
    "rain": "in",
    "wind_speed": "km/h",
    "wind_gust": "km/h",
}


class Statement(Section):
    """What a field is, whatever its name or its sender says."""

    quantity: str = Field(
        "", max_length=64, description="A known quantity, or any other word to have it not judged"
    )
    unit: str = Field("", max_length=32, description="The unit in which the device sends it")
    ignore: bool = Field(False, description="Leave it out; false reads a field that is left out")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.model_fields_set:
            raise ValueError("state a quantity, a unit or ignore")
        if self.ignore and (self.quantity or self.unit):
            raise ValueError("an ignored field takes no quantity or unit")
        if not (self.quantity + self.unit).isprintable():
            raise ValueError("the quantity and the unit must be printable text")
        quantity = self.quantity.lower()
        if quantity in QUANTITIES and canonical("", quantity, self.unit) is None:
            raise ValueError(
                f"{quantity} cannot be converted from {self.unit!r}, only from "
                f"{', '.join(QUANTITIES[quantity].scales)}; to pass it on unjudged, state the "
                "unit alone"
            )
        if quantity in BOOLEAN_CLASSES and self.unit:
            raise ValueError(f"{quantity} is true or false, and has no unit")
        return self


class Statements:
    """Applies the statements. One that names its field beats a pattern, then the first counts."""

    def __init__(
        self,
        table: Mapping[str, Mapping[str, Statement]],
        found: Cache[tuple[str, str], list[tuple[Statement, bool]]],
    ) -> None:
        self._found = found
        self._rules = [
            (any_of([device]), any_of([name]), device, name, statement)
            for device, fields in table.items()
            for name, statement in fields.items()
        ]

    def apply(self, device: str, meaning: Meaning) -> Meaning:
        return self.resolve(device, meaning)[0]

    def resolve(self, device: str, meaning: Meaning) -> tuple[Meaning, Statement | None]:
        """Return the meaning as stated, and the statement that made it so."""
        key = (device, meaning.field.name)
        matches = self._found.get(key)
        if matches is None:
            matches = self._found.put(key, self._matches(*key))
        for statement, is_exact in matches:
            if stated := _restate(meaning, statement, is_exact):
                return stated, statement
        return meaning, None

    def _matches(self, device: str, name: str) -> list[tuple[Statement, bool]]:
        rules = [rule for rule in self._rules if rule[0].match(device) and rule[1].match(name)]
        rules.sort(key=lambda rule: (rule[3] != name, rule[2] != device))
        return [(statement, field == name) for *_, field, statement in rules]


def _restate(meaning: Meaning, statement: Statement, is_exact: bool) -> Meaning | None:
    """None where a pattern does not apply: it revives no field, and overrules no declared unit."""
    if statement.ignore:
        return meaning.with_role(Role.IGNORED)
    if meaning.role is not Role.MEASUREMENT and not is_exact:
        return None
    if statement.quantity:
        stated = _as_quantity(meaning, statement.quantity.lower(), statement.unit)
    elif not statement.unit:
        return meaning.with_role(Role.MEASUREMENT)
    else:
        stated = _in_unit(meaning, statement.unit)
        quantity = meaning.field.quantity
        # Any unit fits an index of volatile compounds.
        fits = stated.field.quantity == quantity != "voc" and quantity in QUANTITIES
        if not is_exact and (not fits or meaning.certainty is Certainty.DECLARED):
            return None
    return stated.with_certainty(Certainty.DECLARED)


def _as_quantity(meaning: Meaning, quantity: str, unit: str) -> Meaning:
    field = meaning.field
    if quantity == field.quantity and not unit:
        return meaning.with_role(Role.MEASUREMENT)
    if field.kind is Kind.BOOLEAN and quantity not in QUANTITIES and not unit:
        return Meaning(field._replace(quantity=quantity), states=meaning.states)
    # An unrecognised field is still in the sender's unit.
    if not unit and field.quantity not in QUANTITIES:
        is_fitting = quantity not in QUANTITIES or canonical(field.name, quantity, field.unit)
        unit = field.unit if is_fitting else ""
    return known(field.name, quantity, unit)


def _in_unit(meaning: Meaning, unit: str) -> Meaning:
    name, quantity = meaning.field[:2]
    if quantity in QUANTITIES:
        return canonical(name, quantity, unit) or unrecognised(name, name, Hint(unit))
    return describe(name, Hint(unit, label=quantity)).named(name)


def setting_line(device: str, field_name: str, **statement: str | bool) -> str:
    """A line for `[inputs.fields]`.

    >>> print(setting_line("loft", "air.temp", unit="°F"))
    "loft"."air.temp" = { unit = "°F" }
    """
    values = ", ".join(f"{key} = {_toml(value)}" for key, value in statement.items())
    return f"{_toml(device)}.{_toml(field_name)} = {{ {values} }}"


def settling_line(device: str, field_name: str, quantity: str) -> str:
    """The line that most likely mends a wrong guess of this quantity."""
    if quantity in _OTHER_UNIT:
        return setting_line(device, field_name, unit=_OTHER_UNIT[quantity])
    return setting_line(device, field_name, quantity="other")


def settling_hint(device: str, field_name: str, quantity: str = "") -> str:
    """One sentence on how to settle a guess. Without `quantity`, the name has to tell it."""
    line = settling_line(device, field_name, quantity or describe(field_name).field.quantity)
    return (
        f"To settle it, state its true unit or quantity under {TABLE} with a line such as {line}, "
        "or write { ignore = true } there."
    )


def _toml(value: str | bool) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f'"{"".join(map(_escape, value))}"'


def _escape(character: str) -> str:
    if character in '"\\':
        return f"\\{character}"
    return character if character.isprintable() else f"\\U{ord(character):08X}"
