"""What every check has in common. Each lives in one file of `checks`, which opens with its rule.

A check only sets its flag. The worst flag of a channel decides: from SUSPECT on its reading is
withheld, and FAIL makes its device compromised.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, ClassVar

from agent.monitor.envelope import Envelope
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.stored import stored
from agent.vocabulary import Field

if TYPE_CHECKING:
    from agent.monitor.channel import Channel


class Flag(IntEnum):
    """QARTOD's flags, and one for evidence that counts only if other devices show it too."""

    PASS = 0
    SLIGHT = 1
    SUSPECT = 2
    FAIL = 3


PASS, SLIGHT, SUSPECT, FAIL = Flag


@dataclass(slots=True)
class ChannelCheck:
    """One check's state for one channel. A subclass overrides only the steps that it needs."""

    name: ClassVar[str]  # under which it is stored
    setting: ClassVar[Check]  # under which it is turned off
    screens: ClassVar[bool] = False  # a sample that it flags is no measurement, and goes no further
    reviews: ClassVar[bool] = False  # it has a `review`
    retroactive: ClassVar[bool] = False  # its fault began before it showed

    flag: Flag = stored("flag", PASS)

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        raise NotImplementedError

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        """Test a sample that came `gap` seconds after `channel.value`, which may be NaN."""

    def review(self, channel: Channel) -> None:
        """Test the channel against the model's new prediction, once a tick."""

    def explain(self, channel: Channel) -> str:
        """Say what is wrong, in words that follow the field's name."""
        raise NotImplementedError

    def envelopes(self) -> tuple[Envelope, ...]:
        return ()

    def accept(self, channel: Channel) -> None:
        """Take what the channel does now as honest."""
        self.flag = PASS

    def is_adoptable(self, channel: Channel) -> bool:
        """Say whether its fault could be an honest change, such as a move to another room."""
        return False

    def movement(self, channel: Channel) -> float:
        """Return the signed size of a recent change that other devices may share, or 0."""
        return 0.0

    def excuse(self, channel: Channel) -> None:
        """Take the evidence back, because most peers show the same."""
        self.accept(channel)

    def convict(self, channel: Channel) -> None:
        """Fail, because a crowd of devices show the same."""
        self.flag = FAIL

    def evidence(self, channel: Channel) -> float:
        """Return its recent evidence for a crowd, where 1 is enough if three devices have as much.

        It is added up over a device's channels, so evidence of opposite sign cancels.
        """
        return 0.0
