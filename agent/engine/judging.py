"""Feeds a group's votes to its trust model and decides its state, as each profile demands."""

from typing import NamedTuple

import numpy as np

from agent.engine.columns import Codes, Floats
from agent.engine.reports import Cause
from agent.engine.standing import ABSENT, AWAITED, COMPROMISED, LEARNING, OK, STANDINGS, UNDECIDED
from agent.settings import Profile, Settings
from agent.trust import Assessment, Evidence, GuardedModel, PaperModel, Risk, Tally


class Ballot(NamedTuple):
    """A group's devices at the end of a slot.

    `fresh` is the standing of those that spoke, and 0 for the rest. `weights` is None where all
    have a full vote. `census` and `fresh_census` count the two arrays by standing. `impaired`
    says that input was dropped, and `external` that an external monitor has been heard.
    """

    standing: Codes
    fresh: Codes
    weights: Floats | None
    census: list[int]
    fresh_census: list[int]
    impaired: bool
    external: bool


def _tally(votes: list[int] | list[float]) -> Tally:
    unjudged = votes[LEARNING] + votes[AWAITED]
    return Tally(votes[OK], votes[COMPROMISED], votes[UNDECIDED], unjudged, votes[ABSENT])


class PaperJudge:
    """Every slot is scored, and a known device that stays silent is undecided."""

    def __init__(self, risk: Risk, settings: Settings) -> None:
        self.model = PaperModel(risk, settings.model)
        self.unrewarded = 0.0
        self._slot = settings.slot

    def pass_time(self, seconds: float) -> None:
        """The paper's memory counts slots, not seconds."""

    def judge(self, ballot: Ballot, scoring: bool) -> tuple[Assessment | None, Cause | None]:
        """Return the slot's assessment, if it had evidence, and what else bars `usable`."""
        census = ballot.census
        if not len(ballot.standing):
            return None, "waiting"
        if not scoring or census[AWAITED] == len(ballot.standing):
            return None, None
        judged = census[OK] + census[COMPROMISED] + census[UNDECIDED]
        if self.model.trust is None and not ballot.external and 2 * judged < len(ballot.standing):
            return None, "learning" if census[LEARNING] else "waiting"
        votes = _tally(census)._replace(learning=census[LEARNING])
        return self.model.update(Evidence(votes, votes), self._slot), None


class GuardedJudge:
    """Only slots with fresh votes are scored, and too few judged devices bar `usable`."""

    def __init__(self, risk: Risk, settings: Settings) -> None:
        self.model = GuardedModel(risk, settings.model, settings.guarded)
        self.unrewarded = 0.0
        self._quorum = settings.guarded.quorum
        self._bar: Cause | None = None

    def pass_time(self, seconds: float) -> None:
        """Note quiet time, which counts towards redemption once a fresh vote bears it out."""
        if self._bar is None:
            self.unrewarded += seconds

    def judge(self, ballot: Ballot, scoring: bool) -> tuple[Assessment | None, Cause | None]:
        """Return the slot's assessment, if it had evidence, and what else bars `usable`."""
        evidence = Evidence(_tally(ballot.census), _tally(ballot.fresh_census))
        unearned = None
        if ballot.weights is not None:
            whole = evidence
            evidence = Evidence(
                _tally(np.bincount(ballot.standing, ballot.weights, STANDINGS).tolist()),
                _tally(np.bincount(ballot.fresh, ballot.weights, STANDINGS).tolist()),
            )
            # Only a monitor's clear verdicts on newcomers count in full, so that a flood of
            # unjudged ids cannot take a group down.
            unearned = Evidence(
                *(
                    earned._replace(ok=full.ok, compromised=full.compromised)
                    for earned, full in zip(evidence, whole, strict=True)
                )
            )
        self._bar = self._barred(evidence.standing, ballot.census)
        if self._bar is not None or ballot.impaired:
            self.unrewarded = 0.0
        if not scoring or ballot.fresh_census[0] == len(ballot.fresh):
            return None, self._bar
        seconds, self.unrewarded = self.unrewarded, 0.0
        return self.model.update(evidence, seconds, unearned), self._bar

    def _barred(self, votes: Tally, census: list[int]) -> Cause | None:
        total = sum(votes)
        if not total:
            return "waiting" if self.model.trust is None else "silent"
        if total - votes.absent < self._quorum * total:
            return "silent" if self.model.trust is not None else "waiting"
        if total - votes.absent - votes.learning < self._quorum * (total - votes.absent):
            return "learning" if census[LEARNING] >= census[AWAITED] else "waiting"
        return None


def make_judge(risk: Risk, settings: Settings) -> PaperJudge | GuardedJudge:
    return (PaperJudge if settings.profile is Profile.PAPER else GuardedJudge)(risk, settings)
