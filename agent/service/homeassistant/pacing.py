"""Limits how often an entity changes, since each change is a row in Home Assistant's recorder.

Each entity has a token bucket, and a change costs one token. The less a change matters, the fuller
the bucket must be. So a sleepy sensor's readings all pass at once, a restless one's are thinned,
and its jitter leaves tokens for a real step. A value is always withdrawn at once.
"""

from dataclasses import dataclass
from typing import NamedTuple

from agent.vocabulary import DAY

# The share of a day's changes that may come in one burst.
BURST_SHARE = 0.2
# How full the bucket must be for a small change, and for a notable one. A new source needs neither.
SMALL_RESERVE, NOTABLE_RESERVE = 0.5, 0.25
# Where no size is given, a change by this share of the value is notable.
NOTABLE_SHARE = 0.1


class EntityState(NamedTuple):
    """All that follows `value` says on what footing it stands."""

    value: float | None
    source: str
    basis: str = ""
    open_loop: bool = False


NOTHING = EntityState(None, "")


@dataclass(slots=True)
class Pacer:
    """`shown` follows `latest`, with at most `per_day` changes in any day.

    >>> pacer = Pacer(per_day=300, notable=0.3, now=0)
    >>> for second in range(1000):
    ...     pacer.latest = EntityState(21.0 + second % 2 / 10, "sensor")
    ...     _ = pacer.release(second)
    >>> pacer.latest = EntityState(21.2, "sensor")
    >>> pacer.release(1000)
    False
    >>> pacer.latest = EntityState(19.0, "sensor")
    >>> pacer.release(1001)
    True
    """

    per_day: float
    notable: float
    now: float
    latest: EntityState = NOTHING
    shown: EntityState = NOTHING
    spent: float = 0.0

    def release(self, now: float) -> bool:
        """Show the latest state if the bucket allows, and say whether that was a change."""
        if self.latest == self.shown:
            return False
        capacity = max(BURST_SHARE * self.per_day, 1.0)
        # One change a day is kept for a withdrawal from an empty bucket.
        rate = max(self.per_day - capacity - 1, 1.0) / DAY
        self.spent, self.now = max(self.spent - rate * (now - self.now), 0.0), now
        is_withdrawal = self.latest.value is None and self.shown.value is not None
        if not is_withdrawal and self.spent > (1 - self._reserve()) * (capacity - 1):
            return False
        self.shown, self.spent = self.latest, self.spent + 1
        return True

    def _reserve(self) -> float:
        new, old = self.latest.value, self.shown.value
        if new is None or old is None or self.latest[1:] != self.shown[1:]:
            return 0.0
        is_notable = abs(new - old) >= (self.notable or NOTABLE_SHARE * abs(old))
        return NOTABLE_RESERVE if is_notable else SMALL_RESERVE
