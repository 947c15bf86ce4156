"""The evidence that the guarded profile gathers before it punishes: a CUSUM of cost overrun."""

from typing import NamedTuple

from agent.trust.evidence import Evidence, Tally
from agent.trust.outcomes import Outcomes


class Overrun(NamedTuple):
    """By how much a group's standing votes exceed the tolerated cost, and the fresh part of it.

    `fresh_debit` is what the fresh bad votes cost, with nothing set against them.
    """

    standing: float
    fresh: float
    fresh_debit: float

    def added_to(self, gathered: float, ceiling: float) -> float:
        """Return the new sum, S = min(h, max(0, S + fresh, standing))."""
        # Chance seldom has this many devices accused at once, so each report then counts in full.
        corroborated = self.standing >= ceiling / 2
        fresh = min(self.standing, self.fresh_debit) if corroborated else self.fresh
        return min(ceiling, max(0.0, gathered + fresh, self.standing))


def overrun(evidence: Evidence, margins: Outcomes) -> Overrun:
    """Return a slot's cost overrun, −Σ n m.

    Whether a group is over or under the tolerated cost follows from every device's standing
    vote. Only the share of that side which spoke in this slot counts as news. So a quiet device
    adds no evidence, and a talkative one can neither drown out the others nor frame them.

    >>> margins = Outcomes(0.016, -0.074, -0.029)
    >>> round(overrun(Evidence.of(6, 4, 0), margins).fresh, 3)
    0.2
    >>> one_liar_spoke = Evidence(Tally(ok=6, compromised=4), Tally(ok=6, compromised=1))
    >>> round(overrun(one_liar_spoke, margins).fresh, 3)
    0.05
    """
    debit, credit = _sides(evidence.standing, margins)
    fresh_debit, fresh_credit = _sides(evidence.fresh._replace(learning=0), margins)
    if debit == credit:
        return Overrun(0.0, 0.0, fresh_debit)
    news = fresh_debit / debit if debit > credit else fresh_credit / credit
    return Overrun(debit - credit, (debit - credit) * news, fresh_debit)


def _sides(votes: Tally, margins: Outcomes) -> tuple[float, float]:
    # Learning devices are presumed innocent, though their reports are no news. Absent ones are
    # left to the quorum, because an outage must not leave distrust behind.
    unsure = votes.undecided * margins.undecided
    debit = -votes.compromised * margins.compromised - min(unsure, 0.0)
    return debit, (votes.ok + votes.learning) * margins.ok + max(unsure, 0.0)
