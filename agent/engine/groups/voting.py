"""Feeds a group's votes to its trust model and decides its state, as each profile demands.

The guarded profile looks at several views of a group, and the worst counts. So neither newcomers
nor devices that are hardly checked can dilute the evidence against the rest.

There, a fault that the built-in checks have contained does not count against the group: its
readings reach nobody. Nor does an unusual reading, unless the group is conservative.
"""

from functools import lru_cache
from typing import NamedTuple

from agent.engine.devices.device import CLOSELY_CHECKED, Device, Doubt
from agent.engine.devices.status import (
    ABSENT,
    AWAITED,
    COMPROMISED,
    LEARNING,
    OK,
    UNDECIDED,
    Status,
)
from agent.engine.reports import Cause
from agent.settings import MonitorMode, Profile, Settings
from agent.trust import Assessment, Evidence, GuardedModel, Outcomes, PaperModel, Risk, Tally

NO_EVIDENCE = Assessment(Outcomes(1 / 3, 1 / 3, 1 / 3), 0.0, 0.0, None)

# Faults in this share of a group are the paper's attack, of which more may have gone unnoticed.
UNCONTAINED_SHARE = 1 / 3
LEAST_SOUND_DEVICES = 2


class Cell(NamedTuple):
    """Devices that count alike. `is_established` says that they have earned a full vote."""

    status: Status
    spoke: bool
    scrutiny: int
    is_established: bool
    doubt: Doubt


class Leniency(NamedTuple):
    """Which of the built-in monitor's doubts a group overlooks."""

    unusual: bool = False
    contained: bool = False


class Votes(NamedTuple):
    """A group's devices at the end of a slot.

    `census` counts them by status, and `heard` those that spoke. `everyone` is their evidence,
    and `established` that of the devices with a full vote. `parts` are the other views that the
    guarded profile takes.
    """

    census: list[int]
    heard: int
    everyone: Evidence
    established: Evidence
    parts: tuple[Evidence, ...]


class Decision(NamedTuple):
    """`assessment` is None where the last one stands. `bar` rules out `usable` despite trust."""

    assessment: Assessment | None
    bar: Cause | None


def count_votes(
    members: list[Device],
    fresh: dict[Device, Status],
    weights: dict[Device, float] | None,
    leniency: Leniency,
) -> Votes:
    cells: dict[tuple[Status, bool, int, bool, Doubt], int] = {}
    for device in members:
        scrutiny = CLOSELY_CHECKED if device.by_external else device.scrutiny
        is_established = weights is None or weights[device] == 1
        cell = (device.status, device in fresh, scrutiny, is_established, device.doubt)
        cells[cell] = cells.get(cell, 0) + 1
    return _votes_of(frozenset(cells.items()), leniency)


def _counts_as(cell: Cell, leniency: Leniency) -> Status:
    is_overlooked = leniency.unusual and cell.doubt is Doubt.UNUSUAL and cell.status == UNDECIDED
    return OK if is_overlooked else cell.status


def _without_contained(cells: dict[Cell, int]) -> dict[Cell, int]:
    if any(cell.doubt is Doubt.CROWD and cell.status == COMPROMISED for cell in cells):
        return cells
    withheld = {
        cell
        for cell in cells
        if cell.doubt is Doubt.WITHHELD and cell.status in (UNDECIDED, COMPROMISED)
    }
    faulty = sum(n for cell, n in cells.items() if cell in withheld or cell.status == COMPROMISED)
    if faulty > 1 and faulty >= UNCONTAINED_SHARE * sum(cells.values()):
        return cells
    return {cell: count for cell, count in cells.items() if cell not in withheld}


@lru_cache(maxsize=64)
def _votes_of(
    counted: frozenset[tuple[tuple[Status, bool, int, bool, Doubt], int]], leniency: Leniency
) -> Votes:
    cells = {Cell(*cell): count for cell, count in counted}
    sound = sum(count for cell, count in cells.items() if _counts_as(cell, leniency) == OK)

    def evidence(least_scrutiny: int = 0, only_established: bool = False) -> Evidence:
        viewed = {
            cell: count
            for cell, count in cells.items()
            if cell.scrutiny >= least_scrutiny and (cell.is_established or not only_established)
        }
        if leniency.contained and sound >= LEAST_SOUND_DEVICES:
            viewed = _without_contained(viewed)
        standing, fresh = [0] * len(Status), [0] * len(Status)
        for cell, count in viewed.items():
            standing[_counts_as(cell, leniency)] += count
            fresh[_counts_as(cell, leniency)] += count * cell.spoke
        return Evidence(_tally(standing), _tally(fresh))

    def views(least_scrutiny: int) -> list[Evidence]:
        earned, full = evidence(least_scrutiny, True), evidence(least_scrutiny)
        # Of newcomers only clear verdicts count, so that a flood of unjudged ids cannot take a
        # group down.
        clear = (
            own._replace(ok=all_.ok, compromised=all_.compromised)
            for own, all_ in zip(earned, full, strict=True)
        )
        return [earned, Evidence(*clear)]

    established, with_newcomers = views(0)
    # Devices that are hardly checked must not vouch for those that are checked more closely.
    closer = [view for least in range(1, CLOSELY_CHECKED + 1) for view in views(least)]
    parts = [with_newcomers, *(view for view in closer if any(view.standing[:3]))]
    census = [sum(n for cell, n in cells.items() if cell.status == code) for code in Status]
    heard = sum(count for cell, count in cells.items() if cell.spoke)
    distinct = tuple(view for view in dict.fromkeys(parts) if view != established)
    return Votes(census, heard, evidence(), established, distinct)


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

    def judge(
        self, votes: Votes, previous: Cause, *, scoring: bool, impaired: bool, external: bool
    ) -> Decision:
        """`impaired` says that input was dropped, and `external` that such a monitor was heard."""
        census, size = votes.census, sum(votes.census)
        if not size:
            return Decision(NO_EVIDENCE, "waiting")
        if not scoring or census[AWAITED] == size:
            return Decision(None, None)
        tally = votes.everyone.standing._replace(learning=census[LEARNING])
        evidence = Evidence(tally, tally)
        judged = tally.ok + tally.compromised + tally.undecided
        if self.model.trust is None and not external and 2 * judged < size:
            bar: Cause = "learning" if tally.learning else "waiting"
            return Decision(self.model.assess(evidence), bar)
        return Decision(self.model.update(evidence, self._slot), None)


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

    def judge(
        self, votes: Votes, previous: Cause, *, scoring: bool, impaired: bool, external: bool
    ) -> Decision:
        evidence, tally = votes.established, votes.established.standing
        self._bar = self._barred(tally, votes.census, previous)
        if self._bar is not None or impaired:
            self.unrewarded = 0.0
        if scoring and votes.heard:
            seconds, self.unrewarded = self.unrewarded, 0.0
            assessment = self.model.update(evidence, seconds, parts=votes.parts)
        else:
            assessment = self.model.assess(evidence, parts=votes.parts)
        if tally.learning == sum(tally) and not votes.census[COMPROMISED]:
            assessment = NO_EVIDENCE._replace(recovery_seconds=assessment.recovery_seconds)
        return Decision(assessment, self._bar)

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
