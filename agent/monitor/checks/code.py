"""Code: a known error code fails, unless the readings before it led up to that value.

So 85 °C from a shed is a fault, and from a boiler that climbed there it is not.

Reference: the DS18B20 data sheet gives 85 °C as the register's value at power-on. The other codes
are full registers and dead elements.
"""

from dataclasses import dataclass
from math import nan

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, PASS, ChannelCheck
from agent.monitor.checks.gross_range import is_led_up_to
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.stored import stored
from agent.vocabulary import Field


@dataclass(slots=True)
class Code(ChannelCheck[Channel]):
    name = "code"
    setting = Check.CODE
    screens = True

    before: float = stored("before", nan)  # the measurement ahead of the channel's latest

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return bool(prior.codes)

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        self.flag = PASS
        for code in channel.prior.codes:
            if abs(value - code) <= p.CODE_PRECISION * code:
                self.flag = PASS if is_led_up_to(channel, code, self.before) else FAIL
        if not self.flag:
            self.before = channel.value

    def explain(self, channel: Channel) -> str:
        return f"read {channel.amount(channel.raw)}, a known error code"

    def accept(self, channel: Channel) -> None:
        self.flag, channel.value = PASS, channel.raw
        channel.adopt_level()
