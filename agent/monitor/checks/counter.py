"""Counter: a total may be reset, but it cannot leap, and it does not keep falling back.

A total that drops is withheld until it counts up from there or has stayed for an hour, which
proves a reset. One that comes back had a glitch. One that gains more than time and the device's
power allow fails until it returns, and so does one that leaps far below zero: an overflow.

Reference: Home Assistant's state class `total_increasing`, which takes a drop of more than a
tenth for a reset.
"""

from dataclasses import dataclass
from math import inf, isnan, nan

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, PASS, SUSPECT, ChannelCheck
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.monitor.slips import slip_between
from agent.stored import stored
from agent.vocabulary import HOUR, Field, Kind


@dataclass(slots=True)
class Counter(ChannelCheck[Channel]):
    name = "counter"
    setting = Check.COUNTER

    largest_gain: float = stored("largest_gain", 0.0)
    top_rate: float = stored("top_rate", 0.0)  # the most that it has gained in an hour
    changes: int = stored("changes", 0)
    setbacks: float = stored("setbacks", 0.0)

    # The last total that was believed, and the time and the reported energy since it changed.
    total: float = stored("total", nan)
    seconds: float = stored("seconds", 0.0)
    metered: float = stored("metered", 0.0)
    before_reset: float = stored("before_reset", nan)
    after_reset: float = stored("after_reset", 0.0)
    seconds_low: float = stored("seconds_low", 0.0)
    leap: float = stored("leap", 0.0)

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return field.kind is Kind.COUNTER

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        if isnan(self.total):
            self.total = value
            return
        self.seconds += gap
        self.metered += self._watts(channel) / 1000 * gap / HOUR
        self.setbacks *= p.SETBACK_FADE
        gain = value - self.total
        if self.leap and abs(gain) > abs(self.leap) / 2 and gain * self.leap > 0:
            return
        self.leap, is_low = 0.0, False
        if gain > 0:
            self._rise(channel, value, gain, gap)
        elif gain < 0:
            is_low = self._fall(channel, value, -gain, gap)
        self.seconds_low = self.seconds_low + gap if is_low else 0.0
        failed = self.leap or self.setbacks > p.SETBACKS_TO_FAIL / (2 if self.flag is FAIL else 1)
        self.flag = FAIL if failed else SUSPECT if is_low else PASS

    def _rise(self, channel: Channel, value: float, gain: float, gap: float) -> None:
        allowance = self._allowance(channel, gap)
        if gain <= allowance:
            self.changes += 1
            self.largest_gain = max(self.largest_gain, gain if gap <= channel.outage else 0.0)
            self.top_rate = max(self.top_rate, gain * HOUR / max(self.seconds, HOUR))
        elif not (self._is_back(value, allowance) or self._is_start_up_zero()):
            self.leap = gain
            return
        self._believe(value)

    def _is_back(self, value: float, allowance: float) -> bool:
        """Say whether what passed for a reset was a spell of reading too low."""
        counted = p.MAX_UNDERCOUNT * max(self.total - self.after_reset, 0.0)
        return -allowance <= value - self.before_reset <= allowance + counted

    def _is_start_up_zero(self) -> bool:
        return self.total == 0 and not self.changes

    def _fall(self, channel: Channel, value: float, loss: float, gap: float) -> bool:
        """Take a total below the one believed, and say whether it is still unexplained."""
        allowance = self._allowance(channel, gap)
        exported = p.POWER_SLACK * self.metered if self._is_exporting(channel) else 0.0
        if loss <= min(p.SLIP_SHARE * abs(self.total), allowance) + exported:
            self._believe(value)
        elif value < 0 and min(loss, -value) > min(
            allowance, channel.prior.least_gain + abs(self.total)
        ):
            self.leap = -loss
        elif value < 0 and self.total <= 0:
            self._believe(value)
        elif not self.seconds_low or value < channel.value:
            self.setbacks += 1
            return True
        elif value > channel.value or self.seconds_low >= p.RESET_SECONDS:
            self.before_reset, self.after_reset = self.total, channel.value
            self._believe(value)
        else:
            return True
        return False

    def _believe(self, total: float) -> None:
        self.total, self.seconds, self.metered = total, 0.0, 0.0

    def _meters(self, channel: Channel) -> list[Channel]:
        return channel.siblings("power") if channel.field.quantity == "energy" else []

    def _watts(self, channel: Channel) -> float:
        readings = ((meter.value, meter.good) for meter in self._meters(channel))
        return sum(max((abs(v) for v in pair if not isnan(v)), default=0.0) for pair in readings)

    def _is_exporting(self, channel: Channel) -> bool:
        return any(meter.value < 0 or meter.good < 0 for meter in self._meters(channel))

    def _allowance(self, channel: Channel, gap: float) -> float:
        """Return the most that the total can have gained since it last changed."""
        prior, hours = channel.prior, gap / HOUR
        slack = prior.least_gain + 2 * self.largest_gain
        if prior.top_rate == inf:
            is_known = self.changes >= p.LEAST_CHANGES
            return p.UNKNOWN_TOTAL_SLACK * (slack + self.top_rate * hours) if is_known else inf
        if not self._meters(channel):
            # Some meters update their total far less often than they send it.
            return slack + prior.top_rate * min(self.seconds, max(gap, p.LATE_SECONDS)) / HOUR
        # In a long silence anything may have been switched on.
        unseen = prior.top_rate if gap > channel.outage else max(p.UNSEEN_LOAD, 2 * self.top_rate)
        return slack + unseen * hours + p.POWER_SLACK * self.metered

    def explain(self, channel: Channel) -> str:
        ends = f"from {channel.amount(self.total)} to {channel.amount(self.total + self.leap)}"
        if self.leap > 0:
            bound = "its power allows" if self._meters(channel) else "it can count"
            return f"leapt {ends}, more than {bound}"
        if self.leap < 0:
            return f"leapt {ends}, as a register does when it overflows"
        if self.flag is FAIL:
            return "is a total, but keeps falling back"
        return f"fell from {channel.amount(self.total)}; a reset or a glitch, as yet unknown"

    def accept(self, channel: Channel) -> None:
        self._believe(channel.value)
        self.flag, self.leap, self.setbacks, self.seconds_low = PASS, 0.0, 0.0, 0.0

    def is_adoptable(self, channel: Channel) -> bool:
        return self.leap > 0 and not slip_between(self.total, self.total + self.leap, "")
