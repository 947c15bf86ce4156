"""What the checks of smooth departures share: a cumulative sum of how far, for how long.

Time beyond a limit counts in proportion to the excess, so a large departure is told sooner,
though not before a shower is over. One that ends by itself becomes a habit, so that a stove is not
told of every night.

Reference: Page, "Continuous inspection schemes", Biometrika 41, 1954.
"""

from dataclasses import dataclass
from math import copysign, nan

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import PASS, SLIGHT, ChannelCheck
from agent.monitor.envelope import Envelope
from agent.stored import stored, stored_part
from agent.wording import duration


@dataclass(slots=True)
class Excursion(ChannelCheck[Channel]):
    reviews = True

    rises: Envelope = stored_part("rises", Envelope)
    falls: Envelope = stored_part("falls", Envelope)
    unusual: bool = stored("unusual", False)
    area: float = stored("area", 0.0)  # limits × seconds beyond the limit, with its sign
    largest: float = stored("largest", 0.0)
    origin: float = stored("origin", nan)  # the reading when it set out
    seconds: float = stored("seconds", 0.0)
    seconds_back: float = stored("seconds_back", 0.0)

    def envelopes(self) -> tuple[Envelope, ...]:
        return self.rises, self.falls

    def is_unusual(self) -> bool:
        return self.unusual

    def has_departed(self) -> bool:
        return self.unusual or abs(self.area) > p.SHORTFALL_AREA

    def is_adoptable(self, channel: Channel) -> bool:
        return True

    def accumulate(self, channel: Channel, departure: float, needed: float) -> bool:
        """Take a tick's departure, in limits, and say whether the sum has reached `needed`."""
        self.seconds += p.TICK
        side = copysign(1, self.area or departure)
        if not self.area and not self.unusual and side * departure <= 1:
            if side * departure < p.RETURN_SHARE / 2:
                self.rest(channel)
            self.flag = PASS
            return False
        area = side * self.area + min(side * departure - 1, p.MAX_EXCESS) * p.TICK
        self.largest = max(self.largest, area)
        if self.unusual:
            is_back = side * departure < p.RETURN_SHARE
            self.seconds_back = self.seconds_back + p.TICK if is_back else 0.0
            self.area = side * max(area, p.TICK)
            if self.seconds_back >= p.CALM_SECONDS:
                self.end()
        elif area > 0:
            self.area, self.flag = side * area, SLIGHT
        else:
            self.end()
        # An evening's stove can be a habit, and a cold weekend cannot.
        habit = p.HABIT_FACTOR * self._habit().level if self.seconds < p.DAILY_CYCLE else 0.0
        return not self.unusual and area >= channel.limit(needed, habit)

    def rest(self, channel: Channel) -> None:
        """Note that it is where it belongs, which is where the next excursion sets out from."""
        self.flag, self.origin, self.seconds = PASS, channel.value, 0.0

    def end(self) -> None:
        self._habit().admit(min(self.largest, p.DAILY_CYCLE))
        self.forget()

    def forget(self) -> None:
        self.flag, self.unusual = PASS, False
        self.area = self.largest = self.seconds = self.seconds_back = 0.0
        self.origin = nan

    def _habit(self) -> Envelope:
        return self.rises if self.area > 0 else self.falls

    def describe_move(self, channel: Channel) -> str:
        """Return words such as "has fallen 8 °C in 7 h, to 12 °C", or nothing if it stayed."""
        moved = channel.value - self.origin
        if not moved * copysign(1, self.area) > channel.prior.tolerance / 2:
            return ""
        verb, reading = "risen" if moved > 0 else "fallen", channel.amount(channel.value, digits=3)
        return f"has {verb} {channel.difference(moved)} in {duration(self.seconds)}, to {reading}"
