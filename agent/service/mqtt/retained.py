"""Keeps the agent's retained topics true, against earlier runs and against other writers."""

import math
from collections.abc import Callable
from typing import Any

import msgspec

from agent.engine import Alert, Engine, Publication
from agent.engine.queries import views
from agent.settings import ALL

# Each round of corrections describes the whole engine, so a stubborn writer must not set the pace.
PAUSE_SECONDS = 1.0
# Where the broker withholds the echoes, no more than this many are awaited on one topic.
MAX_AWAITED = 1000

# Saves and publishes a report of each group, and returns all that this has sent.
Restate = Callable[[], list[Publication]]


class RetainedTopics:
    """Compares what comes back on the agent's topics with what it has sent there.

    Without this, a removed group, a lost state file or another client could leave a wrong
    `usable` on the broker for ever. What comes back is never evidence.
    """

    def __init__(self, engine: Engine, restate: Restate) -> None:
        self._engine = engine
        self._restate = restate
        topics = engine.topics
        self._root = root = f"{topics.root}/"
        # The topics that come and go. The engine says which of them exist.
        self._branches = (f"{root}group/", f"{root}device/", topics.ignored)
        # Hashes of the payloads whose echo may still come, of which the last is the current one.
        self._sent: dict[str, list[int]] = {}
        self._leftovers: set[str] = set()
        self._overwritten: set[str] = set()
        # Those of them that do not say `unusable`, and whether each was cleared.
        self._weakened: dict[str, bool] = {}
        self._next_round = -math.inf

    def note_sent(self, topic: str, payload: bytes) -> None:
        """Note a retained message of the agent's own."""
        if topic.startswith(self._root):
            hashes = self._sent.setdefault(topic, [])
            hashes.append(hash(payload))
            del hashes[:-MAX_AWAITED]
            self._leftovers.discard(topic)
            self._overwritten.discard(topic)
            self._weakened.pop(topic, None)

    def keep_only(self, current: list[Publication]) -> None:
        """Note the topics that have ended, since clearing them may have found no broker."""
        kept = {one.topic for one in current}
        self._leftovers |= {t for t in self._sent if t.startswith(self._branches)} - kept

    def note_heard(self, topic: str, payload: bytes, replayed: bool) -> bool:
        """Take a message from below the root, and say whether another client has just sent it."""
        hashes = self._sent.get(topic)
        if hashes is None:
            if not payload or not topic.startswith(self._branches):
                return False
        elif hash(payload) in hashes:
            del hashes[: hashes.index(hash(payload))]
            if not payload and len(hashes) == 1:
                del self._sent[topic]
            return False
        if replayed and hashes is None:
            self._leftovers.add(topic)
            return False
        self._overwritten.add(topic)
        if not _is_unusable(_document(payload)):
            self._weakened[topic] = not payload
        return not replayed

    def corrections(self, now: float, shared: bool) -> list[Publication]:
        """Return what puts the topics right.

        While they are `shared` with a second agent, that would be an endless exchange. So then
        only what it has cleared or made look better than `unusable` is put back. The rest waits.
        """
        due = self._weakened if shared else self._leftovers or self._overwritten
        if not due or now < self._next_round:
            return []
        self._next_round = now + PAUSE_SECONDS
        current = {one.topic: one for one in self._engine.retained()}
        weakened = self._weakened
        self._weakened = {}
        if shared:
            ours = (current[topic] for topic in weakened if topic in current)
            return [one for one in ours if weakened[one.topic] or _is_unusable(one.payload)]
        wrong = self._overwritten | (self._leftovers - self._last_verdicts())
        self._leftovers = set()
        self._overwritten = set()
        return self._replace(wrong, current)

    def _last_verdicts(self) -> set[str]:
        """After a crash the engine repeats no old verdict, but must not withdraw it either."""
        topics = self._engine.topics
        makers = (topics.device, topics.device_trust)
        return {make(device) for device in views.device_ids(self._engine) for make in makers}

    def _replace(self, wrong: set[str], current: dict[str, Publication]) -> list[Publication]:
        engine = self._engine
        corrections = []
        groups, wall = (ALL, *engine.settings.groups), engine.moment(engine.now).wall
        if (wrong & set(map(engine.topics.trust, groups))) - current.keys():
            wrong -= {one.topic for one in self._restate()}
        alerts = {engine.topics.alert(name): name for name in groups}
        for topic in sorted(wrong):
            if topic in current:
                corrections.append(current[topic])
            elif name := alerts.get(topic):
                void = _void(name, wall)
                corrections.append(Publication("other", name, topic, void, wall, qos=1))
            else:
                corrections.append(Publication("other", "", topic, None, wall))
        return corrections


def _document(payload: bytes) -> Any:
    try:
        return msgspec.json.decode(payload)
    except (msgspec.MsgspecError, UnicodeError, RecursionError):
        return None


def _is_unusable(document: Any) -> bool:
    return isinstance(document, dict) and document.get("state") == "unusable"


def _void(group: str, wall: float) -> Alert:
    return {
        "time": wall,
        "group": group,
        "state": "unknown",
        "previous": "unknown",
        "cause": "waiting",
        "reason": "the agent started without saved state for this group",
        "devices": [],
        "trust": 0.0,
        "recovery_seconds": None,
    }
