"""Which fields tell of a device's battery, and what they say."""

import re
from collections.abc import Iterable

from agent.formats.cache import Cache
from agent.formats.events import Battery
from agent.formats.parsing import interpret
from agent.formats.quantities import Role, Sample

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
_MOST_VOLTS = 15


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


class Batteries:
    """Remembers whose `battery` is a voltage, so that a round 3 V is not taken for 3 %."""

    def __init__(self, in_volts: Cache[str, bool]) -> None:
        self._in_volts = in_volts

    def report(self, device: str, samples: Iterable[Sample]) -> tuple[Battery, ...]:
        """Of several batteries in one message, the weakest counts."""
        percents: list[float] = []
        lows: list[bool] = []
        for meaning, raw in samples:
            role = meaning.role
            value = interpret(raw.strip()) if isinstance(raw, str) else raw
            if isinstance(value, str):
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
            elif not isinstance(value, bool) and self._is_percent(device, role, value):
                percents.append(float(value))
        if not percents and not lows:
            return ()
        return (Battery(device, min(percents, default=None), max(lows, default=None)),)

    def _is_percent(self, device: str, role: Role, value: float) -> bool:
        if role is not Role.BATTERY_LEVEL:
            return role is Role.BATTERY_PERCENT
        in_volts = self._in_volts.get(device)
        if value > _MOST_VOLTS and in_volts is not False:
            in_volts = self._in_volts.put(device, False)
        elif value % 1 and in_volts is None:
            in_volts = self._in_volts.put(device, True)
        return not in_volts
