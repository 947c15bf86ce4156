"""Zigbee2MQTT's device list, and which properties of a device are measurements."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec

from agent.formats.fields.units import BOOLEAN_CLASSES, Meaning, Role, is_canonical, plain_unit
from agent.formats.naming import NO_HINT, Hint, among, classify
from agent.formats.parsing import UnreadableError, check_items
from agent.limits import Limits
from agent.quantities import QUANTITIES
from agent.vocabulary import Certainty


class Property(NamedTuple):
    """`on` and `off` are a binary property's own words, where it has any."""

    hint: Hint
    on: str = ""
    off: str = ""


Exposes = Mapping[str, Property]


class Listed(NamedTuple):
    address: str
    exposes: Exposes


# Devices have countless settings with names like `comfort_temperature`, so without the device
# list only plain names count.
_PLAIN_NAME = re.compile(
    r"(?:(?:local|soil|floor|probe|battery(?=_temp)|produced|consumed|active|total)_)?"
    rf"(?:{'|'.join(QUANTITIES)}|illuminance_lux|voc_index|energy_produced|eco2|contact|occupancy"
    "|presence|water_leak|smoke|gas|carbon_monoxide|tamper|vibration)"
    "(?:_(?:l?[0-9]+|(?:phase_|ph_)?[abc]|left|right))?"
)
# Some vendors file these under diagnostics.
_NEVER_DIAGNOSTIC = ("power", "energy", "tamper")
# Without a unit, these can be a pipe's, a drop detector's, a radio's or a battery's.
_DOUBTFUL = ("pressure", "rain", "frequency", "voltage")
_MAINS = ("power", "current", "energy")
# Timers and positions come from the device, and not from the world around it.
_NO_MEASURE = frozenset(("ms", "s", "sec", "seconds", "min", "minutes", "h", "hours", "d", "%"))
_PIPE_UNITS = ("bar", "psi")
_SETTABLE = 2
_LONGEST_TEXT = 32


class _Expose(msgspec.Struct, gc=False):
    type: str | None = None
    property: str | None = None
    unit: str | None = None
    category: str | None = None
    access: int = 1
    value_on: Any = None
    value_off: Any = None
    features: list["_Expose"] = []


class _Definition(msgspec.Struct, gc=False):
    exposes: list[_Expose] = []


class _Entry(msgspec.Struct, gc=False):
    friendly_name: str
    ieee_address: str | None = None
    definition: _Definition | None = None


_decode = msgspec.json.Decoder(list[_Entry]).decode


def read_inventory(payload: bytes, limits: Limits) -> dict[str, Listed]:
    """Read `bridge/devices` or `bridge/groups`. Devices of one model share their table."""
    check_items(payload, limits.inventory_bytes // 12)
    tables: dict[tuple[tuple[str, Property], ...], Exposes] = {}
    inventory = {}
    try:
        for entry in _decode(payload or b"[]")[: limits.devices]:
            found = tuple(_properties(entry.definition.exposes)) if entry.definition else ()
            if found not in tables:
                tables[found] = _in_context(dict(found))
            inventory[entry.friendly_name] = Listed(entry.ieee_address or "", tables[found])
    except RecursionError:
        raise UnreadableError("too_deep", "JSON is nested too deeply", over_limit=True) from None
    except (msgspec.MsgspecError, ValueError) as error:
        raise UnreadableError("malformed", str(error)[:200]) from None
    return inventory


def _properties(exposes: list[_Expose]) -> Iterator[tuple[str, Property]]:
    for expose in exposes:
        # The members of a composite stand in an object of their own.
        if expose.type != "composite":
            yield from _properties(expose.features)
        if expose.type not in ("numeric", "binary") or not (name := expose.property):
            continue
        # A plain name is a reading even where the device also lets it be written.
        is_plain = _is_plain(name)
        is_setting = expose.category == "config" or (expose.access & _SETTABLE and not is_plain)
        is_diagnostic = expose.category == "diagnostic" and not (
            is_plain and name.startswith(_NEVER_DIAGNOSTIC)
        )
        hint = Hint(
            (expose.unit or "")[:_LONGEST_TEXT],
            boolean=expose.type == "binary",
            ignored=bool(is_setting) or is_diagnostic or name.startswith("action"),
        )
        states = (expose.value_on, expose.value_off)
        words = [word[:_LONGEST_TEXT] if isinstance(word, str) else "" for word in states]
        yield name, Property(hint, *words)


def _in_context(exposes: dict[str, Property]) -> Exposes:
    """Mend what a model's other properties speak against."""
    is_pipe = any(plain_unit(one.hint.unit) in _PIPE_UNITS for one in exposes.values())
    on_battery = "battery" in exposes and not _is_metering(exposes)
    for name, (hint, *_) in exposes.items():
        # A radiator valve infers an open window from its own thermometer.
        is_inferred = "window" in name and "local_temperature" in exposes
        if is_inferred or (name == "voltage" and (on_battery or hint.unit == "mV")):
            exposes[name] = Property(hint._replace(ignored=True))
        elif is_pipe and hint.unit == "kPa":
            exposes[name] = Property(hint._replace(label="pipe"))
    return exposes


def _is_plain(key: str) -> bool:
    return _PLAIN_NAME.fullmatch(key) is not None


def _is_metering(keys: Mapping[str, Any]) -> bool:
    return any(_meaning(key[:64], None).field.quantity in _MAINS for key in keys if _is_plain(key))


def property_meaning(key: str, exposes: Exposes, state: Mapping[str, Any]) -> Meaning:
    """What a property of a device's state means."""
    listed = exposes.get(key)
    meaning = _meaning(key, listed)
    if meaning.role is not Role.MEASUREMENT:
        return meaning
    # Where both come, the first is the sensor's logarithmic number.
    is_raw = key == "illuminance" and ("illuminance_lux" in state or "illuminance_lux" in exposes)
    if is_raw or (key == "voltage" and listed is None and not _is_metering(state)):
        return meaning.with_role(Role.IGNORED)
    if key == "energy" and not (listed and listed.hint.unit):
        in_context = among(meaning.with_certainty(Certainty.GUESSED), state)
        return meaning if in_context.certain else in_context
    return meaning


@lru_cache(maxsize=1024)
def _meaning(key: str, listed: Property | None) -> Meaning:
    hint = listed.hint if listed else NO_HINT
    meaning = classify(key, hint)
    quantity = meaning.field.quantity
    if key in ("power_source", "power_type"):
        return meaning.with_role(Role.EXTERNAL_POWER)
    if meaning.role is Role.BATTERY_LEVEL:
        return meaning.with_role(Role.BATTERY_PERCENT)
    if meaning.role is not Role.MEASUREMENT:
        return meaning
    if hint.boolean:
        is_wanted = quantity in BOOLEAN_CLASSES or key == "rain"
    else:
        is_measure = is_canonical(quantity) or hint.unit.lower() not in _NO_MEASURE
        is_wanted = bool(hint.unit) and is_measure
    if not is_wanted and not _is_plain(key):
        return meaning.with_role(Role.IGNORED)
    # Some definitions call `CLOSE` a window's on state, so the usual words come first.
    if (
        listed
        and listed.on
        and math.isnan(meaning.convert(listed.on) + meaning.convert(listed.off))
    ):
        return meaning.with_states({listed.on: True, listed.off: False})
    if quantity in QUANTITIES and not hint.unit and quantity not in _DOUBTFUL:
        return meaning.with_certainty(Certainty.KNOWN)
    return meaning
