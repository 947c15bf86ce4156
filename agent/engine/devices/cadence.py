"""Learns how long a device may stay silent.

A battery sensor reports hourly or on change, and a plug every few seconds, so no fixed timeout
suits both. A device is overdue after a few of its own longest usual gaps.
"""

from dataclasses import dataclass

from agent.gaps import faded
from agent.stored import stored

# A device is overdue after this many of its longest usual gaps, which forgives two lost reports.
PATIENCE = 3.0
# Until two gaps are known, a device may be a battery sensor that reports hourly.
GAPS_TO_KNOW = 2
FIRST_PATIENCE = 7200.0
# The first few gaps may all be from a lively spell, so they earn twice the patience.
FORMATIVE_GAPS = 10
# An overlong gap is an outage, unless another follows within a few reports.
OUTAGE_FADE = 0.85
# The mean gap follows about the last twenty.
MEAN_GAIN = 0.05
# A clock with some lost reports keeps its mean gap above this share of the longest.
REGULAR_SHARE = 0.3


@dataclass(slots=True)
class Cadence:
    """
    >>> cadence = Cadence(longest_gap=10.0, gaps_seen=FORMATIVE_GAPS)
    >>> for gap in (3600, 10, 3600):
    ...     cadence.learn(gap)
    ...     print(round(cadence.longest_gap))
    10
    10
    3060
    """

    longest_gap: float = stored("longest_gap", 0.0)
    mean_gap: float = stored("mean_gap", 0.0)
    last_outage: float = stored("last_outage", 0.0)
    gaps_seen: int = stored("gaps_seen", 0)

    def learn(self, gap: float) -> None:
        if self.gaps_seen < GAPS_TO_KNOW:
            believed = self.mean_gap = gap
            self.last_outage = 0.0
        elif gap > PATIENCE * self.longest_gap:
            believed = min(gap, self.last_outage)
            self.last_outage = gap
        else:
            believed = gap
            self.last_outage *= OUTAGE_FADE
        self.longest_gap = max(believed, faded(self.longest_gap, gap))
        self.mean_gap += MEAN_GAIN * (min(gap, self.longest_gap) - self.mean_gap)
        if gap and self.gaps_seen < FORMATIVE_GAPS:
            self.gaps_seen += 1

    def patience(self, slot: float) -> float:
        """Return the seconds of silence after which the device is overdue."""
        if self.gaps_seen >= FORMATIVE_GAPS:
            return PATIENCE * self.longest_gap
        floor = max(FIRST_PATIENCE, PATIENCE * slot) if self.gaps_seen < GAPS_TO_KNOW else 0.0
        return max(2 * PATIENCE * self.longest_gap, floor)

    @property
    def is_regular(self) -> bool:
        return self.mean_gap >= REGULAR_SHARE * self.longest_gap
