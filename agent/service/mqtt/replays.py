"""Tells a replay of a retained message from a live message that its sender had retained."""

import math
from collections.abc import Sequence

from agent.formats.patterns import covers

# A replay is a burst, so it is over when no new topic has come for this long.
QUIET_SECONDS = 0.25
# A bridge says that it is up before it has asked the far broker for anything.
BRIDGE_SECONDS = 2.0
# New topics may also be live ones, which must not hold a replay open for ever.
LONGEST_SECONDS = 20.0


class Replays:
    """Judges messages that carry the retain flag as it was published, which takes MQTT 5.

    Such a message is a replay if it follows a subscription, or a bridge's word on one of
    `bridge_topics` that it is up. Even then, a topic that changes its payload is live.

    >>> replays = Replays(["bridge"])
    >>> arrivals = [(b"a", b"20"), (b"bridge", b"1"), (b"a", b"20"), (b"a", b"21")]
    >>> [replays.judge(topic, payload, now=0) for topic, payload in arrivals]
    [False, True, True, False]
    """

    def __init__(self, bridge_topics: Sequence[str]) -> None:
        self._bridge_topics = bridge_topics
        self._seen: dict[bytes, int] | None = None
        self._subscribing = False
        self._last_new = self._bridge_until = self._latest_end = -math.inf

    def begin(self, now: float) -> None:
        """Expect the replay that answers a subscription, until `end`."""
        self._subscribing = True
        self._open(now)

    def end(self, now: float) -> None:
        self._subscribing = False
        if now >= self._bridge_until:
            self._seen = None

    def is_quiet(self, now: float) -> bool:
        return now >= min(self._last_new + QUIET_SECONDS, self._latest_end)

    def caught_up(self, now: float) -> None:
        """Note that nothing waits to be read. Only then does silence say that a replay is over."""
        if not self._subscribing and now >= self._bridge_until and self.is_quiet(now):
            self._seen = None

    def judge(self, topic: bytes, payload: bytes, now: float) -> bool:
        if payload == b"1" and self._is_bridge(topic.decode(errors="replace")):
            self._bridge_until = now + BRIDGE_SECONDS
            self._open(now)
        if self._seen is None:
            return False
        if topic not in self._seen:
            self._last_new = now
        return self._seen.setdefault(topic, hash(payload)) == hash(payload)

    def _is_bridge(self, topic: str) -> bool:
        return any(covers(one, topic) for one in self._bridge_topics)

    def _open(self, now: float) -> None:
        self._seen = {}
        self._last_new = now
        self._latest_end = now + LONGEST_SECONDS
