"""Keeps the retained discovery messages on the broker as they should be, earlier runs' included."""

import zlib

import msgspec

from agent.engine import Engine, Publication
from agent.service.homeassistant.configs import GROUP_MODEL, Config
from agent.service.homeassistant.entity_ids import EntityIds
from agent.service.homeassistant.feed import Feed, Json
from agent.service.homeassistant.removal import last_words, parse, without

# Removing an entity loses what its user has set, so values and devices that the engine does not
# know at its start get time to report twice: daily if all state was lost, and otherwise hourly.
RETURN_SECONDS, RETURN_SECONDS_WITHOUT_STATE = 3 * 3600.0, 50 * 3600.0
MAX_AWAITED = 1500


class SentConfigs:
    """Every method returns what to publish."""

    def __init__(self, engine: Engine, feed: Feed, ids: EntityIds, has_state: bool) -> None:
        self._engine = engine
        self._feed = feed
        self._ids = ids
        # Kept as JSON, so that they compare with what comes back from the broker. Uncompressed,
        # they would be a large hub's greatest single use of memory, at 9 kB a device.
        self._current: dict[str, bytes] = {}
        self._awaited: dict[str, Json] = {}
        patience = RETURN_SECONDS if has_state else RETURN_SECONDS_WITHOUT_STATE
        self._awaited_until = engine.now + patience

    def everything(self) -> list[Publication]:
        return [self._message(topic, self._payload(topic)) for topic in self._current]

    def put(self, config: Config) -> list[Publication]:
        topic, new, feed = config
        old = self._decoded(topic)
        if new == old:
            return []
        self._release_ids(old, but=new)
        self._current[topic] = zlib.compress(msgspec.json.encode(new), level=1)
        self._feed.hasten(feed)
        earlier = self._awaited.pop(topic, None)
        if earlier and self._may_return(earlier, new):
            self._awaited[topic], earlier = earlier, None
        old, new = old or earlier, self._payload(topic) if topic in self._awaited else new
        return self._messages(topic, (old and without(old, new)) or [new])

    def remove(self, topic: str) -> list[Publication]:
        payloads = last_words(self._payload(topic))
        self._release_ids(self._decoded(topic))
        del self._current[topic]
        self._awaited.pop(topic, None)
        return self._messages(topic, payloads)

    def tidy(self, topic: str, payload: bytes, groups: set[str]) -> list[Publication]:
        """Take a retained message. `groups` identifies the groups that have entities."""
        old, new = parse(payload), self._decoded(topic)
        if old is None:
            return [] if new else [self._message(topic, None)]
        if not groups or (_is_of_group(old) and old["device"]["identifiers"][0] not in groups):
            return [self._message(topic, None)]
        can_wait = self._engine.now < self._awaited_until and len(self._awaited) < MAX_AWAITED
        if can_wait and (new is None or self._may_return(old, new)):
            self._awaited[topic] = old
            return []
        return self._drop(topic, old)

    def give_up(self) -> list[Publication]:
        """Remove what has not come back in time."""
        if self._engine.now < self._awaited_until:
            return []
        gone, self._awaited = self._awaited, {}
        return [one for topic, old in gone.items() for one in self._drop(topic, old)]

    def _may_return(self, old: Json, new: Json) -> bool:
        """A device's fields may come back one by one. A group has all its entities at once."""
        return not _is_of_group(new) and bool(old["components"].keys() - new["components"].keys())

    def _decoded(self, topic: str) -> Json | None:
        return _decode(self._current[topic]) if topic in self._current else None

    def _payload(self, topic: str) -> Json:
        """Return the current message, with the components that are still awaited."""
        new, old = _decode(self._current[topic]), self._awaited.get(topic)
        return new if old is None else new | {"components": old["components"] | new["components"]}

    def _drop(self, topic: str, old: Json) -> list[Publication]:
        new = self._decoded(topic)
        return self._messages(topic, last_words(old) if new is None else without(old, new))

    def _release_ids(self, old: Json | None, but: Json | None = None) -> None:
        for key, component in old["components"].items() if old else ():
            if but is None or key not in but["components"]:
                self._ids.release(component["unique_id"])

    def _messages(self, topic: str, payloads: list[Json | None]) -> list[Publication]:
        return [self._message(topic, payload) for payload in payloads]

    def _message(self, topic: str, payload: Json | None) -> Publication:
        engine = self._engine
        return Publication("other", "", topic, payload, engine.now + engine.wall_offset)


def _decode(packed: bytes) -> Json:
    config: Json = msgspec.json.decode(zlib.decompress(packed))
    return config


def _is_of_group(config: Json) -> bool:
    return bool(config["device"].get("model") == GROUP_MODEL)
