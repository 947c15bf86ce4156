"""Learns how long each device may stay silent."""

import numpy as np

from agent.engine.columns import Floats

# A device is overdue after this many of its longest usual gaps, which forgives two lost reports.
PATIENCE = 3.0
# Until two gaps are known, a device may be a battery sensor that reports hourly.
GAPS_TO_KNOW = 2
FIRST_PATIENCE = 7200.0
# The first gaps are believed in full. Later, one outage can stretch the estimate only so far.
FORMATIVE_GAPS = 10
# A long gap fades over days, and by at most 2 % a report, so that slow devices remember it too.
FADE_SECONDS = 259_200.0
FADE_PER_REPORT = 0.02


def learn_gap(longest: Floats, gap: Floats) -> Floats:
    """Return each device's longest usual gap, given one more gap after its formative ones."""
    believed = np.minimum(gap, longest + longest)
    faded = longest * (1 - np.minimum(gap / FADE_SECONDS, FADE_PER_REPORT))
    learned: Floats = np.maximum(believed, faded)
    return learned


def patience(longest: Floats, gaps_seen: Floats, slot: float) -> Floats:
    """Return the seconds of silence after which each device is overdue."""
    floor = np.where(gaps_seen < GAPS_TO_KNOW, max(FIRST_PATIENCE, PATIENCE * slot), 0.0)
    return np.maximum(PATIENCE * longest, floor)
