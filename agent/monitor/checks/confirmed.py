"""Confirmed: the user has said that the sensor is wrong, so it fails.

Its offset is how far it then was from the forecast. That follows the forecast slowly, as a sensor
that drifts goes on drifting. The fault ends when the user accepts the reading, or the offset has
gone: by one step, or for a whole day, since a room may change the other way for hours. It is never
adopted.
"""

from dataclasses import dataclass
from math import isnan, nan

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, PASS, ChannelCheck
from agent.monitor.model.forecast import PEERS
from agent.monitor.priors import Prior
from agent.stored import stored
from agent.vocabulary import DAY, Field, Kind


@dataclass(slots=True)
class Confirmed(ChannelCheck[Channel]):
    name = "confirmed"
    setting = None
    reviews = True
    retroactive = True

    offset: float = stored("offset", nan)
    seconds_back: float = stored("seconds_back", 0.0)

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return field.kind is not Kind.BOOLEAN

    def begin(self, channel: Channel, offset: float) -> None:
        """An offset that is too small to matter cannot be what the user has seen."""
        self.flag, self.seconds_back = FAIL, 0.0
        self.offset = offset if abs(offset) > channel.prior.tolerance / 2 else nan

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        if self.flag and (channel.value - value) / self.offset > p.RETURN_SHARE:
            is_back = abs(value - channel.witnessed) < p.RETURN_SHARE * abs(self.offset)
            self.flag = PASS if is_back else FAIL

    def review(self, channel: Channel) -> None:
        forecast = channel.forecast
        if not self.flag or forecast is None or not forecast.witnesses:
            return
        residual = channel.value - forecast.expected
        if residual / self.offset < p.RETURN_SHARE:
            self.seconds_back += p.TICK
            self.flag = PASS if self.seconds_back >= p.DAILY_CYCLE else FAIL
            return
        self.seconds_back = 0.0
        # A forecast that cannot see the heater would take the heater's work for more offset.
        if forecast.basis != PEERS or channel.room is None or not channel.room.heaters:
            self.offset += p.TICK / DAY * (residual - self.offset)

    def corrected(self, channel: Channel) -> float:
        is_fading = self.seconds_back > 2 * p.RETURN_SECONDS
        return nan if is_fading else channel.value - self.offset

    def explain(self, channel: Channel) -> str:
        if isnan(self.offset):
            return "was confirmed wrong"
        side = "high" if self.offset > 0 else "low"
        return f"was confirmed wrong, and reads about {channel.difference(self.offset)} too {side}"

    def accept(self, channel: Channel) -> None:
        channel.adopt_level()
        self.flag = PASS
