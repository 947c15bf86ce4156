"""Matches the fields of a history to live ones, at once or when a device is first heard.

Names match as Home Assistant would spell them: `sensor.gaste_bad_temperature` is the field
`temperature` of `Gäste Bad`. Quantity and unit must agree, and what fits two equally fits neither.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from agent.engine.devices.device import Device
from agent.engine.devices.status import UNHEARD
from agent.engine.hub import Hub
from agent.formats.identity.entity_names import comparable
from agent.formats.naming import describe
from agent.monitor import Channel
from agent.monitor.interface import is_unclaimed
from agent.vocabulary import Field

DOMAIN = "sensor."
# How well two names fit, from none to the best.
NO_FIT, SAME_DEVICE, SAME_QUANTITY, SAME_WORDS, IDENTICAL = range(5)


class Origin(NamedTuple):
    device: str
    field: Field


def _words(name: str) -> tuple[str, ...]:
    return tuple((comparable(name.removeprefix(DOMAIN)) or name).split("_"))


def _full_name(origin: Origin) -> tuple[str, ...]:
    """Return the words of the device and the field. An entity's field only repeats its id."""
    device, field = _words(origin.device), _words(origin.field.name)
    return device if device[-len(field) :] == field else device + field


def _fit(learned: Origin, live: Origin) -> int:
    if learned.field.measurand != live.field.measurand:
        return NO_FIT
    name, stem = _full_name(learned), _words(live.device)
    if learned == live or name == _full_name(live):
        return IDENTICAL if learned == live else SAME_WORDS
    own, quantity = _words(live.field.name), live.field.quantity
    if name[: len(stem)] == stem and all(
        word in own or describe(word).field.quantity == quantity for word in name[len(stem) :]
    ):
        return SAME_QUANTITY
    return SAME_DEVICE if _words(learned.device) == stem else NO_FIT


class _Index:
    """Finds the learned fields whose names begin with a device's."""

    def __init__(self, learned: Iterable[Origin]) -> None:
        self._by_stem: dict[tuple[str, ...], list[Origin]] = defaultdict(list)
        for origin in learned:
            name = _full_name(origin)
            for end in range(len(name)):
                self._by_stem[name[: end + 1]].append(origin)

    def near(self, device: str) -> list[Origin]:
        return self._by_stem.get(_words(device), [])


def best_pairs(learned: Collection[Origin], live: Iterable[Origin]) -> dict[Origin, Origin]:
    """Return the live field of each learned one that has a clear match.

    >>> warmth = Field("temperature", "temperature", "°C")
    >>> entity = Origin("sensor.gaste_bad_temp", warmth._replace(name="gaste_bad_temp"))
    >>> best_pairs([entity], [Origin("Gäste", warmth), Origin("Gäste Bad", warmth)])[entity].device
    'Gäste Bad'
    """
    index = _Index(learned)
    return dict(_clear_best([(old, new) for new in live for old in index.near(new.device)]))


def _clear_best(candidates: list[tuple[Origin, Origin]]) -> Iterator[tuple[Origin, Origin]]:
    fits = {pair: fit for pair in candidates if (fit := _fit(*pair))}
    rivals: tuple[dict[Origin, list[int]], ...] = defaultdict(list), defaultdict(list)
    for (old, new), fit in fits.items():
        rivals[0][old].append(fit)
        rivals[1][new].append(fit)
    for (old, new), fit in fits.items():
        # The pair itself stands once on each side.
        if sum(other >= fit for other in rivals[0][old] + rivals[1][new]) == 2:
            yield old, new


class Inheritance:
    """Hands unclaimed channels to the live fields that they match. Only `learn` adds any."""

    def __init__(self, hub: Hub, is_pending: Callable[[Device], bool]) -> None:
        self._hub, self._is_pending = hub, is_pending
        self._unclaimed: dict[Origin, Channel] = {}
        self._index: _Index | None = None

    def claim(self, device: Device, fields: Sequence[Field]) -> None:
        """Call this before channels are made for the fields of a live message."""
        hub = self._hub
        if self._index is None:
            channels = (c for each in hub.devices for c in each.channels if is_unclaimed(c))
            self._unclaimed = {Origin(c.device.id, c.field): c for c in channels}
            self._index = _Index(self._unclaimed)
        if not self._unclaimed or device.distrusted:
            return
        for field in fields:
            self._unclaimed.pop(Origin(device.id, field), None)  # it needs no moving
        wanted = [Origin(device.id, field) for field in fields if not device.channel(field.name)]
        offered = [old for old in self._index.near(device.id) if self._is_on_offer(old)]
        for old, new in _clear_best([(old, new) for new in wanted for old in offered]):
            if len(device.channels) < hub.settings.limits.fields:
                self._move(self._unclaimed.pop(old), device, new.field)

    def _is_on_offer(self, origin: Origin) -> bool:
        channel, owner = self._unclaimed.get(origin), self._hub.devices.by_id.get(origin.device)
        if channel is None or owner is None:
            return False
        return channel in owner.channels and is_unclaimed(channel)

    def _move(self, channel: Channel, heir: Device, field: Field) -> None:
        hub = self._hub
        owner = hub.devices.by_id[channel.device.id]
        record = owner.fields.pop(owner.channels.index(channel))
        heir.fields.append(record)
        hub.monitor.move(channel, heir, field)
        heir.rate_scrutiny()
        hub.devices.layout += 1
        if owner.status == UNHEARD and not (owner.channels or self._is_pending(owner)):
            hub.devices.remove(owner)
