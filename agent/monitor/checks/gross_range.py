"""Range: a value outside what the quantity can be fails, from the first sample on.

A grill or a solar collector is hotter than most thermometers can read, but it climbs there, and
it cools down each day. A probe with a failing wire may climb as smoothly, but stays hot.

Reference: IOOS QARTOD, the gross range test.
"""

from dataclasses import dataclass
from math import nan

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, PASS, ChannelCheck
from agent.monitor.options import Check
from agent.monitor.priors import HUGE, Prior
from agent.stored import stored
from agent.vocabulary import Field, Kind


def is_led_up_to(channel: Channel, value: float, before: float) -> bool:
    """Say whether the last measurement was near `value`, or rising fast enough to reach it."""
    reach = max(p.NEAR_SHARE * value, 2 * channel.prior.tolerance)
    if before < channel.value < value and channel.prior.tolerance:
        reach = max(reach, p.HABIT_FACTOR * (channel.value - before))
    return abs(channel.value - value) <= reach


@dataclass(slots=True)
class GrossRange(ChannelCheck[Channel]):
    name = "range"
    setting = Check.RANGE
    screens = True

    before: float = stored("before", nan)  # the measurement ahead of the channel's latest
    cool_age: float = stored("cool_age", 0.0)  # the channel's age when it last read like air

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return prior.recognised and field.kind is not Kind.BOOLEAN

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        prior = channel.prior
        outside = value < prior.low or value > prior.high or abs(value) >= HUGE
        if value < p.HABITABLE[1] and not outside:
            self.cool_age = channel.age
        elif prior.high < value <= prior.reachable and channel.age - self.cool_age < p.DAILY_CYCLE:
            has_climbed = not channel.is_suspect and is_led_up_to(channel, value, self.before)
            outside = not (has_climbed or value <= channel.value)
        self.flag = FAIL if outside else PASS
        if not outside and value != channel.value:
            self.before = channel.value

    def explain(self, channel: Channel) -> str:
        low, high = max(channel.prior.low, -HUGE), min(channel.prior.high, HUGE)
        said = f"read {channel.amount(channel.raw)}"
        if channel.raw <= low:
            return f"{said}, below the lowest possible {channel.amount(low)}"
        return f"{said}, above the highest possible {channel.amount(high)}"

    def accept(self, channel: Channel) -> None:
        """The impossible cannot be accepted. A range in the settings can make it possible."""
