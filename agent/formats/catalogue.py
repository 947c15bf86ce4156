"""What metadata messages have said about other topics."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import msgspec

from agent.formats.cache import Cache
from agent.formats.naming import NO_HINT, Hint

JsonPath = tuple[str | int, ...]

MOST_ENTITIES = 8192
_MOST_ON_ONE_TOPIC = 256


class Beacon(NamedTuple):
    """Where and how an entity's availability is published."""

    topic: str
    path: JsonPath
    online: str
    offline: str


class Entity(NamedTuple):
    """A sensor that a Home Assistant discovery message describes."""

    key: str
    topic: str
    path: JsonPath
    hint: Hint
    device: str
    device_name: str
    on: str
    off: str
    beacons: tuple[Beacon, ...]


class _Saved(msgspec.Struct):
    hints: dict[str, Hint] = {}
    configs: dict[str, tuple[Entity, ...]] = {}
    names: dict[str, str] = {}


class Catalogue:
    """Units and entities by topic. `on_change` hears of each topic whose meaning changed.

    It is saved, because after a restart a value may arrive before its unit does.
    """

    def __init__(self, hints: Cache[str, Hint], on_change: Callable[[str], None]) -> None:
        self._hints = hints
        self._on_change = on_change
        self._configs: dict[str, tuple[Entity, ...]] = {}
        self._by_topic: dict[str, dict[Entity, None]] = {}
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
        listed = islice(self._by_topic.get(topic, ()), _MOST_ON_ONE_TOPIC)
        return [entity for entity in listed if entity.topic == topic]

    def beacons(self, topic: str) -> Iterator[tuple[Entity, Beacon]]:
        for entity in self._by_topic.get(topic, ()):
            yield from ((entity, beacon) for beacon in entity.beacons if beacon.topic == topic)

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
        while self._load + weight > MOST_ENTITIES and self._unconfirmed:
            self._remove(self._unconfirmed.pop())
        if self._load + weight > MOST_ENTITIES:
            return False
        if entities:
            self._configs[config] = entities
            self._load += weight
        for topic, entity in _mentions(entities):
            self._by_topic.setdefault(topic, {})[entity] = None
            self._on_change(topic)
            if entity.device_name:
                self._names.setdefault(entity.device, entity.device_name)
        if len(self._names) > 2 * MOST_ENTITIES:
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
            self._on_change(topic)


def _mentions(entities: tuple[Entity, ...]) -> Iterator[tuple[str, Entity]]:
    for entity in entities:
        yield entity.topic, entity
        yield from ((beacon.topic, entity) for beacon in entity.beacons)


def _weight(config: str, entities: tuple[Entity, ...]) -> int:
    return sum(1 + (len(config) + len(repr(entity))) // 512 for entity in entities)
