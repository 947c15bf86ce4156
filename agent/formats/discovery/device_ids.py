"""Under which identifiers and entity ids Home Assistant knows the devices that are read."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

_MAX_WEIGHT = 8192


class Announcement(NamedTuple):
    """What one discovery message says, whichever format reads its topics."""

    identifiers: tuple[str, ...]
    connections: tuple[tuple[str, str], ...]
    topics: tuple[str, ...]
    entity_ids: tuple[str, ...]


class Announcements:
    """Announcements by discovery topic, up to a bound. They are saved."""

    def __init__(self) -> None:
        self.by_config: dict[str, Announcement] = {}
        self._load = 0
        self._entity_ids: Counter[str] = Counter()
        self._unconfirmed: set[str] = set()
        # Finding a topic's device takes time, so it waits until somebody asks.
        self._unplaced: set[str] = set()
        self._names_of: dict[str, set[str]] = {}
        self._configs_of: dict[str, set[str]] = {}

    def put(self, config: str, announcement: Announcement | None) -> None:
        self._unconfirmed.discard(config)
        if announcement == self.by_config.get(config):
            return
        self._remove(config)
        if announcement is None:
            return
        weight = _weight(config, announcement)
        while self._load + weight > _MAX_WEIGHT and self._unconfirmed:
            self._remove(self._unconfirmed.pop())
        if self._load + weight <= _MAX_WEIGHT:
            self.by_config[config] = announcement
            self._load += weight
            self._entity_ids.update(announcement.entity_ids)
            self._unplaced.add(config)

    def restore(self, saved: dict[str, Announcement]) -> None:
        for config, announcement in saved.items():
            self.put(config, announcement)
        self._unconfirmed = set(self.by_config)

    def has_entity(self, entity_id: str) -> bool:
        return entity_id in self._entity_ids

    def device(
        self, device: str, devices_on: Callable[[str], Iterable[str]]
    ) -> dict[str, list[str] | list[list[str]]] | None:
        """The keys of the one Home Assistant device that a device's topics belong to.

        `devices_on` gives the ids of the devices that report on a topic or filter.
        """

        def devices(config: str) -> set[str]:
            return {one for topic in self.by_config[config].topics for one in devices_on(topic)}

        while self._unplaced:
            config = self._unplaced.pop()
            self._names_of[config] = set(map(_name_in, devices(config)))
            for name in self._names_of[config]:
                self._configs_of.setdefault(name, set()).add(config)
        configs = sorted(self._configs_of.get(_name_in(device), ()))
        found = [self.by_config[one] for one in configs if device in devices(one)]
        keys = [{*one.identifiers, *one.connections} for one in found]
        keys = [one for one in keys if one]
        if not keys or not all(one & keys[0] for one in keys):
            return None
        identifiers = dict.fromkeys(key for one in found for key in one.identifiers)
        connections = dict.fromkeys(key for one in found for key in one.connections)
        described: dict[str, list[str] | list[list[str]]] = {
            "identifiers": list(identifiers),
            "connections": [list(pair) for pair in connections],
        }
        return {key: listed for key, listed in described.items() if listed}

    def _remove(self, config: str) -> None:
        announcement = self.by_config.pop(config, None)
        if announcement is None:
            return
        self._load -= _weight(config, announcement)
        self._unplaced.discard(config)
        for entity_id in announcement.entity_ids:
            self._entity_ids[entity_id] -= 1
            if not self._entity_ids[entity_id]:
                del self._entity_ids[entity_id]
        for name in self._names_of.pop(config, ()):
            self._configs_of[name].discard(config)
            if not self._configs_of[name]:
                del self._configs_of[name]


def _name_in(device: str) -> str:
    """A device gains `@speaker` if another sender takes its name first."""
    return device.partition("@")[0]


def _weight(config: str, announcement: Announcement) -> int:
    return 1 + (len(config) + len(repr(announcement))) // 512
