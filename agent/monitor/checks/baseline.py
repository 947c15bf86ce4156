"""Baseline: CO2 that stays below the level of outdoor air fails.

No room has less, so the sensor's zero has drifted, and its higher readings are too low as well.
The fault lasts until a whole day has passed without such a reading.

Reference: NOAA's Global Monitoring Laboratory has measured a global mean above 400 ppm since 2016.
"""

from dataclasses import dataclass
from math import inf

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, PASS, ChannelCheck
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.stored import stored
from agent.vocabulary import Field


@dataclass(slots=True)
class Baseline(ChannelCheck[Channel]):
    name = "baseline"
    setting = Check.DRIFT

    seconds_below: float = stored("seconds_below", 0.0)
    seconds_above: float = stored("seconds_above", 0.0)
    lowest: float = stored("lowest", inf)
    accepted: float = stored("accepted", inf)  # the user says that it may read down to this

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return prior.baseline > -inf

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        gap = min(gap, channel.usual_gap)
        if value < min(channel.prior.baseline, self.accepted):
            self.seconds_below, self.seconds_above = self.seconds_below + gap, 0.0
            self.lowest = min(self.lowest, value)
            if self.seconds_below >= p.HOLD_SECONDS:
                self.flag = FAIL
        else:
            self.seconds_below, self.seconds_above = 0.0, self.seconds_above + gap
            if self.seconds_above >= p.DAILY_CYCLE:
                self.flag, self.lowest = PASS, inf

    def explain(self, channel: Channel) -> str:
        lowest = channel.amount(self.lowest)
        return f"read as little as {lowest}, below outdoor air; it needs calibrating"

    def accept(self, channel: Channel) -> None:
        self.flag, self.accepted = PASS, self.lowest - channel.prior.tolerance / 2
