"""A device's status between its reports: its last verdict, or else why there is none.

Most sensors are quiet in most slots, so a verdict holds until the next one, or until the device is
overdue.
"""

from collections.abc import Iterable
from enum import IntEnum

from agent import monitor
from agent.vocabulary import Verdict


class Status(IntEnum):
    """The numbers are stored, index a census, and include the codes of the monitor's verdicts."""

    UNHEARD = 0  # known from a retained or cached value only, so it has no vote
    OK = Verdict.OK
    UNDECIDED = Verdict.UNDECIDED
    COMPROMISED = Verdict.COMPROMISED
    LEARNING = monitor.LEARNING
    ABSENT = 5  # overdue or offline
    AWAITED = 6  # not heard since the agent's own downtime, or since a reset

    @property
    def word(self) -> str:
        return "overdue" if self is ABSENT else self.name.lower()

    @property
    def verdict(self) -> str:
        """Return which of the paper's three verdicts it counts as."""
        return self.word if self in (OK, COMPROMISED) else "undecided"


UNHEARD, OK, UNDECIDED, COMPROMISED, LEARNING, ABSENT, AWAITED = STATUSES = tuple(Status)


def census_of(statuses: Iterable[Status]) -> list[int]:
    """Count the devices of each status."""
    found = list(statuses)
    return [found.count(status) for status in STATUSES]
