"""Range: a value outside what the quantity can be fails, from the first sample on.

Reference: IOOS QARTOD, the gross range test.
"""

from dataclasses import dataclass

from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, PASS, ChannelCheck
from agent.monitor.options import Check
from agent.monitor.priors import HUGE, Prior
from agent.vocabulary import Field, Kind


@dataclass(slots=True)
class GrossRange(ChannelCheck):
    name = "range"
    setting = Check.RANGE
    screens = True

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return prior.recognised and field.kind is not Kind.BOOLEAN

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        prior = channel.prior
        outside = value < prior.low or value > prior.high or abs(value) >= HUGE
        self.flag = FAIL if outside else PASS

    def explain(self, channel: Channel) -> str:
        low, high = max(channel.prior.low, -HUGE), min(channel.prior.high, HUGE)
        said = f"read {channel.amount(channel.raw)}"
        if channel.raw <= low:
            return f"{said}, below the lowest possible {channel.amount(low)}"
        return f"{said}, above the highest possible {channel.amount(high)}"

    def accept(self, channel: Channel) -> None:
        """The impossible cannot be accepted. A range in the settings can make it possible."""
