"""Victron's Venus OS: `N/<portal>/<service>/<instance>/<path>` holds `{"value": …}`."""

import re

from agent.formats.events import Availability
from agent.formats.naming import known
from agent.formats.quantities import Meaning
from agent.formats.routes import UNREAD, Events, Format, Route

_PORTAL = re.compile(r"[0-9a-fA-F]{12}")
_NO_DEVICE = ("settings", "platform", "logger", "hub4", "modem", "adc", "fronius", "vecan", "ble")
# A service has hundreds of paths. Most hold settings, limits, history and single cells.
_BRANCH = re.compile(
    r"(?:Dc/(?:[0-9]|Battery|Pv|System)|Pv(?:/[0-9])?|Yield"
    r"|Ac(?:/(?:Out|ActiveIn|In/[0-9]|Grid|Genset|Consumption|PvOnGrid|PvOnOutput))?(?:/L[123])?)/"
)
_LEAVES = {
    leaf: quantity
    for quantity, leaves in {
        "voltage": "Voltage V",
        "current": "Current I",
        "power": "Power P",
        "frequency": "Frequency F",
        "temperature": "Temperature",
        "energy": "Energy/Forward Energy/Reverse System",
    }.items()
    for leaf in leaves.split()
}
_AT_THE_TOP = {
    "Temperature": known("Temperature", "temperature"),
    "Humidity": known("Humidity", "humidity"),
    "Pressure": known("Pressure", "pressure"),
    # A house battery is meant to run low, so this is no `Battery`.
    "Soc": known("Soc", "state_of_charge", "%"),
    "Level": known("Level", "tank_level", "%"),
}


class Victron(Format):
    name = "victron"

    def route(self, base: str, levels: list[str]) -> Route | None:
        if len(levels) < 2 or not _PORTAL.fullmatch(levels[0]):
            return None
        portal, service, *rest = levels
        meaning = _meaning("/".join(rest[1:]))
        if meaning is None or service in _NO_DEVICE or not rest[0].isdigit():
            return UNREAD
        if self.context.catalogue.devices_below(f"{base}/{portal}/{service}/{rest[0]}"):
            return UNREAD
        return _Value(self, f"{service}/{rest[0]}", f"victron:{portal}", meaning)


class _Value(Route):
    __slots__ = ("_context", "_had_value", "_meaning", "_name", "_speaker")
    yields = True

    def __init__(self, owner: Victron, name: str, speaker: str, meaning: Meaning) -> None:
        self._context = owner.context
        self.device = self._context.identities.look_up(name, speaker)
        self._name = name
        self._speaker = speaker
        self._meaning = meaning
        self._had_value = False

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        if not payload:
            # The device has left the bus, as solar inverters do every night.
            return (Availability(self.device, False, may_sleep=True),) if self.device else ()
        value = self._context.parse_object(payload).get("value")
        # Null stands for a phase or an input that is not in use. Of a probe, it is a failure.
        is_failure = self._had_value and self._meaning.field.quantity == "temperature"
        if value is None and not is_failure:
            return ()
        self._had_value = True
        return self._context.report_as(self._name, self._speaker, [(self._meaning, value)], retain)


def _meaning(path: str) -> Meaning | None:
    if branch := _BRANCH.match(path):
        quantity = _LEAVES.get(path[branch.end() :])
        return known(path, quantity) if quantity else None
    return _AT_THE_TOP.get(path)
