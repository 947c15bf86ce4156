"""Settles a guess by the type of the values that arrive."""

import math

from agent.formats.cache import Cache
from agent.formats.fields.units import STATE_WORDS, Meaning, is_switch_state
from agent.formats.naming import as_boolean, unrecognised
from agent.formats.parsing import interpret
from agent.vocabulary import Certainty, Kind


class ValueTypes:
    """A `rain` that is true or false is no gauge, and a `smoke` of 120 is no alarm.

    What a field has carried is remembered, because text in its place is then a failed read, and
    because an analogue level passes through 0 and 1.
    """

    def __init__(self, carried: Cache[tuple[str, str], Kind]) -> None:
        self._carried = carried

    def settle(self, device: str, meaning: Meaning, raw: object) -> Meaning | None:
        """What a guessed field means, given this value; None if it is no measurement."""
        name = meaning.field.name
        if not meaning.certain:
            return as_boolean(name) if isinstance(raw, bool) else meaning
        before = self._carried.get((device, name))
        if type(raw) in (int, float) and before is Kind.LEVEL and meaning.is_number:
            return meaning
        if is_switch_state(meaning, raw):
            return None
        value = interpret(raw.strip()) if isinstance(raw, str) else raw
        kind = Kind.LEVEL if before is Kind.LEVEL else _kind_of(meaning, value) or before
        if kind is None:
            return meaning if value is None else None
        if kind is not before:
            self._carried.put((device, name), kind)
        if meaning.field.kind is not Kind.BOOLEAN:
            return meaning if kind is Kind.LEVEL else as_boolean(name)
        if kind is Kind.BOOLEAN:
            return meaning.with_certainty(Certainty.KNOWN)
        return unrecognised(name, f"{meaning.field.quantity}_level")


def _kind_of(meaning: Meaning, value: object) -> Kind | None:
    expects_state = meaning.field.kind is Kind.BOOLEAN
    if isinstance(value, bool):
        return Kind.BOOLEAN
    if isinstance(value, int | float):
        return Kind.BOOLEAN if expects_state and value in (0, 1) else Kind.LEVEL
    if not isinstance(value, str):
        return None
    is_state = not math.isnan(meaning.convert(value)) or (
        not expects_state and value.lower() in STATE_WORDS
    )
    return Kind.BOOLEAN if is_state else None
