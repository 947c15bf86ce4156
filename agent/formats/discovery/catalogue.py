"""What metadata messages have said about other topics."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import msgspec

from agent.formats.cache import Cache
from agent.formats.discovery.selections import Case, JsonPath
from agent.formats.naming import NO_HINT, Hint
from agent.formats.patterns import is_filter, overlap

MAX_ENTITIES = 8192
MAX_CONTROLS = 1024
_MAX_ON_ONE_TOPIC = 256
# Devices put their own name within the first few levels of a topic.
_DEEPEST_PREFIX = 4


class Beacon(NamedTuple):
    """Where and how an entity's availability is published."""

    topic: str
    path: JsonPath
    online: str
    offline: str


class Entity(NamedTuple):
    """A sensor that a Home Assistant discovery message describes.

    `topic` may hold wildcards. `cases` is empty where the template only follows `path`.
    """

    key: str
    topic: str
    path: JsonPath
    hint: Hint
    device: str
    device_name: str
    on: str
    off: str
    beacons: tuple[Beacon, ...]
    cases: tuple[Case, ...] = ()


class _Saved(msgspec.Struct):
    hints: dict[str, Hint] = {}
    configs: dict[str, tuple[Entity, ...]] = {}
    names: dict[str, str] = {}


class Catalogue:
    """Units and entities by topic. `on_change` hears of each topic or filter whose meaning changed.

    It is saved, because after a restart a value may arrive before its unit does.
    """

    def __init__(
        self,
        hints: Cache[str, Hint],
        on_change: Callable[[str], None],
        capacity: int = MAX_ENTITIES,
    ) -> None:
        self._capacity = capacity
        self._hints = hints
        self._on_change = on_change
        self._configs: dict[str, tuple[Entity, ...]] = {}
        self._by_topic: dict[str, dict[Entity, None]] = {}
        self._filters: dict[str, dict[str, None]] = {}
        self._below: dict[str, Counter[str]] = {}
        self._asked: Cache[str, bool] = Cache(4096)
        self._unconfirmed: set[str] = set()
        self._names: dict[str, str] = {}
        self._load = 0

    def hint(self, topic: str, path: JsonPath = ()) -> Hint:
        for entity in self.entities(topic):
            if entity.path == path:
                return entity.hint
        return self._hints.get(topic) or NO_HINT

    def amend(self, topic: str, **facts: Any) -> None:
        before = self._hints.get(topic) or NO_HINT
        if (after := before._replace(**facts)) != before:
            self._hints.put(topic, after, 1 + len(topic) // 128)
            self._on_change(topic)

    def entities(self, topic: str) -> list[Entity]:
        """The entities whose state is on a topic."""
        return [entity for at, entity in self._mentioning(topic) if entity.topic == at]

    def all_entities(self) -> Iterator[Entity]:
        return chain.from_iterable(self._configs.values())

    def devices_below(self, prefix: str) -> int:
        """How many devices of different names have announced a state topic below a prefix."""
        self._asked.put(prefix, True, 1 + len(prefix) // 128)
        return _different(self._below.get(prefix, ()))

    def beacons(self, topic: str) -> Iterator[tuple[Entity, Beacon]]:
        for at, entity in self._mentioning(topic, most=None):
            yield from ((entity, beacon) for beacon in entity.beacons if beacon.topic == at)

    def device_name(self, identifier: str) -> str:
        """The first name that a device was given. Only one of its messages need carry it."""
        return self._names.get(identifier, "")

    def holds_json(self, topic: str) -> bool:
        return any(entity.path for entity in self.entities(topic))

    def configure(self, config: str, entities: tuple[Entity, ...]) -> bool:
        """Replace what one discovery topic describes. False means that there is no room."""
        self._unconfirmed.discard(config)
        if entities == self._configs.get(config, ()):
            return True
        self._remove(config)
        weight = _weight(config, entities)
        while self._load + weight > self._capacity and self._unconfirmed:
            self._remove(self._unconfirmed.pop())
        if self._load + weight > self._capacity:
            return False
        if entities:
            self._configs[config] = entities
            self._load += weight
        for topic, entity in _mentions(entities):
            self._by_topic.setdefault(topic, {})[entity] = None
            if is_filter(topic):
                self._filters.setdefault(_last_level(topic), {})[topic] = None
            self._on_change(topic)
        for entity in entities:
            self._count(entity, 1)
            if entity.device_name:
                self._names.setdefault(entity.device, entity.device_name)
        if len(self._names) > 2 * self._capacity:
            in_use = {entity.device for kept in self._configs.values() for entity in kept}
            self._names = {key: name for key, name in self._names.items() if key in in_use}
        return True

    def snapshot(self) -> Any:
        saved = _Saved(dict(self._hints.items()), self._configs, self._names)
        return msgspec.json.decode(msgspec.json.encode(saved))

    def restore(self, saved: Any) -> None:
        state = msgspec.convert(saved, _Saved)
        self._names.update(state.names)
        for topic, hint in state.hints.items():
            self.amend(topic, **hint._asdict())
        for config, entities in state.configs.items():
            self.configure(config, entities)
        self._unconfirmed = set(self._configs)

    def _remove(self, config: str) -> None:
        entities = self._configs.pop(config, ())
        self._load -= _weight(config, entities)
        for topic, entity in _mentions(entities):
            listed = self._by_topic.get(topic, {})
            listed.pop(entity, None)
            if not listed:
                self._by_topic.pop(topic, None)
                filters = self._filters.get(_last_level(topic), {})
                filters.pop(topic, None)
                if not filters:
                    self._filters.pop(_last_level(topic), None)
            self._on_change(topic)
        for entity in entities:
            self._count(entity, -1)

    def _mentioning(
        self, topic: str, most: int | None = _MAX_ON_ONE_TOPIC
    ) -> Iterator[tuple[str, Entity]]:
        """The entities that name a topic or a filter that fits it, each with what it names."""
        places = [topic]
        if self._filters:
            ends = dict.fromkeys((topic.rpartition("/")[2], "+"))
            filters = chain.from_iterable(self._filters.get(end, ()) for end in ends)
            places += [
                one
                for one in islice(filters, _MAX_ON_ONE_TOPIC)
                if one != topic and overlap(one, topic)
            ]
        return islice(((at, one) for at in places for one in self._by_topic.get(at, ())), most)

    def _count(self, entity: Entity, change: int) -> None:
        levels = entity.topic.split("/")[:-1][:_DEEPEST_PREFIX]
        for prefix in ("/".join(levels[:end]) for end in range(1, len(levels) + 1)):
            devices = self._below.setdefault(prefix, Counter())
            before = _different(devices)
            devices[entity.device_name] += change
            if devices[entity.device_name] <= 0:
                del devices[entity.device_name]
            if not devices:
                del self._below[prefix]
            # Formats tell only none, one and several apart.
            if min(before, 2) != min(_different(devices), 2) and self._asked.get(prefix):
                self._asked.discard(prefix)
                self._on_change(f"{prefix}/#")


def _different(names: Collection[str]) -> int:
    """Only one of a device's messages need carry its name, so a blank one is no other device."""
    return len(names) - ("" in names and len(names) > 1)


def _last_level(topic_filter: str) -> str:
    return topic_filter.rpartition("/")[2].replace("#", "+")


def _mentions(entities: tuple[Entity, ...]) -> Iterator[tuple[str, Entity]]:
    for entity in entities:
        yield entity.topic, entity
        yield from ((beacon.topic, entity) for beacon in entity.beacons)


def _weight(config: str, entities: tuple[Entity, ...]) -> int:
    return sum(1 + (len(config) + len(repr(entity))) // 512 for entity in entities)
