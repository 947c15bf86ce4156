"""rtl_433: each reception goes out as JSON on `events`, and field by field below `devices`."""

import re
from functools import partial
from typing import Any

from agent.formats.context import Context, Sample
from agent.formats.parsing import read_bare
from agent.formats.routes import SKIP, Call, Events, Format, GatewayPresence, Route

_IDENTITY = ("type", "model", "subtype", "channel", "id")
_TYRE_SENSOR = "TPMS"
# The receiver spells its topic levels this way, and both deliveries must give one id.
_NOT_IN_TOPICS = re.compile(r"[^-.A-Za-z0-9]")


class Rtl433(Format):
    name = "rtl_433"

    def route(self, base: str, levels: list[str]) -> Route | None:
        start = next((index for index in (1, 0) if _is_leaf(levels[index:])), None)
        if start is None:
            return SKIP
        gateway = "/".join([base, *levels[:start]])
        kind, *path = levels[start:]
        if kind == "events":
            return Call(partial(self._event, gateway))
        if kind == "availability":
            return GatewayPresence(gateway)
        *identity, key = path
        if _TYRE_SENSOR in identity or not self.context.recognised(key):
            return SKIP
        name = "/".join(identity)
        return Call(partial(self._field, gateway, name, key), self.look_up(name))

    def _event(self, gateway: str, payload: bytes, retain: bool, now: float) -> Events:
        return read_reception(
            self.context, self.context.parse_object(payload), gateway, retain, now
        )

    def _field(
        self, gateway: str, name: str, key: str, payload: bytes, retain: bool, now: float
    ) -> Events:
        return _report(self.context, name, {key: read_bare(payload)}, gateway, retain, now)


def _is_leaf(levels: list[str]) -> bool:
    return levels in (["events"], ["availability"]) or (len(levels) > 2 and levels[0] == "devices")


def read_reception(
    context: Context, event: dict[str, Any], gateway: str, retain: bool, now: float
) -> Events:
    """Read one decoded radio frame, whichever receiver heard it."""
    if "model" not in event or event.get("type") == _TYRE_SENSOR:
        return ()
    parts = [event[key] for key in _IDENTITY if isinstance(event.get(key), str | int)]
    name = "/".join(_NOT_IN_TOPICS.sub("_", str(part)) for part in parts)
    return _report(context, name, event, gateway, retain, now)


def _report(
    context: Context, name: str, values: dict[str, Any], gateway: str, retain: bool, now: float
) -> Events:
    samples: list[Sample] = [
        (meaning, value) for key, value in values.items() if (meaning := context.recognised(key))
    ]
    if not samples or (device := context.identities.claim(name, Rtl433.name)) is None:
        return ()
    return context.report_once(device, samples, retain, now, gateway=gateway)
