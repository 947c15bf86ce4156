"""What every check has in common. Each lives in one file of `checks`, which opens with its rule.

A check only sets its flag. The worst flag of a channel decides: from SUSPECT on its reading is
withheld, and FAIL makes its device compromised. Those flags need evidence about the sensor. What
may as well be a change in the room is only `unusual`.
"""

from dataclasses import dataclass
from enum import IntEnum
from math import nan
from typing import ClassVar, Generic, TypeVar

from agent.monitor.envelope import Envelope
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.stored import stored
from agent.vocabulary import Field

Subject = TypeVar("Subject")  # `Channel`, which holds the checks and so cannot be named here


class Flag(IntEnum):
    """QARTOD's flags, and one for evidence that counts only if other devices show it too."""

    PASS = 0
    SLIGHT = 1
    SUSPECT = 2
    FAIL = 3


PASS, SLIGHT, SUSPECT, FAIL = Flag


@dataclass(slots=True)
class ChannelCheck(Generic[Subject]):
    """One check's state for one channel. A subclass overrides only the steps that it needs."""

    name: ClassVar[str]  # under which it is stored
    setting: ClassVar[Check | None]  # under which it is turned off; several checks may share one
    screens: ClassVar[bool] = False  # a sample that it flags is no measurement, and goes no further
    reviews: ClassVar[bool] = False  # it has a `review`
    retroactive: ClassVar[bool] = False  # its fault began before it showed
    warms_up: ClassVar[bool] = False  # it would accuse a sensor whose habits it has not learned
    basis: ClassVar[str] = "offset"  # on which `corrected` rests

    flag: Flag = stored("flag", PASS)

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        """Say whether a field gets this check. `prior` is what is known of its quantity."""
        raise NotImplementedError

    def observe(self, channel: Subject, value: float, gap: float) -> None:
        """Test a sample that came `gap` seconds after `channel.value`.

        At the first sample `channel.value` is NaN and `gap` is infinite. Only a check that
        `screens` is given a `value` that is NaN.
        """

    def review(self, channel: Subject) -> None:
        """Test the channel against the model's new prediction, once a tick."""

    def is_unusual(self) -> bool:
        """Say whether the user should be told, although the reading may well be true."""
        return False

    def has_departed(self) -> bool:
        """Say whether the reading had left the forecast, which so cannot stand in for it."""
        return self.is_unusual()

    def explain(self, channel: Subject) -> str:
        """Say what is wrong or unusual, in words that follow the field's name."""
        raise NotImplementedError

    def advise(self, channel: Subject) -> str:
        """Say in a sentence what the user can do about it, or nothing."""
        return ""

    def companions(self, channel: Subject) -> list[str]:
        """Return the other devices that what is unusual concerns as much."""
        return []

    def corrected(self, channel: Subject) -> float:
        """Return the truth, if the fault is of a kind that leaves it known; otherwise NaN."""
        return nan

    def envelopes(self) -> tuple[Envelope, ...]:
        return ()

    def accept(self, channel: Subject) -> None:
        """Take what the channel does now as honest."""
        self.flag = PASS

    def undo_adoption(self) -> None:
        """Note that the channel is back at its level from before what was accepted."""

    def is_adoptable(self, channel: Subject) -> bool:
        """Say whether its fault could be an honest change, such as a move to another room."""
        return False

    def movement(self, channel: Subject) -> float:
        """Return the signed size of a recent change that other devices may share, or 0."""
        return 0.0

    def excuse(self, channel: Subject) -> None:
        """Take the evidence back, because most peers show the same."""
        self.accept(channel)

    def convict(self, channel: Subject) -> None:
        """Let slight evidence count, because a crowd of devices show the same."""
        self.flag = FAIL

    def evidence(self, channel: Subject) -> float:
        """Return its recent evidence for a crowd, where 1 is enough if three devices have as much.

        It is added up over a device's channels, so evidence of opposite sign cancels.
        """
        return 0.0
