"""Switched off: a plug that is off and still reports a load fails, and its load is taken as 0.

A relay can also weld shut, and then the load is real and dangerous. So a reading passes while the
energy total counts. It fails once it only repeats itself, or the total has rested for hours.

Reference: IOOS QARTOD, the multi-variate test.
"""

from dataclasses import dataclass
from math import inf

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, PASS, ChannelCheck
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.vocabulary import Field


@dataclass(slots=True)
class SwitchedOff(ChannelCheck[Channel]):
    name = "switched_off"
    setting = Check.FROZEN
    basis = "switch"
    retroactive = True

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return field.quantity in ("power", "current")

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        if channel.off_since == inf or abs(value) < channel.prior.off_below:
            self.flag = PASS
            return
        totals = [total.changed for total in channel.siblings("energy")]
        idle = channel.heard - max([channel.off_since, *totals])
        still = channel.heard - channel.changed if value == channel.value else 0.0
        is_stale = min(idle, still) >= p.HOLD_SECONDS
        self.flag = FAIL if is_stale or (totals and idle >= p.LATE_SECONDS) else PASS

    def corrected(self, channel: Channel) -> float:
        return 0.0

    def explain(self, channel: Channel) -> str:
        return f"reads {channel.amount(channel.value)}, although it is switched off"

    def accept(self, channel: Channel) -> None:
        """The meter is not behind that relay."""
        self.flag, channel.ignores_relay, channel.off_since = PASS, True, inf
