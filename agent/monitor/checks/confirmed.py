"""Confirmed: the user has said that the sensor is wrong, so it fails.

Its offset is how far it then was from the forecast. That follows the forecast slowly, as a sensor
that drifts goes on drifting. The fault ends when the user accepts the reading, or the offset has
gone. It is never adopted.
"""

from dataclasses import dataclass
from math import nan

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

    def review(self, channel: Channel) -> None:
        forecast = channel.forecast
        if not self.flag or forecast is None or not forecast.witnesses:
            return
        residual = channel.value - forecast.expected
        if residual / self.offset < p.RETURN_SHARE:
            self.seconds_back += p.TICK
            self.flag = PASS if self.seconds_back >= p.RETURN_SECONDS else FAIL
            return
        self.seconds_back = 0.0
        # A forecast that cannot see the heater would take the heater's work for more offset.
        if forecast.basis != PEERS or channel.room is None or not channel.room.heaters:
            self.offset += p.TICK / DAY * (residual - self.offset)

    def corrected(self, channel: Channel) -> float:
        return nan if self.seconds_back else channel.value - self.offset

    def explain(self, channel: Channel) -> str:
        if self.offset != self.offset:
            return "was confirmed wrong"
        side = "high" if self.offset > 0 else "low"
        return f"was confirmed wrong, and reads about {channel.difference(self.offset)} too {side}"

    def accept(self, channel: Channel) -> None:
        channel.adopt_level()
        self.flag = PASS
