"""The measurements of a step, on which the jump check decides: its size, and its fate since.

A step is measured from the reading before it. Its fate is counted in shares of itself, so that
-1 is a full return, 0 a reading that stays put, and more than 0 one that moves on.
"""

from dataclasses import dataclass
from math import copysign, isnan, nan, sqrt

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import ChannelCheck
from agent.monitor.slips import slip_between
from agent.stored import stored
from agent.wording import duration


@dataclass(slots=True)
class Step(ChannelCheck[Channel]):
    size: float = stored("size", 0.0)
    before: float = stored("before", 0.0)
    expected_before: float = stored("expected_before", nan)
    widening: float = stored("widening", 1.0)  # of its limits, after a silence
    was_unusual: bool = stored("was_unusual", False)
    seconds: float = stored("seconds", 0.0)
    reports: int = stored("reports", 0)
    strayed: float = stored("strayed", 0.0)  # the furthest from staying put
    seconds_back: float = stored("seconds_back", 0.0)

    def begin(self, channel: Channel, value: float, gap: float) -> None:
        prior, expected = channel.prior, channel.witnessed
        self.before, self.expected_before = channel.value, expected
        # Like a random walk, a reading may have strayed by the root of the time. A sensor's usual
        # silence does not count, since it would have spoken of a change.
        is_outage = channel.was_unseen(gap)
        interval = p.TICK if is_outage else max(channel.usual_gap, p.TICK)
        self.widening = sqrt(max(gap, channel.unseen, interval) / interval)
        if is_outage and not isnan(expected):
            self.before = min(expected, self.before, key=lambda level: abs(value - level))
            self.widening = min(self.widening, prior.impossible_step / prior.tolerance)
        self.size, self.was_unusual = value - self.before, channel.has_departed
        self.reports = 0
        self.seconds = self.strayed = self.seconds_back = 0.0

    def follow(self, channel: Channel, value: float) -> None:
        """Note how far it has strayed, beyond its last digit and what its peers did."""
        moved = self.moved(value)
        own = min(abs(moved), abs(moved - self.shared(channel)))
        # Air that has moved so far in one report has not come to rest by the next.
        weight = 2 if self.reports == 1 and moved > 0 else 1
        self.strayed = max(self.strayed, weight * (own - self._rounding(channel)))

    def moved(self, value: float) -> float:
        return (value - self.before) / self.size - 1

    def shared(self, channel: Channel) -> float:
        """Return how far its peers have followed it."""
        shared = (channel.expected - self.expected_before) / self.size
        return 0.0 if isnan(shared) else shared

    def has_faded(self, channel: Channel, value: float) -> bool:
        moved = self.moved(value)
        own = max(moved, moved - self.shared(channel))
        return own < -p.WANDER - self._rounding(channel) or moved < -p.RETURN_SHARE

    def _rounding(self, channel: Channel) -> float:
        least = p.SLIGHT_JUMP * channel.prior.tolerance
        return max(channel.last_digit, least) / 2 / abs(self.size)

    def error(self, channel: Channel, value: float) -> tuple[float, float]:
        """Return how far it is off in the step's direction, and how far that may be misjudged."""
        forecast, truth, slack = channel.forecast, self.before, channel.prior.tolerance
        if forecast is not None and not isnan(forecast.expected):
            truth, slack = forecast.estimate, max(slack, forecast.margin)
        return (value - truth) * copysign(1, self.size), slack

    def is_like(self, size: float) -> bool:
        return abs(self.size - size) < p.WANDER * abs(self.size)

    def is_steam(self, channel: Channel) -> bool:
        return self.size > channel.prior.surge

    def is_recent(self, channel: Channel) -> bool:
        """Say whether other devices may yet show that they stepped with it."""
        return self.seconds < p.LOOK_SECONDS + p.CROWD_GAPS * max(channel.mean_gap, p.TICK)

    def slip(self, channel: Channel, value: float) -> str | None:
        if abs(value - self.before) < p.ROOMS_APART * channel.prior.tolerance:
            return None  # near zero, any step looks like a tenth
        return slip_between(self.before, value, channel.field.quantity)

    def corrected(self, channel: Channel) -> float:
        is_steady = self.reports > 0 and self.strayed <= p.RETURN_SHARE and not self.seconds_back
        return channel.value - self.size if is_steady and self.is_adoptable(channel) else nan

    def is_adoptable(self, channel: Channel) -> bool:
        offset = max(abs(self.size), abs(self.error(channel, channel.value)[0]))
        is_plausible = offset <= p.PLAUSIBLE_SHIFT * channel.prior.tolerance
        return is_plausible and not self.slip(channel, self.before + self.size)

    def movement(self, channel: Channel) -> float:
        return self.size if self.is_recent(channel) else 0.0

    def explain(self, channel: Channel) -> str:
        after = self.before + self.size
        ends = " to ".join(channel.amount(value, digits=4) for value in (self.before, after))
        said = f"{'jumped' if self.size > 0 else 'dropped'} from {ends}"
        if slip := self.slip(channel, after):
            said += f" (about {slip})"
        if self.seconds >= p.LOOK_SECONDS:
            said += f" {duration(self.seconds)} ago, and reads {channel.amount(channel.value)}"
        return said + channel.expectation()
