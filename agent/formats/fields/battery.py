"""Which fields tell of a device's battery, and what they say."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from agent.formats.cache import Cache
from agent.formats.events import Battery
from agent.formats.fields.units import Role, Sample
from agent.formats.parsing import interpret

_BATTERY = r"(?:battery|batt|bat)"
_NAMES = {
    Role.BATTERY_PERCENT: re.compile(rf"{_BATTERY}(?:level)?(?:percent|percentage|pct|perc)"),
    Role.BATTERY_LEVEL: re.compile(rf"{_BATTERY}(?:level|value)?"),
    Role.BATTERY_LOW: re.compile(rf"{_BATTERY}(?:is)?low|low{_BATTERY}"),
    Role.BATTERY_OK: re.compile(rf"{_BATTERY}ok"),
}
_STATE = re.compile(rf"{_BATTERY}(?:state|status)")
_IS_LOW = dict.fromkeys(("low", "critical", "empty"), True)
_IS_LOW |= dict.fromkeys(("ok", "normal", "good", "medium", "middle", "high", "full"), False)
# A full car battery. Below this, a number with a fraction is taken for volts.
_MAX_VOLTS = 15
# Up to here a whole number is likelier a cell's voltage, a flag or bars than a first charge.
MAX_CELL_VOLTS = 4
_CABLES = frozenset(("mains", "usb", "ac", "dc", "external"))


def battery_role(tokens: list[str], unit: str, device_class: str, is_boolean: bool) -> Role | None:
    """What a field says of the battery, or None if it says nothing that can be used."""
    name = "".join(tokens)
    role = next((role for role, names in _NAMES.items() if names.fullmatch(name)), None)
    if device_class == "battery" and is_boolean:
        return Role.BATTERY_LOW
    if device_class == "battery" or role is Role.BATTERY_LEVEL or unit == "%EL":
        if unit:
            return Role.BATTERY_PERCENT if unit in ("%", "%EL") else None
        return Role.BATTERY_PERCENT if device_class == "battery" else Role.BATTERY_LEVEL
    return Role.BATTERY_STATE if _STATE.fullmatch(name) else role


@dataclass(slots=True)
class _Supply:
    in_volts: bool | None = None  # what an unlabelled `battery` has shown itself to be
    was_presumed: bool = False  # it was passed on as a charge before that
    is_external: bool = False
    reads_zero: bool = False


class Batteries:
    """Remembers how each device is powered, and whose `battery` is a voltage."""

    def __init__(self, supplies: Cache[str, _Supply]) -> None:
        self._supplies = supplies

    def report(self, device: str, samples: Iterable[Sample]) -> tuple[Battery, ...]:
        """Of several batteries in one message, the weakest counts."""
        supply = self._supplies.get(device) or self._supplies.put(device, _Supply())
        percents: list[float] = []
        lows: list[bool] = []
        for meaning, raw in samples:
            role = meaning.role
            value = interpret(raw.strip()) if isinstance(raw, str) else raw
            if role is Role.EXTERNAL_POWER:
                supply.is_external = _is_external(value)
            elif isinstance(value, str):
                if value.lower() in _IS_LOW:
                    lows.append(_IS_LOW[value.lower()])
            elif not isinstance(value, int | float) or not 0 <= value <= 100:
                continue
            elif role is Role.BATTERY_LOW:
                lows.append(bool(value))
            elif role is Role.BATTERY_OK and value in (0, 1):
                lows.append(not value)
            elif role is Role.BATTERY_OK and value < 1:
                percents.append(round(100.0 * value, 1))  # rtl_433 sends a level as a fraction
            elif not isinstance(value, bool) and _is_percent(supply, role, value):
                percents.append(float(value))
        if percents:
            supply.reads_zero = min(percents) == 0
        # On a cable, an empty compartment reads 0 %. Any other charge is a real backup's.
        if (supply.is_external and supply.reads_zero) or (supply.in_volts and supply.was_presumed):
            supply.was_presumed = False
            return (Battery(device, is_void=True),)
        if not percents and not lows:
            return ()
        return (Battery(device, min(percents, default=None), max(lows, default=None)),)


def _is_external(value: object) -> bool:
    if isinstance(value, str):
        return not _CABLES.isdisjoint(re.findall("[a-z]+", value.lower()))
    return isinstance(value, int | float) and value == 1


def _is_percent(supply: _Supply, role: Role, value: float) -> bool:
    if role is not Role.BATTERY_LEVEL:
        return role is Role.BATTERY_PERCENT
    if value > _MAX_VOLTS:
        supply.in_volts = False
    elif value % 1 and supply.in_volts is None:
        supply.in_volts = True
    if supply.in_volts is not None:
        return not supply.in_volts
    is_presumed = not 0 < value <= MAX_CELL_VOLTS
    supply.was_presumed = supply.was_presumed or is_presumed
    return is_presumed
