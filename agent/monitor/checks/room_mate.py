"""Room-mate: a sensor that leaves both the house and the others in its own room fails.

Had the room changed, they would have moved with it. They must have followed it closely before, and
must have moved at all meanwhile, since a hung sensor also stays with the house. Sunshine on one of
them is over sooner. The fault ends when the two agree again.

Reference: IOOS QARTOD, the neighbor test.
"""

from dataclasses import dataclass

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, PASS, SLIGHT, ChannelCheck
from agent.monitor.model.thermostat import is_on_heater
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.stored import stored
from agent.vocabulary import Field
from agent.wording import duration


@dataclass(slots=True)
class RoomMate(ChannelCheck[Channel]):
    name = "room_mate"
    setting = Check.DRIFT
    reviews = True
    retroactive = True

    seconds: float = stored("seconds", 0.0)
    seconds_back: float = stored("seconds_back", 0.0)

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return prior.tolerance > 0 and not prior.switches

    def review(self, channel: Channel) -> None:
        forecast = channel.forecast
        if forecast is None or not (forecast.mates or self.flag):
            return
        limit = channel.limit(channel.prior.tolerance, p.DRIFT_SPREADS * forecast.spread)
        disagreement = channel.value - forecast.expected
        if self.flag is FAIL:
            self._await_return(abs(disagreement) < p.RETURN_SHARE * limit)
            return
        mates = forecast.mates
        # A valve's own thermometer rightly leaves the room when its radiator gets hot.
        is_exempt = channel.is_suspect or is_on_heater(channel)
        if mates is None or is_exempt or abs(disagreement) < limit:
            self.seconds = max(self.seconds - 2 * p.TICK, 0.0)
        elif abs(mates.departure) < p.RETURN_SHARE * abs(channel.value - mates.house.expected):
            self.seconds += p.TICK
            if self.seconds >= p.MATE_SECONDS and channel.heard - mates.changed < self.seconds:
                self.flag = FAIL
                return
        self.flag = SLIGHT if self.seconds else PASS

    def _await_return(self, is_back: bool) -> None:
        self.seconds += p.TICK
        self.seconds_back = self.seconds_back + p.TICK if is_back else 0.0
        if self.seconds_back >= p.CALM_SECONDS:
            self.flag, self.seconds, self.seconds_back = PASS, 0.0, 0.0

    def explain(self, channel: Channel) -> str:
        said = f"has drifted from the rest of its room for {duration(self.seconds)}"
        return f"{said}, and reads {channel.amount(channel.value)}{channel.expectation()}"

    def accept(self, channel: Channel) -> None:
        if self.flag is FAIL:
            channel.adopt_level()
        self.flag, self.seconds, self.seconds_back = PASS, 0.0, 0.0

    def is_adoptable(self, channel: Channel) -> bool:
        offset = 0.0 if channel.forecast is None else channel.value - channel.forecast.expected
        return abs(offset) <= p.PLAUSIBLE_SHIFT * channel.prior.tolerance
