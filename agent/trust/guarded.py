"""The `guarded` profile: the published pipeline with its weaknesses mended.

1. The utility is rank-dependent (`ranked_utility`), so an attack never raises it.
2. Punishment waits for a CUSUM of cost overrun (`overrun`), so noise locks nobody out.
3. Trust keeps falling fast below the threshold, so a soft entry gains nothing.
4. Redemption has a time constant, which repeat offences lengthen (`Offences`).
5. Quiet devices keep their standing and add no evidence (`Evidence`).
6. Newcomers vouch only after probation (`earned_votes`), though they can do harm from the start.
7. Any part of the group can be held to the same standard alone, so that the rest cannot dilute it.

Two promises constrain every change here: a worse verdict never raises a slot's score or trust,
and a conservative group never trusts more than an optimistic one.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict
from operator import attrgetter
from typing import Any, NamedTuple

from agent.trust.evidence import Assessment, Evidence, Tally
from agent.trust.offences import Offences
from agent.trust.outcomes import Outcomes
from agent.trust.overrun import Overrun, overrun
from agent.trust.parameters import GUARDS, PAPER, Guards, Parameters, Risk
from agent.trust.utility import felt_values, margins, ranked_from_beliefs

# As shares of the room above and below Γ: how far up the benefit of the doubt carries a slot
# while nothing is gathered against the group, and how far down an alarm takes it at the least.
DOUBT = 0.25
ALARM_DEPTH = 0.25

# The recovery estimate assumes that the future resembles about this many recent slots.
OUTLOOK_SLOTS = 50
REMEMBERED_APPRAISALS = 64


def alarm_level(parameters: Parameters, guards: Guards) -> float:
    """Return h, the gathered overrun at which the alarm is raised."""
    return guards.alarm_after * (parameters.cost_compromised - parameters.cost_ok)


class _Appraisal(NamedTuple):
    beliefs: Outcomes
    utility: float
    score: float
    overrun: Overrun
    calm: bool


_UTILITY = attrgetter("utility")


class GuardedModel:
    """The memory of one group under the guarded profile.

    >>> model = GuardedModel()
    >>> slots = [(10, 0, 0), (6, 4, 0), (6, 4, 0), (10, 0, 0)]
    >>> [round(model.update(Evidence.of(*counts), seconds=10).trust, 2) for counts in slots]
    [0.83, 0.12, -0.89, -0.89]
    """

    def __init__(
        self,
        risk: Risk | str | float = Risk.OPTIMISTIC,
        parameters: Parameters = PAPER,
        guards: Guards = GUARDS,
    ) -> None:
        self._parameters = parameters
        self._guards = guards
        self._margins = margins(risk, parameters, guards)
        self._mild_margins = margins(Risk.OPTIMISTIC, parameters, guards)
        self._felt = felt_values(risk, parameters, guards)
        self._alarm_level = alarm_level(parameters, guards)
        self.trust: float | None = None
        self._gathered = 0.0
        self._offences = Offences()
        self._outlook = 0.0
        self._outlook_slots = 0
        self._appraisals: dict[Evidence, _Appraisal] = {}

    def update(
        self,
        evidence: Evidence,
        seconds: float,
        unearned: Evidence | None = None,
        parts: Sequence[Evidence] = (),
    ) -> Assessment:
        """Take one slot's evidence; `seconds` is the time since the last evidence.

        `unearned` is the same slot with the newcomers included, and `parts` are the slot as some of
        its devices saw it. The worst view counts.
        """
        views = self._views(evidence, unearned, *parts)
        level = self._alarm_level
        calm = all(view.calm for view in views)
        self._gathered = max([view.overrun.added_to(self._gathered, level) for view in views])
        believed, utility, score, _, _ = min(views, key=_UTILITY)
        alarmed = self._gathered >= level
        memory = self._guards.offence_memory_seconds
        self._offences.update(alarmed=alarmed, calm=calm, seconds=seconds, memory=memory)

        if alarmed:
            self._punish(score)
        elif (in_the_clear := self._is_in_the_clear(evidence.standing)) or self.trust is not None:
            self._credit(score, seconds, in_the_clear)
        return Assessment(believed, utility, score, self.trust, alarmed, self._recovery())

    def assess(
        self, evidence: Evidence, unearned: Evidence | None = None, parts: Sequence[Evidence] = ()
    ) -> Assessment:
        """Score the standing votes without moving the trust, for a slot with no fresh ones."""
        views = self._views(evidence, unearned, *parts)
        believed, utility, score, _, _ = min(views, key=_UTILITY)
        over = any(view.overrun.standing > 0 for view in views)
        alarmed = over and self._gathered >= self._alarm_level
        return Assessment(believed, utility, score, self.trust, alarmed, self._recovery())

    def snapshot(self) -> dict[str, Any]:
        return {
            "trust": self.trust,
            "gathered": self._gathered,
            "offences": asdict(self._offences),
            "outlook": self._outlook,
            "outlook_slots": self._outlook_slots,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        """Take up a snapshot. That of a `PaperModel` carries its trust over."""
        self.trust = saved["trust"]
        self._gathered = min(saved.get("gathered", 0.0), self._alarm_level)
        self._offences = Offences(**saved.get("offences", {}))
        self._outlook = saved.get("outlook", 0.0)
        self._outlook_slots = saved.get("outlook_slots", 0)

    def _views(self, *views: Evidence | None) -> list[_Appraisal]:
        return [self._appraise(view) for view in views if view is not None]

    def _appraise(self, evidence: Evidence) -> _Appraisal:
        # Most slots are like one before.
        appraisal = self._appraisals.get(evidence)
        if appraisal is None:
            if len(self._appraisals) >= REMEMBERED_APPRAISALS:
                self._appraisals.clear()
            # Lulls are found with the same costs for both risk attitudes. Otherwise a conservative
            # group could see one long offence where an optimistic one sees two, and recover sooner.
            calm = overrun(evidence, self._mild_margins).standing <= 0
            excess = overrun(evidence, self._margins)
            believed, utility = self._utility(evidence.standing)
            score = math.copysign(-math.expm1(-abs(utility)), utility)
            appraisal = _Appraisal(believed, utility, score, excess, calm)
            self._appraisals[evidence] = appraisal
        return appraisal

    def _utility(self, votes: Tally) -> tuple[Outcomes, float]:
        prior = self._guards.prior
        unsure = votes.undecided + votes.absent
        total = votes.ok + votes.compromised + unsure + 3 * prior
        believed = Outcomes(
            (votes.ok + prior) / total,
            (votes.compromised + prior) / total,
            (unsure + prior) / total,
        )
        return believed, float(ranked_from_beliefs(believed, self._felt, self._parameters))

    def _is_in_the_clear(self, votes: Tally) -> bool:
        """Say whether trust may rise past Γ, for the first time or after distrust."""
        judged = votes.ok + votes.compromised + votes.undecided
        enough = judged >= self._guards.quorum * (judged + votes.learning)
        return enough and votes.ok > 0 and self._gathered == 0

    def _punish(self, score: float) -> None:
        threshold = self._parameters.threshold
        chi = self._parameters.punishment
        target = min(score, threshold - ALARM_DEPTH * (1 + threshold))
        previous = threshold if self.trust is None else min(self.trust, threshold)
        self.trust = min(previous, (1 - chi) * previous + chi * target)
        self._outlook_slots = 0

    def _credit(self, score: float, seconds: float, in_the_clear: bool) -> None:
        threshold = self._parameters.threshold
        headroom = 1 - self._gathered / self._alarm_level
        target = max(score, threshold + DOUBT * (1 - threshold) * headroom)
        if self.trust is None or self.trust > threshold:
            chi = self._parameters.reward
        else:
            chi = -math.expm1(-seconds / self._time_constant())
        previous = threshold if self.trust is None else self.trust
        self.trust = (1 - chi) * previous + chi * target
        if previous <= threshold and not in_the_clear:
            self.trust = min(self.trust, threshold)
        self._outlook_slots = min(self._outlook_slots + 1, OUTLOOK_SLOTS)
        self._outlook += (target - self._outlook) / self._outlook_slots

    def _time_constant(self) -> float:
        slowdown = min(1 + self._offences.held, self._guards.repeat_limit)
        return self._guards.recovery_seconds * slowdown

    def _recovery(self) -> float | None:
        """Return the expected time until trust passes Γ; under attack, if that stopped now."""
        threshold = self._parameters.threshold
        if self.trust is None or self.trust > threshold:
            return None
        flawless = max(-math.expm1(-self._felt.ok), threshold + DOUBT * (1 - threshold))
        outlook = self._outlook if self._outlook_slots else flawless
        room = max(outlook - threshold, 1e-9)
        return self._time_constant() * math.log1p((threshold - self.trust) / room)
