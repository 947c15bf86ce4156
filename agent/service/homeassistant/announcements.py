"""Keeps the retained discovery messages on the broker as they should be, earlier runs' included."""

from agent.engine import Engine, Publication
from agent.service.homeassistant.configs import GROUP_MODEL, Config
from agent.service.homeassistant.entity_ids import EntityIds
from agent.service.homeassistant.feed import Feed, Json
from agent.service.homeassistant.removal import last_words, parse, without

# Removing an entity loses what its user has set, so values and devices that the engine does not
# know at its start get time to report twice: daily if all state was lost, and otherwise hourly.
RETURN_SECONDS, RETURN_SECONDS_WITHOUT_STATE = 3 * 3600.0, 50 * 3600.0
MOST_AWAITED = 1500


class Announcements:
    """Every method returns what to publish."""

    def __init__(self, engine: Engine, feed: Feed, ids: EntityIds, has_state: bool) -> None:
        self._engine, self._feed, self._ids = engine, feed, ids
        self._current: dict[str, Json] = {}
        self._awaited: dict[str, Json] = {}
        patience = RETURN_SECONDS if has_state else RETURN_SECONDS_WITHOUT_STATE
        self._awaited_until = engine.now + patience

    def everything(self) -> list[Publication]:
        return [self._message(topic, payload) for topic, payload in self._current.items()]

    def put(self, config: Config) -> list[Publication]:
        topic, new, feed = config
        old = self._current.get(topic) or self._awaited.pop(topic, None)
        if new == self._current.get(topic):
            return []
        self._release_ids(self._current.get(topic), but=new)
        self._current[topic] = new
        self._feed.hasten(feed)
        return self._messages(topic, (old and without(old, new)) or [new])

    def remove(self, topic: str) -> list[Publication]:
        old = self._current.pop(topic)
        self._release_ids(old)
        return self._messages(topic, last_words(old))

    def tidy(self, topic: str, payload: bytes, groups: set[str]) -> list[Publication]:
        """Take a retained message. `groups` identifies the groups that have entities."""
        old = parse(payload)
        if topic in self._current:
            return self._messages(topic, without(old, self._current[topic])) if old else []
        if old is None or not groups:
            return [self._message(topic, None)]
        device = old["device"]
        if device.get("model") == GROUP_MODEL and device["identifiers"][0] not in groups:
            return [self._message(topic, None)]
        if self._engine.now >= self._awaited_until or len(self._awaited) >= MOST_AWAITED:
            return self._messages(topic, last_words(old))
        self._awaited[topic] = old
        return []

    def give_up(self) -> list[Publication]:
        """Remove what has not come back in time."""
        if self._engine.now < self._awaited_until:
            return []
        gone, self._awaited = self._awaited, {}
        return [one for t, old in gone.items() for one in self._messages(t, last_words(old))]

    def _release_ids(self, old: Json | None, but: Json | None = None) -> None:
        for key, component in old["components"].items() if old else ():
            if but is None or key not in but["components"]:
                self._ids.release(component["unique_id"])

    def _messages(self, topic: str, payloads: list[Json | None]) -> list[Publication]:
        return [self._message(topic, payload) for payload in payloads]

    def _message(self, topic: str, payload: Json | None) -> Publication:
        engine = self._engine
        return Publication("other", "", topic, payload, engine.now + engine.wall_offset)
