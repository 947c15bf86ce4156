"""How often one recipient may be sent to."""

import math

# So many messages may go in quick succession, and after that one in each interval.
BURST = 6
INTERVAL_SECONDS = 600.0
# More notices than this at one time go as a single message.
MAX_AT_ONCE = 3
FIRST_RETRY_SECONDS = 2.0
LONGEST_RETRY_SECONDS = 900.0


class Pace:
    """Times are monotonic. After a failure, nothing should be tried before `retry_at`."""

    def __init__(self) -> None:
        self.retry_at = self._rested_at = -math.inf
        self._retry_seconds = FIRST_RETRY_SECONDS

    def allowance(self, now: float) -> int:
        """Return how many messages may be sent now."""
        spent = math.ceil(max(self._rested_at - now, 0.0) / INTERVAL_SECONDS)
        return max(min(BURST - spent, MAX_AT_ONCE), 0)

    def spend(self, messages: int, now: float) -> None:
        self._rested_at = max(self._rested_at, now) + messages * INTERVAL_SECONDS

    def fail(self, now: float) -> None:
        self.retry_at = now + self._retry_seconds
        self._retry_seconds = min(2 * self._retry_seconds, LONGEST_RETRY_SECONDS)

    def succeed(self) -> None:
        self._retry_seconds = FIRST_RETRY_SECONDS
