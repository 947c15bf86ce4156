"""Reads JSON objects of measurements, quickly where a device keeps to one shape."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import astuple

from agent.formats.context import Context, Sample
from agent.formats.events import Reading, Source
from agent.formats.parsing import interpret
from agent.formats.quantities import Meaning, is_switch_state
from agent.formats.routes import Events, Route

_Scalar = str | float | bool | None
_SKIPPED: dict[type, Any] = {dict: dict[str, _Scalar], list: list[_Scalar]}
_MISMATCH = (msgspec.MsgspecError, ValueError)
_MOST_KEYS = 100


class _Shape(NamedTuple):
    """A parser for objects with exactly these keys and types, the measurements first."""

    decode: Callable[[bytes], Any]
    measured: slice
    conversions: tuple[Meaning, ...] | None


class ObjectRoute(Route):
    """A topic whose payloads are JSON objects from one device.

    After two messages with the same fields, msgspec gets a parser for just that shape, which
    checks keys and types in C. Whatever it rejects takes the general way, with the same result.
    """

    __slots__ = ("_shape", "_source", "context")
    device: str

    def __init__(self, context: Context, device: str) -> None:
        self.device = device
        self.context = context
        self._shape: _Shape | None = None
        self._source: Source = _NO_SOURCE

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        if self._shape is None:
            return self.read_any(payload, retain)
        decode, measured, conversions = self._shape
        try:
            values = astuple(decode(payload))[measured]
        except _MISMATCH:
            self._shape = None
            return self.read_any(payload, retain)
        if conversions is not None:
            values = tuple(map(Meaning.convert, conversions, values))
        return (Reading(self._source, values, retain),)

    def read_any(self, payload: bytes, retain: bool) -> Events:
        """Read a payload of any shape; objects go on to `read_document`."""
        raise NotImplementedError

    def meaning(self, key: str, document: dict[str, Any]) -> Meaning | None:
        """What a key means, or None to skip it. It may depend on other keys, never on values."""
        return self.context.meaning(key)

    def read_document(
        self, document: dict[str, Any], retain: bool, gateway: str | None = None
    ) -> Reading:
        reading = self.context.reading(self.device, self._samples(document), retain, gateway)
        if reading.source is not self._source:
            self._source = reading.source if self.context.is_kept(reading.source) else _NO_SOURCE
        elif reading.values:
            self._shape = self._shape_of(document)
        return reading

    def _samples(self, document: dict[str, Any], parent: str = "") -> Iterator[Sample]:
        for key, value in document.items():
            meaning = self.meaning(key, document)
            if meaning is None:
                continue
            if parent:
                meaning = meaning.named(parent + meaning.field.name)
            if isinstance(value, float | int | str | None):
                if sample := self.sample(meaning, value):
                    yield sample
            elif isinstance(value, list):
                for index, item in enumerate(value):
                    if isinstance(item, float | int):
                        yield meaning.named(f"{meaning.field.name}.{index}"), item
            elif isinstance(value.get("value", ()), float | int | None):
                yield from self._value_with_unit(key, meaning, value)
            else:
                name = self.context.check_name(meaning.field.name)
                yield from self._samples(value, f"{name}.")

    def sample(self, meaning: Meaning, value: object) -> Sample | None:
        """Decide whether a scalar under a meaningful key is a measurement."""
        if is_switch_state(meaning, value):
            return None
        if isinstance(value, float | int):
            return meaning, value
        if not meaning.certain:
            return self.lapsed(meaning) if value is None else None
        is_word = isinstance(value, str) and isinstance(interpret(value.strip()), str)
        is_guess = meaning.field.name.lower() != meaning.field.quantity
        if is_word and is_guess and math.isnan(meaning.convert(value)):
            return self.lapsed(meaning)  # such as "temperature_sensor": "internal"
        return meaning, value

    def lapsed(self, meaning: Meaning) -> Sample | None:
        """A failed read, if the field was in the message before."""
        name = meaning.field.name
        before = next((field for field in self._source.fields if field.name == name), None)
        return (Meaning(before), None) if before else None

    def _value_with_unit(
        self, key: str, meaning: Meaning, entry: dict[str, Any]
    ) -> Iterator[Sample]:
        unit = entry.get("unit")
        if isinstance(unit, str) and (with_unit := self.context.meaning(f"{key} [{unit}]")):
            meaning = with_unit.named(meaning.field.name)
        if sample := self.sample(meaning, entry["value"]):
            yield sample

    def _shape_of(self, document: dict[str, Any]) -> _Shape | None:
        if len(document) > _MOST_KEYS:
            return None
        measured: list[tuple[str, Any]] = []
        skipped: list[tuple[str, Any]] = []
        conversions = []
        for key, value in document.items():
            meaning = self.meaning(key, document)
            if meaning is None:
                skipped.append((key, _SKIPPED.get(type(value), _Scalar)))
            elif isinstance(value, dict | list):
                return None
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
            Meaning(field, meaning.scale, meaning.offset)
            for field, meaning in zip(fields, conversions, strict=True)
        )
        plain = all(
            meaning.is_identity and kind is float
            for meaning, (_, kind) in zip(plan, measured, strict=True)
        )
        return _shared_shape(
            self.context, (*measured, *skipped), len(plan), None if plain else plan
        )


_NO_SOURCE = Source("", ())


def _shared_shape(
    context: Context,
    members: tuple[tuple[str, Any], ...],
    count: int,
    conversions: tuple[Meaning, ...] | None,
) -> _Shape | None:
    key = (members, count, conversions)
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
    shape = _Shape(msgspec.json.Decoder(struct).decode, slice(count), conversions)
    context.shapes.put(key, shape, 1 + len(members) // 16)
    return shape
