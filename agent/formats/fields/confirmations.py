"""Where a sender omits what has not changed, each of its messages confirms its other values."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from agent.formats.cache import Cache
from agent.formats.events import Availability, Event, Invalidated, Reading, Unchanged
from agent.vocabulary import Field, Kind

# Far below any deadline, and it keeps a busy sender from doubling the engine's work.
_CONFIRM_SECONDS = 60.0
MAX_HELD = 256  # fields of one sender
_LOADS = ("power", "current")

Saved = dict[str, list[tuple[str, str]]]
Vouches = Callable[[Field, float], bool]
"""Whether a sender's silence about a field with this value means that it still holds."""


class _Held(NamedTuple):
    heard: float
    is_running: bool  # a load that is on


@dataclass(slots=True)
class _Sender:
    held: dict[tuple[str, str], _Held] = field(default_factory=dict)
    confirmed: float = -math.inf

    @property
    def weight(self) -> int:
        return 1 + len(self.held) // 8


class Confirmations:
    """The fields that hold a valid value, by the sender that vouches for them."""

    def __init__(self, senders: Cache[str, _Sender]) -> None:
        self._senders = senders

    def of(
        self, sender: str, events: Sequence[Event], now: float, vouches: Vouches | None = None
    ) -> list[Unchanged]:
        """Take the events of a fresh message, and return what it confirms."""
        known = self._senders.get(sender)
        if known is None and not any(type(event) is Reading for event in events):
            return []
        known = known or self._senders.put(sender, _Sender())
        weight = known.weight
        for event in events:
            _take(known.held, event, now, vouches)
        if known.weight != weight:
            self._senders.put(sender, known, known.weight)
        if now - known.confirmed < _CONFIRM_SECONDS:
            return []
        quiet: dict[str, list[str]] = {}
        for (device, name), held in known.held.items():
            if now - held.heard >= _CONFIRM_SECONDS:
                quiet.setdefault(device, []).append(name)
        known.confirmed = now
        return [Unchanged(device, tuple(names)) for device, names in quiet.items()]

    def forget_before(self, sender: str, time: float) -> None:
        """The sender has just repeated all that it has, so what it left out is gone."""
        if known := self._senders.get(sender):
            known.held = {key: held for key, held in known.held.items() if held.heard >= time}

    def snapshot(self) -> Saved:
        """A running load is left out: it may be switched off while nobody listens."""
        return {
            sender: [key for key, held in known.held.items() if not held.is_running]
            for sender, known in self._senders.items()
            if known.held
        }

    def restore(self, saved: Saved) -> None:
        for sender, keys in saved.items():
            known = _Sender(dict.fromkeys(keys, _Held(-math.inf, False)))
            self._senders.put(sender, known, known.weight)


def _take(
    held: dict[tuple[str, str], _Held], event: Event, now: float, vouches: Vouches | None
) -> None:
    if isinstance(event, Invalidated):
        held.pop((event.device, event.field), None)
    elif isinstance(event, Availability) and not event.online:
        for key in [key for key in held if key[0] == event.device]:
            del held[key]
    elif isinstance(event, Reading) and not event.stale:
        for one, value in zip(event.source.fields, event.values, strict=True):
            key = (event.source.device, one.name)
            if math.isnan(value) or (vouches and not vouches(one, value)):
                held.pop(key, None)
            elif key in held or len(held) < MAX_HELD:
                held[key] = _Held(now, one.quantity in _LOADS and value != 0)


def is_at_rest(one: Field, value: float) -> bool:
    """All that a sender can vouch for if it may not notice that a sensor has died."""
    return one.kind is Kind.COUNTER or (one.quantity in _LOADS and value == 0)
