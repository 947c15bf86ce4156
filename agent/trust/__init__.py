"""The mathematics of trust, usable on its own with scalars and numpy arrays.

Counts are always in the order (ok, compromised, undecided).

>>> round(weighted_score(prospect_utility((81, 9, 10), "conservative")), 4)
0.3289
"""

from agent.trust.averages import Awma, Cwma, Ewma, MovingAverage
from agent.trust.evidence import Assessment, Evidence, Tally, TrustModel
from agent.trust.guarded import GuardedModel
from agent.trust.outcomes import Outcomes, beliefs, costs
from agent.trust.paper import PaperModel
from agent.trust.parameters import Guards, Parameters, Risk
from agent.trust.reputation import Reputation
from agent.trust.seniority import earned_votes
from agent.trust.utility import (
    deviations,
    expected_utility,
    margins,
    prospect_utility,
    ranked_utility,
    value,
    weight,
    weighted_score,
)

__all__ = [
    "Assessment",
    "Awma",
    "Cwma",
    "Evidence",
    "Ewma",
    "GuardedModel",
    "Guards",
    "MovingAverage",
    "Outcomes",
    "PaperModel",
    "Parameters",
    "Reputation",
    "Risk",
    "Tally",
    "TrustModel",
    "beliefs",
    "costs",
    "deviations",
    "earned_votes",
    "expected_utility",
    "margins",
    "prospect_utility",
    "ranked_utility",
    "value",
    "weight",
    "weighted_score",
]
