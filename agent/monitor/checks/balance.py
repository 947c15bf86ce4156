"""Balance: an energy total that stops agreeing with its device's power fails.

The power is summed over time, and compared with what the total gained, for each half kWh or so.
Only a pair that has agreed for a day can disagree, because a device's power and its total may
measure different things. A total may rest while another of the device's totals counts, as tariffs
do. The fault ends when the two agree again.

Reference: IOOS QARTOD, the multi-variate test.
"""

from dataclasses import dataclass

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, PASS, ChannelCheck
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.stored import stored
from agent.vocabulary import HOUR, Field, Kind
from agent.wording import duration


@dataclass(slots=True)
class Balance(ChannelCheck[Channel]):
    name = "balance"
    setting = Check.COUNTER

    # Since the last comparison, in kWh: energy drawn and fed back, and gained by the totals.
    drawn: float = stored("drawn", 0.0)
    fed_back: float = stored("fed_back", 0.0)
    gained: float = stored("gained", 0.0)
    other_totals: float = stored("other_totals", 0.0)
    seconds: float = stored("seconds", 0.0)

    seconds_agreed: float = stored("seconds_agreed", 0.0)
    misses: int = stored("misses", 0)
    finding: str = stored("finding", "")

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return field.kind is Kind.COUNTER and field.quantity == "energy"

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        meters, gain = channel.siblings("power"), value - channel.value
        if len(meters) != 1:
            return
        was_reset = gain < -p.SLIP_SHARE * abs(channel.value)
        unsure = meters[0].is_suspect or (channel.is_suspect and not self.flag)
        # Where both rest, it may as well be the power that has stuck.
        unsure |= (
            channel.heard - max(meters[0].changed, channel.changed) > channel.outage and not gain
        )
        if not gap <= channel.outage or was_reset or unsure:
            self._start_again(channel)
            return
        energy = meters[0].value / 1000 * gap / HOUR
        self.drawn += max(energy, 0.0)
        self.fed_back += max(-energy, 0.0)
        self.gained += gain
        self.seconds += gap
        if self.seconds >= p.BALANCE_SECONDS and max(self.drawn, self.gained) >= p.BALANCE_ENERGY:
            self._compare(channel)
            self._start_again(channel)

    def _compare(self, channel: Channel) -> None:
        factor = p.POWER_SLACK * channel.limit_factor
        if self.drawn / factor - self.fed_back * factor <= self.gained <= factor * self.drawn:
            self.flag, self.misses = PASS, 0
            self.seconds_agreed += self.seconds
        elif self.seconds_agreed < p.DAILY_CYCLE or self._has_handed_over(channel):
            self.seconds_agreed = 0.0
        else:
            self.misses += 1
            self.flag = FAIL if self.misses >= p.BALANCE_MISSES else PASS
            gained, drawn = (channel.amount(e, digits=2) for e in (self.gained, self.drawn))
            self.finding = (
                f"gained {gained} in {duration(self.seconds)}, but its power makes {drawn}"
            )

    def _has_handed_over(self, channel: Channel) -> bool:
        others_gained = self._sum_of_others(channel) - self.other_totals
        return self.gained < self.drawn and others_gained > self.drawn / p.POWER_SLACK

    def _sum_of_others(self, channel: Channel) -> float:
        return sum(other.value for other in channel.siblings("energy") if other.samples)

    def _start_again(self, channel: Channel) -> None:
        self.drawn = self.fed_back = self.gained = self.seconds = 0.0
        self.other_totals = self._sum_of_others(channel)

    def explain(self, channel: Channel) -> str:
        return self.finding

    def accept(self, channel: Channel) -> None:
        self.flag, self.misses, self.seconds_agreed = PASS, 0, 0.0
