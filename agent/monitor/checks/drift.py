"""Drift: a reading that stays far from what its peers expect, for hours, fails.

Sunshine, cooking and showers are over sooner, or are fading by then. Only peers that predict the
sensor may testify. The sensor must have moved itself, so that neither liars nor heated rooms can
frame one that stayed where it was. A rise of many degrees within hours is a fire, a boiler or a
sauna, and passes. The fault lasts until the reading returns.

Reference: IOOS QARTOD, the neighbor test; and the spatial regression test of Hubbard and others,
Journal of Atmospheric and Oceanic Technology 22, 2005.
"""

from dataclasses import dataclass
from math import copysign, exp, nan

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, PASS, SLIGHT, SUSPECT, ChannelCheck
from agent.monitor.forecast import Forecast
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.monitor.slips import slip_between
from agent.stored import stored
from agent.vocabulary import Field
from agent.wording import duration

_PEAK_FADE = exp(-p.TICK / p.DRIFT_PEAK_MEMORY)


@dataclass(slots=True)
class Drift(ChannelCheck):
    name = "drift"
    setting = Check.DRIFT
    retroactive = True
    reviews = True

    seconds: float = stored("seconds", 0.0)  # beyond the limit, on one side
    peak: float = stored("peak", 0.0)  # the largest residual meanwhile
    seconds_back: float = stored("seconds_back", 0.0)
    creep: float = stored("creep", 0.0)  # its own slow movement in the last hours, in tolerances

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return prior.tolerance > 0

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        if not gap <= channel.outage:
            self.creep = 0.0
            return
        step, fastest = (value - channel.value) / channel.prior.tolerance, p.CREEP_RATE * gap
        if abs(step) > fastest:
            # A fast sensor's last digit moves in steps, however slowly the truth does.
            step = copysign(min(abs(step), max(fastest, p.CREEP_RATE * p.TICK)), step)
        self.creep += step - self.creep * (gap / p.CREEP_MEMORY if gap < p.CREEP_MEMORY else 1)

    def review(self, channel: Channel) -> None:
        forecast, tolerance = channel.forecast, channel.prior.tolerance
        if forecast is None:
            return
        residual = channel.value - forecast.expected
        if forecast.in_event and abs(residual) < p.DRIFT_CEILING * tolerance:
            forecast.in_event = False
        if not self.flag and not abs(residual) > p.SLIGHT_EVIDENCE * tolerance:
            return
        spread = min(p.DRIFT_SPREADS * forecast.spread, p.DRIFT_CEILING * tolerance)
        limit = channel.limit_factor * channel.uncertainty * max(p.DRIFT_FLOOR * tolerance, spread)
        if self.flag is FAIL:
            self._await_return(residual, limit)
            return
        can_judge = forecast.witnesses >= p.DRIFT_PEERS and not channel.distrusted
        can_judge &= abs(channel.value) >= channel.prior.off_below
        if can_judge and abs(residual) > limit and residual * self.peak >= 0:
            self._extend(channel, forecast, residual)
        elif can_judge and self.seconds > p.DRIFT_LEAK * p.TICK:
            self.seconds -= p.DRIFT_LEAK * p.TICK
            self.flag = SLIGHT
        else:
            self._end()
        if can_judge and not self.flag and abs(self.evidence(channel)) >= p.SLIGHT_EVIDENCE:
            self.flag = SLIGHT

    def _extend(self, channel: Channel, forecast: Forecast, residual: float) -> None:
        own_move = channel.value - forecast.mean
        self.seconds += p.TICK
        self.peak = max(self.peak * _PEAK_FADE, residual, key=abs)
        is_far = abs(self.peak) > p.DRIFT_EVENT * channel.prior.tolerance
        is_event = is_far and self.seconds < p.DRIFT_EVENT_SECONDS
        is_heat = channel.field.quantity == "temperature" and residual > 0
        forecast.in_event |= is_event and is_heat and not channel.is_suspect
        may_be_people = channel.prior.follows_people and residual > 0
        is_steady = (
            residual / self.peak >= p.DRIFT_STEADY
            and own_move / residual >= p.DRIFT_OWN_SHARE
            and not (is_event or forecast.in_event)
            and not (may_be_people and self.seconds < p.OCCUPIED_SECONDS)
        )
        if is_steady and self.seconds >= p.DRIFT_SUSPECT_SECONDS:
            self.flag = FAIL if self.seconds >= p.DRIFT_SECONDS else SUSPECT
        else:
            self.flag = SLIGHT

    def _await_return(self, residual: float, limit: float) -> None:
        self.seconds += p.TICK
        self.peak = self.peak or residual
        is_back = residual * copysign(1, self.peak) < p.DRIFT_RETURN * limit
        self.seconds_back = self.seconds_back + p.TICK if is_back else 0.0
        if self.seconds_back >= p.DRIFT_RETURN_SECONDS:
            self._end()

    def _end(self) -> None:
        self.flag, self.seconds, self.peak, self.seconds_back = PASS, 0.0, 0.0, 0.0

    def explain(self, channel: Channel) -> str:
        is_alone = self.seconds >= p.DRIFT_SUSPECT_SECONDS
        since = f"for {duration(self.seconds)}" if is_alone else "while several other sensors did"
        reading = channel.amount(channel.value)
        return f"has drifted {since}, and reads {reading}{channel.expectation()}"

    def accept(self, channel: Channel) -> None:
        if self.flag >= SUSPECT:
            channel.adopt_level()
        self._end()

    def is_adoptable(self, channel: Channel) -> bool:
        expected = nan if channel.forecast is None else channel.forecast.expected
        is_near = abs(channel.value - expected) <= p.PLAUSIBLE_SHIFT * channel.prior.tolerance
        return is_near and not slip_between(expected, channel.value, channel.field.quantity)

    def evidence(self, channel: Channel) -> float:
        """Return the part of the residual that it has crept by.

        Warmth lowers the relative humidity, so on a device with both, heating and sunshine cancel.
        """
        forecast, tolerance = channel.forecast, channel.prior.tolerance
        if forecast is None or not (channel.value - forecast.expected) * self.creep > 0:
            return 0.0
        crept = min((channel.value - forecast.expected) / tolerance, self.creep, key=abs)
        needed = max(p.CROWD_DRIFT, p.CROWD_DRIFT_SPREADS * forecast.spread / tolerance)
        return crept / (channel.limit_factor * channel.uncertainty * needed)
