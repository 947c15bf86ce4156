"""Whether a device's relays are on, and which of its fields measure their loads."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from agent.formats.cache import Cache
from agent.formats.events import Switched
from agent.formats.fields.lexicon import words
from agent.formats.naming import tokens_of
from agent.formats.parsing import interpret

_SWITCH = re.compile(
    r"(?:state|relay|relay_state|switch|output)(_(?:l?[0-9]{1,2}|left|right|center|top|bottom|usb))?"
)
_METERS = ("power", "current")
_OPTIONS = words("restart reboot reset shutdown safe led lock bluetooth buzzer debug mode")
_PLUGS = words("plug socket outlet smartplug steckdose")
MAX_RELAYS = 32
MAX_METERS = 4


class Relay(NamedTuple):
    """One of a device's relays. `meters` names the fields that measure its load alone.

    With `if_sole` they measure the whole device, and so count only while it has no other relay.
    """

    name: str
    meters: tuple[str, ...] = ()
    if_sole: bool = False


def relays_among(keys: Iterable[str]) -> dict[str, Relay]:
    """The relays that the keys of an object may name.

    >>> relays_among(["state_l1", "state_l2", "power", "power_l2"])["state_l2"].meters
    ('power_l2',)
    """
    names = {key.lower(): key for key in keys}
    endings = {key: found[1] or "" for key in names if (found := _SWITCH.fullmatch(key))}
    relays = {}
    for key, ending in endings.items():
        meters = tuple(names[meter + ending] for meter in _METERS if meter + ending in names)
        relays[names[key]] = Relay(key, meters, if_sole=not ending)
    return relays


def is_load_switch(name: str) -> bool:
    """Say whether a switch of this name may feed a load, and is none of a device's options."""
    return _OPTIONS.isdisjoint(tokens_of(name))


def is_plug(name: str) -> bool:
    """Only a plug is sure to measure what it switches. A relay may sit beside a clamp."""
    return not _PLUGS.isdisjoint(tokens_of(name))


def _is_on(relay: Relay, raw: object) -> bool | None:
    """Read `ON`, `off` or a boolean; also 1 or 0, unless the name could be that of any number."""
    value = interpret(raw.strip()) if isinstance(raw, str) else raw
    is_state = isinstance(value, bool) or not relay.name.startswith(("state", "output"))
    return bool(value) if is_state and value in (0, 1) else None


class Relays:
    """Remembers each device's relays, which may report in messages of their own."""

    def __init__(self, known: Cache[str, dict[str, tuple[Relay, bool]]]) -> None:
        self._known = known

    def states(self, device: str) -> dict[str, bool]:
        return {name: on for name, (_, on) in (self._known.get(device) or {}).items()}

    def report(
        self, device: str, states: Iterable[tuple[Relay, object]], stale: bool
    ) -> list[Switched]:
        """An event for each relay. The last says whether any of them is on.

        An `off` of unknown age says nothing about what a meter should read now.
        """
        relays = self._known.get(device) or {}
        heard = []
        for relay, raw in states:
            on, before = _is_on(relay, raw), relays.get(relay.name)
            if on is None and before and relay.meters and not before[0].meters:
                on = before[1]  # the meter came in a message without the state
            if on is None or (before is None and len(relays) >= MAX_RELAYS):
                continue
            if not relays:
                self._known.put(device, relays)
            relays[relay.name] = (before[0] if before and not relay.meters else relay), on
            heard.append(relays[relay.name])
        events = []
        for relay, on in heard:
            is_shared = relay.if_sole and len(relays) > 1
            is_doubtful = not on and (stale or is_shared)
            events.append(Switched(device, on, () if is_doubtful else relay.meters))
        if events and not events[-1].on and any(on for _, on in relays.values()):
            events.append(Switched(device, True))
        return events
