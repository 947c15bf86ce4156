"""Zigbee2MQTT's device list, and which properties of a device are measurements."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec

from agent.formats.naming import Hint, measurement
from agent.formats.parsing import UnreadableError, check_items
from agent.formats.quantities import QUANTITIES, Meaning
from agent.limits import Limits

Exposes = Mapping[str, str | None]
"""The unit of each numeric property, or None where it is a setting or a diagnostic."""

# Devices have countless settings with names like `comfort_temperature`, so without the device
# list only plain names count.
_PLAIN_NAME = re.compile(
    rf"(?:(?:local|soil|produced|consumed|active|total)_)?(?:{'|'.join(QUANTITIES)}"
    "|illuminance_lux|voc_index|contact|occupancy|presence|water_leak|smoke|gas|carbon_monoxide"
    "|vibration)(?:_(?:l?[0-9]+|(?:phase_)?[abc]|left|right))?"
)
_MAINS = frozenset({"power", "current", "energy", "power_a", "power_l1", "active_power"})
_AIR_UNITS = ("ppm", "ppb", "µg/m³", "mg/m³")
_SETTABLE = 2


class _Expose(msgspec.Struct, gc=False):
    type: str | None = None
    property: str | None = None
    unit: str | None = None
    category: str | None = None
    access: int = 1
    features: list["_Expose"] = []


class _Definition(msgspec.Struct, gc=False):
    exposes: list[_Expose] = []


class _Entry(msgspec.Struct, gc=False):
    friendly_name: str
    definition: _Definition | None = None


_decode = msgspec.json.Decoder(list[_Entry]).decode


def read_inventory(payload: bytes, limits: Limits) -> dict[str, Exposes]:
    """Read `bridge/devices` or `bridge/groups`. Devices of one model share their table."""
    check_items(payload, limits.inventory_bytes // 12)
    tables: dict[tuple[tuple[str, str | None], ...], Exposes] = {}
    inventory = {}
    try:
        for entry in _decode(payload or b"[]")[: limits.devices]:
            units = tuple(_units(entry.definition.exposes)) if entry.definition else ()
            inventory[entry.friendly_name] = tables.setdefault(units, dict(units))
    except RecursionError:
        raise UnreadableError("too_deep", "JSON is nested too deeply", over_limit=True) from None
    except (msgspec.MsgspecError, ValueError) as error:
        raise UnreadableError("malformed", str(error)[:200]) from None
    return inventory


def _units(exposes: list[_Expose]) -> Iterator[tuple[str, str | None]]:
    for expose in exposes:
        yield from _units(expose.features)
        if expose.type == "numeric" and expose.property:
            # A plain name is a reading even where the device also lets it be written.
            settable = expose.access & _SETTABLE and not _PLAIN_NAME.fullmatch(expose.property)
            is_reading = not settable and expose.category not in ("diagnostic", "config")
            yield expose.property, (expose.unit or "")[:32] if is_reading else None


def property_meaning(key: str, exposes: Exposes, state: Mapping[str, Any]) -> Meaning | None:
    """What a property of a device's state means, or None if it is no measurement."""
    if key == "illuminance" and "illuminance_lux" in state:
        return None
    is_plain = _PLAIN_NAME.fullmatch(key) is not None
    if key not in exposes:
        is_battery = key == "voltage" and _MAINS.isdisjoint(state)
        return measurement(key) if is_plain and not is_battery else None
    unit = exposes[key]
    if unit is None or (key == "voltage" and unit == "mV"):
        return None
    meaning = measurement(key, Hint(unit))
    is_known = meaning and unit and (meaning.field.quantity in QUANTITIES or unit in _AIR_UNITS)
    return meaning if is_plain or is_known else None
