"""What the model expects of one channel.

The checks, the reasons, the chart and the estimate all read this one expectation, so they agree.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import nan
from typing import TYPE_CHECKING

from agent.stored import stored

if TYPE_CHECKING:
    from agent.monitor.peers import PeerGroup


@dataclass(slots=True)
class Forecast:
    """`expected` is NaN while there is no basis. `spread` is its standard error, and `margin` the
    half-width of its 95 % band.

    `witnesses` counts the trusted peers present, and is 0 unless they really predict the channel.
    `residual` is how far the last good reading lay from `expected`, and fades.
    """

    expected: float = stored("expected", nan)
    spread: float = stored("spread", nan)
    margin: float = stored("margin", nan)
    mean: float = stored("mean", nan)
    swing: float = stored("swing", 0.0)  # the standard deviation of the readings themselves
    witnesses: int = stored("witnesses", 0)
    in_event: bool = stored("in_event", False)  # it has raced far from its peers, as in a fire
    residual: float = stored("residual", 0.0)
    former_mean: float = stored("former_mean", nan)  # in a history, while it is settling
    ticks_settled: int = stored("ticks_settled", 0)
    is_compared: bool = stored("is_compared", False)  # with the level that the history expects
    group: PeerGroup | None = None

    @property
    def usual(self) -> float:
        """Return where a reading belongs, as far as that is known."""
        return self.expected if self.expected == self.expected else self.mean

    @property
    def estimate(self) -> float:
        """Return the best guess at the truth, for when the reading cannot be used."""
        return self.expected + self.residual
