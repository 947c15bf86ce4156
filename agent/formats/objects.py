"""Reads JSON objects of measurements."""

import math
import re
from collections.abc import Iterator
from typing import Any

from agent.formats import fast_json
from agent.formats.context import Context
from agent.formats.events import Battery, Reading, Source
from agent.formats.fields.controls import panel_of
from agent.formats.fields.units import Meaning, Role, Sample, is_switch_state
from agent.formats.naming import Hint, among, classify, classify_within, is_of_a_part
from agent.formats.parsing import interpret
from agent.formats.routes import Events, Route
from agent.vocabulary import Certainty

_AMOUNT = re.compile(r"(-?[0-9]{1,15}(?:\.[0-9]{1,15})?) ?([^\s0-9.,:+-][^\s]{0,7})")
_BATTERY_MEMBERS = ("percent", "percentage", "level", "value")
_NO_SOURCE = Source("", ())


class ObjectRoute(Route):
    """A topic whose payloads are JSON objects from one device.

    The rules of decoding are here. `fast_json` repeats their outcome for a shape that recurs.
    """

    __slots__ = ("_fast", "_source", "context")
    device: str

    def __init__(self, context: Context, device: str) -> None:
        self.device = device
        self.context = context
        self._fast: fast_json.Reader | None = None
        self._source: Source = _NO_SOURCE

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        if self._fast is not None:
            if (events := self._fast.read(payload, retain)) is not None:
                return events
            self._fast = None
        return self.read_any(payload, retain)

    def read_any(self, payload: bytes, retain: bool) -> Events:
        """Read a payload of any shape; objects go on to `read_document`."""
        raise NotImplementedError

    def meaning(self, key: str, document: dict[str, Any]) -> Meaning:
        """What a key means. It may depend on other keys, never on values."""
        return among(self.context.meaning(key), document)

    def nested_meaning(self, parent: str, key: str, document: dict[str, Any]) -> Meaning:
        return among(classify_within(parent, self.context.check_name(key)), document)

    def read_document(
        self, document: dict[str, Any], retain: bool, gateway: str | None = None
    ) -> tuple[Reading, *tuple[Battery, ...]]:
        events = self.context.events(self.device, self._samples(document), retain, gateway)
        source = events[0].source
        if source is not self._source:
            self._source = source if self.context.is_kept(source) else _NO_SOURCE
        elif source.fields and self.context.fast_paths:
            self._fast = fast_json.reader_for(self.context, source, self._members(document))
        return events

    def read_controls(self, document: dict[str, Any], retain: bool) -> Events:
        """What an object says of heating and of relays. It goes before the reading."""
        panel = panel_of(document)
        settings = [document[key] for key in panel.keys]
        return self.context.controls.report(self.device, panel, settings, retain)

    def _samples(self, document: dict[str, Any], parent: str = "") -> Iterator[Sample]:
        context = self.context
        for key, value in document.items():
            if parent:
                meaning = self.nested_meaning(parent, key, document)
            else:
                meaning = self.meaning(key, document)
            meaning = context.stated(self.device, meaning)
            if meaning.role is not Role.MEASUREMENT:
                yield from _unmeasured(meaning, value)
                if meaning.role is Role.BATTERY_LEVEL and isinstance(value, dict):
                    inner = self._samples(value, context.check_name(meaning.field.name))
                    yield from (sample for sample in inner if is_of_a_part(sample[0]))
            elif isinstance(value, str) and (amount := _amount(key, parent, meaning, value)):
                yield amount
            elif isinstance(value, float | int | str | None):
                if sample := self.sample(meaning, value):
                    yield sample
            elif isinstance(value, list):
                for index, item in enumerate(value):
                    if isinstance(item, float | int):
                        yield meaning.named(f"{meaning.field.name}.{index}"), item
            elif isinstance(value.get("value", ()), float | int | None):
                yield from self._value_with_unit(key, parent, meaning, value)
            else:
                yield from self._samples(value, context.check_name(meaning.field.name))

    def sample(self, meaning: Meaning, value: object) -> Sample | None:
        """Decide whether a scalar under a meaningful key is a measurement."""
        if is_switch_state(meaning, value):
            return None
        if isinstance(value, float | int):
            return meaning, value
        if not meaning.certain:
            return self.lapsed(meaning) if value is None else None
        is_word = isinstance(value, str) and isinstance(interpret(value.strip()), str)
        is_named = meaning.field.name.lower() == meaning.field.quantity
        # A guess is settled later, by what it has carried.
        is_sure = meaning.certainty is not Certainty.GUESSED
        if is_word and is_sure and not is_named and math.isnan(meaning.convert(value)):
            return self.lapsed(meaning)  # such as "temperature_sensor": "internal"
        return meaning, value

    def lapsed(self, meaning: Meaning) -> Sample | None:
        """A failed read, if the field was in the message before."""
        source = self._source
        for place, field in enumerate(source.fields):
            if field.name == meaning.field.name:
                certainty = source.certainties[place] if source.certainties else Certainty.KNOWN
                return Meaning(field, certainty=certainty), None
        return None

    def _value_with_unit(
        self, key: str, parent: str, meaning: Meaning, entry: dict[str, Any]
    ) -> Iterator[Sample]:
        unit = entry.get("unit")
        if isinstance(unit, str):
            self.context.check_name(f"{key} [{unit}]")
            with_unit = classify(key, Hint(unit.strip(), label=parent))
            if with_unit.role is Role.MEASUREMENT:
                meaning = with_unit.named(meaning.field.name)
        if sample := self.sample(meaning, entry["value"]):
            yield sample

    def _members(self, document: dict[str, Any]) -> dict[str, fast_json.Member]:
        members = {}
        for key, value in document.items():
            meaning = self.context.stated(self.device, self.meaning(key, document))
            is_sample = meaning.role is Role.MEASUREMENT and self.sample(meaning, value) is not None
            members[key] = fast_json.Member(value, meaning, is_sample)
        return members


def _amount(key: str, parent: str, meaning: Meaning, text: str) -> Sample | None:
    """Read text such as `21.5 °C`, if its unit suits the quantity that the key names."""
    if not (meaning.certain and meaning.is_number and (found := _AMOUNT.fullmatch(text))):
        return None
    with_unit = classify(key, Hint(found[2], label=parent))
    if with_unit.named(meaning.field.name).field != meaning.field:
        return None
    return with_unit.named(meaning.field.name), float(found[1])


def _unmeasured(meaning: Meaning, value: object) -> Iterator[Sample]:
    if not isinstance(value, dict):
        yield meaning, value
    elif value.get("unit", "%") == "%":
        yield from ((meaning, value[key]) for key in _BATTERY_MEMBERS if key in value)
