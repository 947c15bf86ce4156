"""What all generations of Shelly have in common."""

import re
from functools import lru_cache

from agent.formats.fields.relays import Relay
from agent.formats.fields.units import Meaning, Role
from agent.formats.naming import classify, describe, known

POWER = known("power")
ENERGY = known("energy", unit="Wh")
RETURNED_ENERGY = known("returned_energy", "energy", "Wh")
ELECTRIC = {
    "voltage": known("voltage"),
    "current": known("current"),
    "pf": known("power_factor"),
    "freq": known("frequency"),
}
BATTERY = classify("battery_percent")
EXTERNAL_POWER = describe("external_power").with_role(Role.EXTERNAL_POWER)

_BATTERY_MODEL = re.compile(r"shelly(?:plus)?(?:ht|flood|smoke|dw|motion|button)", re.IGNORECASE)


def is_battery_model(name: str) -> bool:
    return _BATTERY_MODEL.search(name) is not None


@lru_cache(maxsize=64)
def relay_of(channel: str, *, is_metered: bool) -> Relay:
    """An energy meter's clamps have the same names, so a relay must have shown its own meter."""
    meters = (numbered(one, channel).field.name for one in (POWER, ELECTRIC["current"]))
    return Relay(channel, tuple(meters) if is_metered else ())


def numbered(meaning: Meaning, channel: str | None) -> Meaning:
    return meaning if channel in (None, "0") else meaning.named(f"{meaning.field.name}.{channel}")
