"""Sends the entities' states: on each change, and again and again while the agent lives.

A retained state would outlive the agent, and a broker that loses power forgets the last will. So
states are never retained, and the entities expire unless they are repeated.
"""

from dataclasses import dataclass, field
from math import inf
from typing import Any

from agent.engine import Topics
from agent.settings import ALL, Settings

Json = dict[str, Any]

# In keepalives. Two repeats in a row may be lost.
REPEAT_KEEPALIVES, EXPIRY_KEEPALIVES = 2, 6
# Home Assistant subscribes some time after a discovery message, so the first repeats come sooner.
FIRST_REPEAT_SECONDS = 1.0
_LEVEL = "home_assistant"


class FeedTopics:
    """They lie below `group/` and `device/`, which every ACL for the agent allows."""

    def __init__(self, settings: Settings) -> None:
        self.public = Topics(settings.prefix, settings.hub)
        self._root = f"{self.public.root}/"
        self.incidents = f"{self.group(ALL)}/incidents"
        self.live = f"{self.group(ALL)}/live"

    def group(self, group: str) -> str:
        return f"{self._root}group/{group}/{_LEVEL}"

    def device(self, device: str) -> str:
        return f"{self.public.device(device)}/{_LEVEL}"

    def includes(self, topic: str) -> bool:
        levels = topic[len(self._root) :].split("/", 3)
        return topic.startswith(self._root) and levels[2:3] == [_LEVEL]


@dataclass(slots=True)
class _Message:
    states: Json = field(default_factory=dict)
    due: float = -inf
    pause: float = FIRST_REPEAT_SECONDS


class Feed:
    """One message a topic, which maps its entities' keys to `state` and `attributes`."""

    def __init__(self, settings: Settings) -> None:
        self._longest_pause = REPEAT_KEEPALIVES * settings.keepalive
        self._messages: dict[str, _Message] = {}
        self._changed: dict[str, None] = {}
        self._next_due = inf

    def show(self, topic: str, key: str, state: object, **attributes: object) -> None:
        if topic not in self._messages:
            self.hasten(topic)
        states = self._messages[topic].states
        entry = {"state": state, "attributes": attributes} if attributes else {"state": state}
        if states.get(key) != entry:
            states[key] = entry
            self._changed[topic] = None

    def drop(self, topic: str, key: str | None = None) -> None:
        """Stop sending one entity's state, or without `key` the whole message."""
        if key is None:
            self._messages.pop(topic, None)
            self._changed.pop(topic, None)
        elif self._messages[topic].states.pop(key, None):
            self._changed[topic] = None

    def hasten(self, *topics: str) -> None:
        """Send these messages, or all, now and soon again: somebody is about to subscribe."""
        for topic in topics or self._messages:
            message = self._messages.setdefault(topic, _Message())
            message.due = -inf
            message.pause = FIRST_REPEAT_SECONDS
        self._next_due = -inf

    def due(self, now: float) -> dict[str, Json]:
        """Return the messages to send at `now`, which is real time."""
        topics, self._changed = self._changed, {}
        if now >= self._next_due:
            for topic, message in self._messages.items():
                if now >= message.due:
                    topics[topic] = None
                    message.due = now + message.pause
                    message.pause = min(2 * message.pause, self._longest_pause)
            self._next_due = min((one.due for one in self._messages.values()), default=inf)
        return {topic: dict(self._messages[topic].states) for topic in topics}
