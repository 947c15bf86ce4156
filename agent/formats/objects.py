"""Reads JSON objects of measurements, quickly where a device keeps to one shape."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

import msgspec
from msgspec.structs import astuple

from agent.formats.context import Context
from agent.formats.events import Battery, Reading, Source
from agent.formats.fields.controls import Panel, panel_of
from agent.formats.fields.units import Meaning, Role, Sample, is_switch_state
from agent.formats.naming import Hint, among, classify, classify_within, is_of_a_part
from agent.formats.parsing import interpret
from agent.formats.routes import Events, Route
from agent.vocabulary import Certainty, Kind

_Scalar = str | float | bool | None
_SKIPPED: dict[type, Any] = {dict: dict[str, _Scalar], list: list[_Scalar]}
_MISMATCH = (msgspec.MsgspecError, ValueError)
_MAX_KEYS = 100
_AMOUNT = re.compile(r"(-?[0-9]{1,15}(?:\.[0-9]{1,15})?) ?([^\s0-9.,:+-][^\s]{0,7})")
_BATTERY_MEMBERS = ("percent", "percentage", "level", "value")


class _Shape(NamedTuple):
    """A parser for objects with exactly these keys and types: measurements, battery, the rest."""

    decode: Callable[[bytes], Any]
    measured: slice
    conversions: tuple[Meaning, ...] | None
    charge: slice | None
    battery: tuple[Meaning, ...]
    panel: Panel
    panel_places: tuple[int, ...]


class ObjectRoute(Route):
    """A topic whose payloads are JSON objects from one device.

    After two messages with the same fields, msgspec gets a parser for just that shape, which
    checks keys and types in C. Whatever it rejects takes the general way, with the same result.
    """

    __slots__ = ("_battery", "_charge", "_shape", "_source", "context")
    device: str

    def __init__(self, context: Context, device: str) -> None:
        self.device = device
        self.context = context
        self._shape: _Shape | None = None
        self._source: Source = _NO_SOURCE
        self._charge: tuple[object, ...] = ()
        self._battery: tuple[Battery, ...] = ()

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        if self._shape is None:
            return self.read_any(payload, retain)
        decode, measured, conversions, charge, battery, panel, places = self._shape
        try:
            members = astuple(decode(payload))
        except _MISMATCH:
            self._shape = None
            return self.read_any(payload, retain)
        values = members[measured]
        if conversions is not None:
            values = tuple(map(Meaning.convert, conversions, values))
        events: Events = (Reading(self._source, values, retain),)
        if places:
            settings = [members[place] for place in places]
            events = (*self.context.controls.report(self.device, panel, settings, retain), *events)
        if charge is None or retain:
            return events
        if members[charge] != self._charge:
            self._charge = members[charge]
            samples = zip(battery, self._charge, strict=True)
            self._battery = self.context.batteries.report(self.device, samples)
            if self._battery and self._battery[0].is_void:
                self._charge = ()  # it may be said only once
        return (*events, *self._battery)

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
        elif source.fields:
            self._shape, self._charge = self._shape_of(document), ()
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

    def _shape_of(self, document: dict[str, Any]) -> _Shape | None:
        if len(document) > _MAX_KEYS:
            return None
        measured: list[tuple[str, Any]] = []
        charge: list[tuple[str, Any]] = []
        skipped: list[tuple[str, Any]] = []
        conversions, battery = [], []
        for key, value in document.items():
            meaning = self.context.stated(self.device, self.meaning(key, document))
            if meaning.role is Role.IGNORED:
                skipped.append((key, _SKIPPED.get(type(value), _Scalar)))
            elif isinstance(value, dict | list):
                return None
            elif meaning.role is not Role.MEASUREMENT:
                charge.append((key, _Scalar))
                battery.append(meaning)
            elif self.sample(meaning, value) is None and (value is None or not meaning.certain):
                skipped.append((key, type(value)))
            elif isinstance(value, float | int):
                measured.append((key, bool if isinstance(value, bool) else float))
                conversions.append(meaning)
            else:
                return None
        fields = self._source.fields
        if len(measured) != len(fields):
            return None
        plan = tuple(
            Meaning(field, meaning.scale, meaning.offset, states=meaning.states)
            for field, meaning in zip(fields, conversions, strict=True)
        )
        # Any other number would show that the field is no boolean after all.
        measured = [
            (key, Literal[0, 1] if kind is float and field.kind is Kind.BOOLEAN else kind)
            for field, (key, kind) in zip(fields, measured, strict=True)
        ]
        plain = all(
            meaning.is_identity and kind is float
            for meaning, (_, kind) in zip(plan, measured, strict=True)
        )
        members = (*measured, *charge, *skipped)
        needed = None if plain else plan
        panel = panel_of(document)
        return _shared_shape(self.context, members, len(plan), needed, tuple(battery), panel)


def _amount(key: str, parent: str, meaning: Meaning, text: str) -> Sample | None:
    """Read text such as `21.5 °C`, if its unit suits the quantity that the key names."""
    if not (meaning.certain and meaning.is_number and (found := _AMOUNT.fullmatch(text))):
        return None
    with_unit = classify(key, Hint(found[2], label=parent))
    if with_unit.field[1:] != meaning.field[1:]:
        return None
    return with_unit.named(meaning.field.name), float(found[1])


def _unmeasured(meaning: Meaning, value: object) -> Iterator[Sample]:
    if not isinstance(value, dict):
        yield meaning, value
    elif value.get("unit", "%") == "%":
        yield from ((meaning, value[key]) for key in _BATTERY_MEMBERS if key in value)


_NO_SOURCE = Source("", ())


def _shared_shape(
    context: Context,
    members: tuple[tuple[str, Any], ...],
    count: int,
    conversions: tuple[Meaning, ...] | None,
    battery: tuple[Meaning, ...],
    panel: Panel,
) -> _Shape | None:
    key = (members, count, conversions, battery, panel)
    shape: _Shape | None = context.shapes.get(key)
    if shape is not None or context.shapes.full:
        return shape
    try:
        struct = msgspec.defstruct(
            "Shape",
            [(f"m{index}", kind) for index, (_, kind) in enumerate(members)],
            rename={f"m{index}": name for index, (name, _) in enumerate(members)},
            forbid_unknown_fields=True,
            gc=False,
        )
    except ValueError:  # msgspec takes no key that needs escaping
        return None
    charge = slice(count, count + len(battery)) if battery else None
    places = tuple(map([name for name, _ in members].index, panel.keys))
    decode = msgspec.json.Decoder(struct).decode
    shape = _Shape(decode, slice(count), conversions, charge, battery, panel, places)
    context.shapes.put(key, shape, 1 + len(members) // 16)
    return shape
