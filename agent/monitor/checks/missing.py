"""Missing: a report that names a field but gives no number is suspect, and the third fails.

Quantities that healthy devices leave blank, such as an idle plug's power factor, are spared.

Reference: IOOS QARTOD, "Real-Time Quality Control of In-situ Temperature and Salinity Data",
the syntax test.
"""

from dataclasses import dataclass
from math import isnan

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, PASS, SUSPECT, ChannelCheck
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.stored import stored
from agent.vocabulary import Field


@dataclass(slots=True)
class Missing(ChannelCheck[Channel]):
    name = "missing"
    setting = Check.MISSING
    screens = True

    blanks: int = stored("blanks", 0)

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return not prior.optional

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        if isnan(value):
            self.blanks += 1
            self.flag = FAIL if self.blanks >= p.BLANKS_TO_FAIL else SUSPECT
        elif self.blanks:
            self.accept(channel)

    def explain(self, channel: Channel) -> str:
        return "has no value"

    def accept(self, channel: Channel) -> None:
        self.flag, self.blanks = PASS, 0
