"""rtl_433: each reception goes out as JSON on `events`, and field by field below `devices`.

Users may choose other topics for both, so any other topic is told by its payload.
"""

import re
from functools import lru_cache, partial
from typing import Any

from agent.formats.cache import Cache
from agent.formats.context import Context
from agent.formats.fields.lexicon import UNMISTAKABLE
from agent.formats.fields.units import Meaning, Role
from agent.formats.naming import Hint, as_boolean, classify, known, recognised, tokens_of
from agent.formats.parsing import opens_json, read_bare
from agent.formats.routes import (
    SKIP,
    UNREAD,
    Call,
    Events,
    Format,
    GatewayPresence,
    Route,
    Tentative,
)
from agent.vocabulary import Certainty, Kind

_IDENTITY = ("type", "model", "subtype", "channel", "id")
# Cars pass by, and a whole street's utility meters are in range.
_STRANGERS = re.compile(
    r"(?:^|/)(?:TPMS|ERT-SCM|SCMplus|SCM_|IDM|NETIDM|Neptune-R900|Badger-ORION|Flowis)(?:/|$)"
)
# The receiver spells its topic levels this way, and both deliveries must give one id.
_NOT_IN_TOPICS = re.compile(r"[^-.A-Za-z0-9]")
_OWN_KEYS = {
    "water": as_boolean("water"),
    "closed": known("closed", "contact"),
    "light_lux": known("light_lux", "illuminance"),
}
# Keys carry their unit. Without one, `rain` counts tips, `freq` is the radio's, and `ext_power`
# is a flag.
_WITHOUT_UNIT = ("power", "current", "voltage", "energy")
_GRILL = re.compile(r"ThermoPro-TP|Maverick|Burnhard|BBQ", re.IGNORECASE)


class Rtl433(Format):
    name = "rtl_433"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._by_id: Cache[str, str] = context.new_cache(1024)

    def base_within(self, topic: str) -> str | None:
        for base in self.bases:
            before, found, _ = f"/{topic}/".partition(f"/{base}/")
            if found:
                return f"{before}{found}"[1:]
        return None

    def is_retired(self, name: str) -> bool:
        return _STRANGERS.search(name) is not None

    def route(self, base: str, levels: list[str]) -> Route | None:
        start = next((index for index in (1, 0) if _is_leaf(levels[index:])), None)
        if start is None or base not in self.bases:
            return self._custom_route(base, levels, start)
        gateway = "/".join([base, *levels[:start]])
        kind, *path = levels[start:]
        if kind == "events":
            return Call(partial(self._event, gateway))
        if kind == "availability":
            return GatewayPresence(gateway)
        name = "/".join(path[:-1])
        meaning = _meaning(self.context.check_name(path[-1]), bool(_GRILL.search(name)))
        if self.is_retired(name) or not self._is_wanted(meaning):
            return SKIP
        return Call(partial(self._field, gateway, name, meaning), self.look_up(name))

    def _custom_route(self, base: str, levels: list[str], start: int | None) -> Route:
        if levels[-1] == "availability":
            return GatewayPresence("/".join([base, *levels[:-1]]))
        # Where discovery describes this device or receiver, a second id would come of it.
        if self.context.catalogue.devices_below("/".join([base, *levels[:-1]])):
            return UNREAD
        gateway = "/".join([base, *levels[: start or 0]])
        path = levels if start is None else levels[start + 1 :]
        return Tentative(partial(self._anything, gateway, path))

    def _is_wanted(self, meaning: Meaning) -> bool:
        return meaning.role is not Role.IGNORED or self.context.wants_ignored

    def _event(self, gateway: str, payload: bytes, retain: bool, now: float) -> Events:
        event = self.context.parse_object(payload)
        name = name_of(event)
        short = name.rpartition("/")[2]
        if self._by_id.get(short) != name and len(name) <= self.context.limits.id_length:
            self._by_id.put(short, name)
        return read_reception(self.context, name, event, gateway, retain, now)

    def _field(
        self, gateway: str, name: str, meaning: Meaning, payload: bytes, retain: bool, now: float
    ) -> Events:
        return self.report(name, [(meaning, read_bare(payload))], retain, gateway, once_at=now)

    def _anything(
        self, gateway: str, path: list[str], payload: bytes, retain: bool, now: float
    ) -> Events:
        if opens_json(payload):
            return self._event(gateway, payload, retain, now)
        if len(path) < 2:
            return ()
        *identity, key = path
        name = "/".join(identity)
        # A short topic stands for the device whose whole reception has just been heard.
        whole = self._by_id.get(identity[-1])
        if whole and set(identity) <= set(whole.split("/")):
            name = whole
        if self.is_retired(name):
            return ()
        meaning = _meaning(self.context.check_name(key), bool(_GRILL.search(name)))
        return self._field(gateway, name, meaning, payload, retain, now)


def _is_leaf(levels: list[str]) -> bool:
    return levels in (["events"], ["availability"]) or (len(levels) > 2 and levels[0] == "devices")


def name_of(event: dict[str, Any]) -> str:
    parts = [event[key] for key in _IDENTITY if isinstance(event.get(key), str | int)]
    return "/".join(_NOT_IN_TOPICS.sub("_", str(part)) for part in parts)


def read_reception(
    context: Context, name: str, event: dict[str, Any], gateway: str, retain: bool, now: float
) -> Events:
    """Read one decoded radio frame, whichever receiver heard it."""
    is_meter = "consumption" in " ".join(event).lower()
    if "model" not in event or not name or is_meter or _STRANGERS.search(name):
        return ()
    is_grill = bool(_GRILL.search(name))
    samples = [
        (_meaning(context.check_name(key), is_grill), value)
        for key, value in event.items()
        if key not in _IDENTITY
    ]
    return context.report_as(name, Rtl433.name, samples, retain, gateway, once_at=now)


@lru_cache(maxsize=512)
def _meaning(key: str, is_grill: bool) -> Meaning:
    if key in _OWN_KEYS:
        return _OWN_KEYS[key]
    meaning = recognised(classify(key, Hint(label="grill" * is_grill)))
    quantity, tokens = meaning.field.quantity, tokens_of(key)
    if meaning.role is not Role.MEASUREMENT or meaning.certainty is not Certainty.GUESSED:
        return meaning
    if meaning.field.kind is Kind.BOOLEAN:
        # `physical_tamper` and its like are counters.
        is_wanted = quantity != "tamper" or len(tokens) == 1
    else:
        has_unit = meaning.scale != 1 or meaning.offset != 0
        is_wanted = (
            has_unit
            or key in _WITHOUT_UNIT
            or quantity in (*UNMISTAKABLE, "moisture", "wind_speed")
        )
    return meaning if is_wanted else meaning.with_role(Role.IGNORED)
