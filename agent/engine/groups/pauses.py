"""Tells a group's outage from a pause that it is known to make.

Some homes switch their Wi-Fi off at night, or restart a bridge daily. Once a group has fallen
silent and come back by itself, a silence about then on a later day is a lack of evidence and no
alarm, until it has lasted too long. The group is not usable meanwhile, either way.
"""

from dataclasses import dataclass
from math import inf, remainder

from agent.stored import stored
from agent.vocabulary import DAY, HOUR, MINUTE

# A shorter silence was a restart, and a longer one an outage.
MIN_PAUSE, MAX_PAUSE = 5 * MINUTE, 3 * HOUR
PAUSE_MEMORY = 7 * DAY
MAX_SHIFT = 6 * HOUR  # from one day to the next, since bedtimes and timers wander


@dataclass(slots=True)
class Pauses:
    """
    >>> pauses = Pauses()
    >>> spells = [(True, 0), (False, HOUR), (True, DAY), (True, DAY + 4 * HOUR)]
    >>> [pauses.excuses(is_silent, now) for is_silent, now in spells]
    [False, False, True, False]
    """

    silent_since: float = stored("silent_since", inf)
    last_pause: float = stored("last_pause", -inf)  # when it began

    def excuses(self, is_silent: bool, now: float) -> bool:
        """Note whether the group is silent, and say whether that is one of its pauses."""
        if not is_silent:
            if MIN_PAUSE <= now - self.silent_since <= MAX_PAUSE:
                self.last_pause = self.silent_since
            self.silent_since = inf
            return False
        self.silent_since = min(self.silent_since, now)
        interval = self.silent_since - self.last_pause
        is_daily = DAY / 2 < interval <= PAUSE_MEMORY and abs(remainder(interval, DAY)) <= MAX_SHIFT
        return is_daily and now - self.silent_since <= MAX_PAUSE
