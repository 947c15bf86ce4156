"""Where a device stands between its reports.

These are plain integers, so that they can index a count and be stored as they are.
"""

from collections.abc import Iterable

from agent.monitor import LEARNING
from agent.vocabulary import Verdict

UNHEARD = 0  # known from a retained or cached value only, so it has no vote
OK = int(Verdict.OK)
UNDECIDED = int(Verdict.UNDECIDED)
COMPROMISED = int(Verdict.COMPROMISED)
ABSENT = 5  # overdue or offline
AWAITED = 6  # not heard since the agent's own downtime, or since a reset

NAMES = ("unheard", "ok", "undecided", "compromised", "learning", "overdue", "awaited")
STANDINGS = len(NAMES)

__all__ = [
    "ABSENT",
    "AWAITED",
    "COMPROMISED",
    "LEARNING",
    "NAMES",
    "OK",
    "STANDINGS",
    "UNDECIDED",
    "UNHEARD",
    "census_of",
    "holds",
    "verdict_word",
]


def holds(codes: Iterable[int], standing: int) -> bool:
    return standing in codes


def census_of(codes: Iterable[int]) -> list[int]:
    """Count the devices of each standing."""
    standings = list(codes)
    return [standings.count(standing) for standing in range(STANDINGS)]


def verdict_word(standing: int) -> str:
    return NAMES[standing] if standing in (OK, COMPROMISED) else "undecided"
