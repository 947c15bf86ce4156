"""Learns how long each device may stay silent."""

import numpy as np

from agent.engine.columns import Floats

# A device is overdue after this many of its longest usual gaps, which forgives two lost reports.
PATIENCE = 3.0
# Until two gaps are known, a device may be a battery sensor that reports hourly.
GAPS_TO_KNOW = 2
FIRST_PATIENCE = 7200.0
# The first few gaps may all be from a lively spell, so they earn twice the patience.
FORMATIVE_GAPS = 10
# A long gap fades over days, and by at most 2 % a report, so that slow devices remember it too.
FADE_SECONDS = 259_200.0
FADE_PER_REPORT = 0.02
# An overlong gap is an outage, unless another follows within a few reports.
OUTAGE_FADE = 0.85


def learn_gap(longest: Floats, outage: Floats, gap: Floats) -> tuple[Floats, Floats]:
    """Return each device's longest usual gap and its fading last outage, given one more gap.

    >>> longest, outage = np.array([10.0]), np.zeros(1)
    >>> for gap in (3600, 10, 3600):
    ...     longest, outage = learn_gap(longest, outage, np.array([gap]))
    ...     print(longest.round())
    [10.]
    [10.]
    [3060.]
    """
    believed, overlong = gap, gap > PATIENCE * longest
    if np.count_nonzero(overlong):
        believed = np.where(overlong, np.minimum(gap, outage), gap)
        outage = np.where(overlong, gap / OUTAGE_FADE, outage)
    faded = longest * (1 - np.minimum(gap / FADE_SECONDS, FADE_PER_REPORT))
    return np.maximum(believed, faded), outage * OUTAGE_FADE


def patience(longest: Floats, gaps_seen: Floats, slot: float) -> Floats:
    """Return the seconds of silence after which each device is overdue."""
    floor = np.where(gaps_seen < GAPS_TO_KNOW, max(FIRST_PATIENCE, PATIENCE * slot), 0.0)
    return np.maximum(np.where(gaps_seen < FORMATIVE_GAPS, 2, 1) * PATIENCE * longest, floor)
