"""A fast path for devices that send the same flat JSON object again and again, as most do.

After two messages with the same fields, msgspec gets a parser for just that shape, which checks
keys and types in C. Decoding is then about ten times as fast.

It decides nothing itself. A message that does not fit the shape falls back to the plain path in
`objects`, and `tests/formats/test_fast_paths.py` holds both to the same events.
"""

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

import msgspec
from msgspec.structs import astuple

from agent.formats.context import Context
from agent.formats.events import Battery, Reading, Source
from agent.formats.fields.controls import Panel, panel_of
from agent.formats.fields.units import Meaning, Role
from agent.formats.routes import Events
from agent.vocabulary import Kind

# A parser's memory grows with its keys, so they are bounded, and weigh on the cache.
_MAX_KEYS = 100
_KEYS_PER_CACHE_PLACE = 16
_Scalar = str | float | bool | None
_IGNORED_TYPES: dict[type, Any] = {dict: dict[str, _Scalar], list: list[_Scalar]}

_Key = tuple[str, Any]  # with the type of its value


class Member(NamedTuple):
    """What the plain path has made of one key of an object."""

    value: object
    meaning: Meaning
    is_sample: bool


class _Shape(NamedTuple):
    """Devices of one make share this. `keys` are the measurements, the battery's, and the rest.

    `conversions` is None where every value is already a number in its canonical unit.
    """

    keys: tuple[_Key, ...]
    measured: int
    conversions: tuple[Meaning, ...] | None
    battery: tuple[Meaning, ...]
    panel: Panel


class _Parser(NamedTuple):
    """`decode` gives a struct with a shape's keys, in which the others are places."""

    shape: _Shape
    decode: Callable[[bytes], Any]
    measured: slice
    battery: slice | None
    controls: tuple[int, ...]


class Reader:
    """Reads one device's messages of one shape."""

    __slots__ = ("_battery_events", "_battery_values", "_context", "_parser", "_source")

    def __init__(self, context: Context, source: Source, parser: _Parser) -> None:
        self._context = context
        self._source = source
        self._parser = parser
        self._battery_values: tuple[object, ...] = ()
        self._battery_events: tuple[Battery, ...] = ()

    def read(self, payload: bytes, retain: bool) -> Events | None:
        """Return the events of a message, or None if it has another shape."""
        shape, decode, measured, battery, controls = self._parser
        try:
            members = astuple(decode(payload))
        except (msgspec.MsgspecError, ValueError):
            return None
        values = members[measured]
        if shape.conversions is not None:
            values = tuple(map(Meaning.convert, shape.conversions, values))
        events: Events = (Reading(self._source, values, retain),)
        if controls:
            settings = [members[place] for place in controls]
            report = self._context.controls.report
            events = (*report(self._source.device, shape.panel, settings, retain), *events)
        if battery is None or retain:
            return events
        if members[battery] != self._battery_values:
            self._read_battery(members[battery])
        return (*events, *self._battery_events)

    def _read_battery(self, values: tuple[object, ...]) -> None:
        samples = zip(self._parser.shape.battery, values, strict=True)
        events = self._context.batteries.report(self._source.device, samples)
        # That a battery's state is no longer known may be said only once.
        self._battery_values = () if events and events[0].is_void else values
        self._battery_events = events


def reader_for(context: Context, source: Source, members: Mapping[str, Member]) -> Reader | None:
    """Return a reader for objects like the one that gave `source`, if they are simple enough."""
    if len(members) > _MAX_KEYS or (shape := _shape_of(source, members)) is None:
        return None
    parser: _Parser | None = context.shapes.get(shape)
    if parser is None and not context.shapes.full and (parser := _parser_for(shape)):
        context.shapes.put(shape, parser, 1 + len(members) // _KEYS_PER_CACHE_PLACE)
    return None if parser is None else Reader(context, source, parser)


def _shape_of(source: Source, members: Mapping[str, Member]) -> _Shape | None:
    measured: list[str] = []
    battery: list[_Key] = []
    others: list[_Key] = []
    for key, (value, meaning, is_sample) in members.items():
        if meaning.role is Role.IGNORED:
            others.append((key, _IGNORED_TYPES.get(type(value), _Scalar)))
        elif isinstance(value, dict | list):
            return None
        elif meaning.role is not Role.MEASUREMENT:
            # True equals 1, so a change from one to the other would go unnoticed.
            battery.append((key, bool if isinstance(value, bool) else str | float | None))
        elif not is_sample and (value is None or not meaning.certain):
            others.append((key, type(value)))
        elif isinstance(value, float | int):
            measured.append(key)
        else:
            return None
    if len(measured) != len(source.fields):
        return None
    types, conversions = [], []
    for key, field in zip(measured, source.fields, strict=True):
        value, meaning, _ = members[key]
        types.append(_type_of(value, field.kind))
        conversions.append(Meaning(field, meaning.scale, meaning.offset, states=meaning.states))
    is_canonical = set(types) == {float} and all(one.is_identity for one in conversions)
    return _Shape(
        keys=(*zip(measured, types, strict=True), *battery, *others),
        measured=len(measured),
        conversions=None if is_canonical else tuple(conversions),
        battery=tuple(members[key].meaning for key, _ in battery),
        panel=panel_of({key: member.value for key, member in members.items()}),
    )


def _type_of(value: object, kind: Kind) -> Any:
    if isinstance(value, bool):
        return bool
    # Any other number would show that the field is no boolean after all.
    return Literal[0, 1] if kind is Kind.BOOLEAN else float


def _parser_for(shape: _Shape) -> _Parser | None:
    names = [name for name, _ in shape.keys]
    try:
        struct = msgspec.defstruct(
            "Shape",
            [(f"m{place}", kind) for place, (_, kind) in enumerate(shape.keys)],
            rename={f"m{place}": name for place, name in enumerate(names)},
            forbid_unknown_fields=True,
            gc=False,
        )
    except ValueError:  # msgspec takes no key that needs escaping
        return None
    battery_end = shape.measured + len(shape.battery)
    return _Parser(
        shape,
        decode=msgspec.json.Decoder(struct).decode,
        measured=slice(shape.measured),
        battery=slice(shape.measured, battery_end) if shape.battery else None,
        controls=tuple(map(names.index, shape.panel.keys)),
    )
