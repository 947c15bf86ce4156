"""Victron's Venus OS: `N/<portal>/<service>/<instance>/<path>` holds `{"value": …}`."""

import re
from functools import partial

from agent.formats.events import Availability, Invalidated
from agent.formats.fields.units import INVALID, Meaning
from agent.formats.naming import known
from agent.formats.routes import UNREAD, Events, Format, Route, Tentative
from agent.vocabulary import Kind

_PORTAL = re.compile(r"[0-9a-fA-F]{12}")
# More than a GX needs to send all its topics.
_FULL_PUBLISH_SECONDS = 120.0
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
        speaker = f"victron:{portal}"
        if service == "full_publish_completed":
            return Tentative(partial(self._completed, speaker))
        meaning = _meaning("/".join(rest[1:]))
        if meaning is None or service in _NO_DEVICE or not rest[0].isdigit():
            return Tentative(partial(self._heard, speaker))
        if self.context.catalogue.devices_below(f"{base}/{portal}/{service}/{rest[0]}"):
            return UNREAD
        return _Value(self, f"{service}/{rest[0]}", speaker, meaning)

    def _heard(self, speaker: str, payload: bytes, retain: bool, now: float) -> Events:
        """The GX sends every change and every departure, so any message confirms the rest."""
        return () if retain else self.context.confirmations.of(speaker, (), now)

    def _completed(self, speaker: str, payload: bytes, retain: bool, now: float) -> Events:
        if not retain:
            self.context.confirmations.forget_before(speaker, now - _FULL_PUBLISH_SECONDS)
        return ()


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
        events = self._value(payload, retain) if payload else self._departure()
        if retain:
            return events
        return (*events, *self._context.confirmations.of(self._speaker, events, now))

    def _departure(self) -> Events:
        """The device has left the bus, as solar inverters do every night. Its totals still hold."""
        if self.device is None:
            return ()
        field = self._meaning.field
        invalid = () if field.kind is Kind.COUNTER else (Invalidated(self.device, field.name),)
        return (Availability(self.device, False, may_sleep=True), *invalid)

    def _value(self, payload: bytes, retain: bool) -> Events:
        value = self._context.parse_object(payload).get("value")
        # Null means invalid, as for a phase that is not in use. A probe's is a failed read.
        is_failure = self._had_value and self._meaning.field.name == "Temperature"
        self._had_value = self._had_value or value is not None
        sample = (self._meaning, INVALID if value is None and not is_failure else value)
        return self._context.report_as(self._name, self._speaker, [sample], retain)


def _meaning(path: str) -> Meaning | None:
    if branch := _BRANCH.match(path):
        quantity = _LEAVES.get(path[branch.end() :])
        return known(path, quantity) if quantity else None
    return _AT_THE_TOP.get(path)
