"""How much of a vote each device has earned."""

import numpy as np
from numpy.typing import NDArray

from agent.trust.parameters import GUARDS, Guards

# A device that has served this share of the required time is no newcomer any more.
ESTABLISHED = 0.9


def earned_votes(tenure: NDArray[np.float64], guards: Guards = GUARDS) -> NDArray[np.float64]:
    """Return a weight from 0 to 1 for each device, given the seconds that each has served.

        weight = tenure / min(probation, longest tenure)

    Founders therefore have a full vote from the first slot. Only a full vote can vouch for a
    group; a lesser one counts in trusted values, where all newcomers together weigh at most
    `newcomer_share` of the rest, so that inventing more of them gains nothing.

    >>> earned_votes(np.array([1000.0, 1000.0, 100.0]))
    array([1. , 1. , 0.1])
    """
    required = min(guards.probation_seconds, float(tenure.max(initial=0.0)))
    newcomers = tenure < ESTABLISHED * required
    weights = np.ones(len(tenure))
    if newcomers.any():
        earned = tenure[newcomers] / required
        allowed = guards.newcomer_share * (len(tenure) - len(earned))
        total = earned.sum()
        weights[newcomers] = earned * (allowed / total) if total > allowed else earned
    return weights
