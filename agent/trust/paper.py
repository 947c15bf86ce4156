"""The `paper` profile: exactly the published model."""

import math
from functools import lru_cache
from typing import Any

from agent.trust.averages import Awma
from agent.trust.evidence import Assessment, Evidence
from agent.trust.outcomes import Outcomes, beliefs
from agent.trust.parameters import PAPER, Parameters, Risk
from agent.trust.utility import prospect_utility, weighted_score


class PaperModel:
    """Beliefs, prospect-theory utility, weighted score and AWMA, slot by slot.

    >>> model = PaperModel()
    >>> round(model.update(Evidence.of(81, 9, 10), seconds=10).trust, 4)
    0.3698
    """

    def __init__(
        self, risk: Risk | str | float = Risk.OPTIMISTIC, parameters: Parameters = PAPER
    ) -> None:
        self._risk = risk
        self._parameters = parameters
        self._average = Awma(parameters)
        self._judge = lru_cache(maxsize=256)(self._judge_counts)

    @property
    def trust(self) -> float | None:
        return None if self._average.value is None else float(self._average.value)

    def update(self, evidence: Evidence, seconds: float) -> Assessment:
        """Take one slot of `seconds` length. Whoever has no verdict is undecided."""
        believed, utility, score, *_ = self.assess(evidence)
        trust = float(self._average.update(score))
        bad_slot = score <= self._parameters.threshold
        recovery = self._recovery(trust, score, seconds)
        return Assessment(believed, utility, score, trust, bad_slot, recovery)

    def assess(self, evidence: Evidence) -> Assessment:
        """Score a slot without remembering it."""
        votes = evidence.standing
        undecided = votes.undecided + votes.learning + votes.absent
        return Assessment(*self._judge(votes.ok, votes.compromised, undecided), self.trust)

    def snapshot(self) -> dict[str, Any]:
        return {"trust": self.trust}

    def restore(self, saved: dict[str, Any]) -> None:
        self._average.value = saved["trust"]

    def _judge_counts(self, ok: float, bad: float, unsure: float) -> tuple[Outcomes, float, float]:
        utility = float(prospect_utility((ok, bad, unsure), self._risk, self._parameters))
        return beliefs((ok, bad, unsure)), utility, float(weighted_score(utility))

    def _recovery(self, trust: float, score: float, seconds: float) -> float | None:
        """Return the time until trust passes Γ if all slots score as this one, or None."""
        threshold = self._parameters.threshold
        if trust > threshold or score <= threshold:
            return None
        shrink = math.log((score - threshold) / (score - trust))
        return seconds * math.ceil(shrink / math.log1p(-self._parameters.redemption))
