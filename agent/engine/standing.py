"""Where a device stands between its reports. Plain integers, because numpy is slow with enums."""

import numpy as np

from agent.engine.columns import Codes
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


def holds(codes: Codes, standing: int) -> bool:
    """Say whether any code is `standing`. Bytes are searched far quicker than small arrays."""
    return standing in codes.tobytes()


def census_of(codes: Codes) -> list[int]:
    """Count the codes of each standing."""
    counts: list[int] = np.bincount(codes, minlength=STANDINGS).tolist()
    return counts


def verdict_word(standing: int) -> str:
    return NAMES[standing] if standing in (OK, COMPROMISED) else "undecided"
