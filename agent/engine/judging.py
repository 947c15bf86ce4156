"""Feeds a group's votes to its trust model and decides its state, as each profile demands."""

from typing import NamedTuple

from agent.engine.columns import Codes, Floats
from agent.engine.reports import Cause
from agent.engine.standing import ABSENT, AWAITED, COMPROMISED, LEARNING, OK, UNDECIDED, census_of
from agent.settings import MonitorMode, Profile, Settings
from agent.trust import Assessment, Evidence, GuardedModel, Outcomes, PaperModel, Risk, Tally

NO_EVIDENCE = Assessment(Outcomes(1 / 3, 1 / 3, 1 / 3), 0.0, 0.0, None)


class Ballot(NamedTuple):
    """A group's devices at the end of a slot.

    `fresh` is the standing of those that spoke, and 0 for the rest. `weights` is None where all
    are established. `census` and `fresh_census` count the two arrays by standing. `impaired`
    says that input was dropped, and `external` that an external monitor has been heard.
    """

    standing: Codes
    fresh: Codes
    weights: Floats | None
    census: list[int]
    fresh_census: list[int]
    impaired: bool
    external: bool


class Ruling(NamedTuple):
    """`assessment` is None where the last one stands. `bar` rules out `usable` despite trust."""

    assessment: Assessment | None
    bar: Cause | None


def _tally(votes: list[int]) -> Tally:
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

    def judge(self, ballot: Ballot, scoring: bool, previous: Cause) -> Ruling:
        census, size = ballot.census, len(ballot.standing)
        if not size:
            return Ruling(NO_EVIDENCE, "waiting")
        if not scoring or census[AWAITED] == size:
            return Ruling(None, None)
        votes = _tally(census)._replace(learning=census[LEARNING])
        evidence = Evidence(votes, votes)
        judged = votes.ok + votes.compromised + votes.undecided
        if self.model.trust is None and not ballot.external and 2 * judged < size:
            return Ruling(self.model.assess(evidence), "learning" if votes.learning else "waiting")
        return Ruling(self.model.update(evidence, self._slot), None)


class GuardedJudge:
    """Only fresh votes move the trust, and too few judged devices bar `usable`."""

    def __init__(self, risk: Risk, settings: Settings) -> None:
        self.model = GuardedModel(risk, settings.model, settings.guarded)
        self.unrewarded = 0.0
        self._quorum = settings.guarded.quorum
        self._can_learn = settings.monitor is not MonitorMode.EXTERNAL
        self._bar: Cause | None = None

    def pass_time(self, seconds: float) -> None:
        """Note quiet time, which counts towards redemption once a fresh vote bears it out."""
        if self._bar is None:
            self.unrewarded += seconds

    def judge(self, ballot: Ballot, scoring: bool, previous: Cause) -> Ruling:
        evidence = everyone = Evidence(_tally(ballot.census), _tally(ballot.fresh_census))
        unearned = None
        if ballot.weights is not None:
            established = ballot.weights == 1
            evidence = Evidence(
                _tally(census_of(ballot.standing[established])),
                _tally(census_of(ballot.fresh[established])),
            )
            # Of newcomers only clear verdicts count, so that a flood of unjudged ids cannot take
            # a group down.
            unearned = Evidence(
                *(
                    earned._replace(ok=full.ok, compromised=full.compromised)
                    for earned, full in zip(evidence, everyone, strict=True)
                )
            )
        votes = evidence.standing
        self._bar = self._barred(votes, ballot.census, previous)
        if self._bar is not None or ballot.impaired:
            self.unrewarded = 0.0
        if scoring and ballot.fresh_census[0] < len(ballot.fresh):
            seconds, self.unrewarded = self.unrewarded, 0.0
            assessment = self.model.update(evidence, seconds, unearned)
        else:
            assessment = self.model.assess(evidence, unearned)
        if votes.learning == sum(votes) and not everyone.standing.compromised:
            assessment = NO_EVIDENCE._replace(recovery_seconds=assessment.recovery_seconds)
        return Ruling(assessment, self._bar)

    def _barred(self, votes: Tally, census: list[int], previous: Cause) -> Cause | None:
        total, began = sum(votes), self.model.trust is not None
        present = total - votes.absent
        if not total:
            return "silent" if began or previous == "silent" else "waiting"
        # While cadences are still being learned, only complete silence is worth an alarm.
        if not present or (began and present < self._quorum * total):
            return "silent"
        if present - votes.learning < self._quorum * present or present < self._quorum * total:
            learning = self._can_learn and census[LEARNING] and census[LEARNING] >= census[AWAITED]
            return "learning" if learning else "waiting"
        return None


def make_judge(risk: Risk, settings: Settings) -> PaperJudge | GuardedJudge:
    return (PaperJudge if settings.profile is Profile.PAPER else GuardedJudge)(risk, settings)
