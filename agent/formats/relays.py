"""Whether a device's relays are on, and which of its fields measure their loads."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from agent.formats.cache import Cache
from agent.formats.events import Switched
from agent.formats.parsing import interpret

_SWITCH = re.compile(
    r"(?:state|relay|relay_state|switch|output)(_(?:l?[0-9]{1,2}|left|right|center|top|bottom|usb))?"
)
_METERS = ("power", "current")
MAX_RELAYS = 32


class Relay(NamedTuple):
    """One of a device's relays. `meters` names the fields that measure its load alone."""

    name: str
    meters: tuple[str, ...] = ()


def relays_among(keys: Iterable[str]) -> dict[str, Relay]:
    """The relays that the keys of an object may name. Beside several, `power` is their total.

    >>> relays_among(["state_l1", "state_l2", "power", "power_l2"])["state_l2"].meters
    ('power_l2',)
    """
    names = {key.lower(): key for key in keys}
    endings = {key: found[1] or "" for key in names if (found := _SWITCH.fullmatch(key))}
    relays = {}
    for key, ending in endings.items():
        is_total = not ending and len(endings) > 1
        meters = () if is_total else (names.get(meter + ending) for meter in _METERS)
        relays[names[key]] = Relay(key, tuple(filter(None, meters)))
    return relays


def switch_state(raw: object) -> bool | None:
    """Read `ON`, `off` or a boolean."""
    value = interpret(raw.strip()) if isinstance(raw, str) else raw
    return value if isinstance(value, bool) else None


class Relays:
    """Remembers each device's relays, which may report in messages of their own."""

    def __init__(self, known: Cache[str, dict[str, Switched]]) -> None:
        self._known = known

    def report(
        self, device: str, states: Iterable[tuple[Relay, object]], stale: bool
    ) -> list[Switched]:
        """An event for each relay. The last says whether any of them is on.

        A state of unknown age says nothing about what a meter should read now.
        """
        relays = self._known.get(device) or {}
        events = []
        for relay, raw in states:
            on, before = switch_state(raw), relays.get(relay.name)
            if on is None or (before is None and len(relays) >= MAX_RELAYS):
                continue
            if not relays:
                self._known.put(device, relays)
            meters = relay.meters or (before.meters if before else ())
            relays[relay.name] = event = Switched(device, on, meters)
            events.append(Switched(device, on) if stale and not on else event)
        if events and not events[-1].on and any(one.on for one in relays.values()):
            events.append(Switched(device, True))
        return events
