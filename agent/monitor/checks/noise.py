"""Noise: a reading that keeps turning back on itself, further than it ever did, fails.

A reversal is a step followed by one the other way, and its size is the smaller of the two. Each
that is too large adds to a count that fades. One spike is too little; spikes hours apart, a noisy
element, or two sensors on one topic are enough. The fault ends after hours of calm. Noise
averages out, so meanwhile a robust mean of the readings still follows the room.

Reference: IOOS QARTOD, the spike test, in its differential form.
"""

from dataclasses import dataclass
from math import inf, isnan, nan

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, PASS, ChannelCheck
from agent.monitor.checks.jump import Jump
from agent.monitor.envelope import Envelope
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.stored import stored, stored_part
from agent.vocabulary import Field


@dataclass(slots=True)
class Noise(ChannelCheck[Channel]):
    name = "noise"
    setting = Check.NOISE
    warms_up = True
    basis = "smoothed"

    reversals: Envelope = stored_part("reversals", Envelope)
    last_step: float = stored("last_step", 0.0)
    count: float = stored("count", 0.0)
    calm: float = stored("calm", 0.0)  # seconds since the count last grew
    swing: float = stored("swing", 0.0)  # the largest reversal in the count
    flips: float = stored("flips", 0.0)  # the recent share of steps that were such reversals
    is_steamy: bool = stored("is_steamy", False)
    residual: float = stored("residual", nan)  # the robust mean of the readings less the forecast

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return prior.tolerance > 0

    def envelopes(self) -> tuple[Envelope, ...]:
        return (self.reversals,)

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        step = value - channel.value
        if self.flag:
            self._smooth(channel, value, gap)
        if self.count:
            self._fade(channel, min(gap, channel.outage))
        if not step or isnan(step) or channel.switches_at(value):
            return
        size = self._reversal(channel, value) if step * self.last_step < 0 else 0.0
        if self.last_step > channel.prior.surge and -step < p.RETURN_SHARE * self.last_step:
            self.is_steamy |= not channel.is_faulty
        self.last_step = step if gap <= channel.outage else 0.0
        if size or self.count:
            self._weigh(channel, size)

    def _reversal(self, channel: Channel, value: float) -> float:
        """Return the size of a turn, or 0 for one that takes back little of the step before."""
        step, last_step = abs(value - channel.value), abs(self.last_step)
        if step < p.RETURN_SHARE * last_step:
            return 0.0
        # Steam comes and goes within a report, in a room where it has also been seen to linger.
        if self.is_steamy and channel.forecast is not None:
            dry = min(channel.usual, channel.forecast.mean)
            if max(value, channel.value) - dry > channel.prior.surge:
                return 0.0
        return step if step < last_step else last_step

    def _smooth(self, channel: Channel, value: float, gap: float) -> None:
        """Follow the readings, as far as they lie within a tolerance (Huber)."""
        if isnan(self.residual):
            self._begin_smoothing(channel)
            return
        reach = channel.prior.tolerance
        error = value - self._baseline(channel) - self.residual
        self.residual += min(max(error, -reach), reach) * gap / (gap + p.SMOOTHING_SECONDS)

    def _begin_smoothing(self, channel: Channel) -> None:
        self.residual = 0.0 if channel.is_suspect else channel.value - self._baseline(channel)

    @staticmethod
    def _baseline(channel: Channel) -> float:
        return channel.good if isnan(channel.usual) else channel.usual

    def corrected(self, channel: Channel) -> float:
        is_one_source = self.flips < p.TWO_LEVELS or self.is_adoptable(channel)
        return self._baseline(channel) + self.residual if is_one_source else nan

    def _fade(self, channel: Channel, seconds: float) -> None:
        self.count *= (1 - p.NOISE_FADE_PER_REPORT) * 0.5 ** (seconds / p.NOISE_HALF_LIFE)
        self.calm += max(seconds, p.RETURN_SECONDS / p.WARM_UP_SAMPLES)
        if self.flag and self.calm >= p.RETURN_SECONDS:
            self.flag = PASS
            if self.is_adoptable(channel):
                self.reversals.admit(self.swing / p.HABIT_FACTOR)

    def _weigh(self, channel: Channel, size: float) -> None:
        tolerance = channel.prior.tolerance
        if size <= p.NOISE_FLOOR * tolerance * channel.limit_factor:
            limit = inf  # no limit is lower than this, so none need be worked out
        elif channel.is_warm and not channel.prior.follows_people:
            floor = p.NOISE_FLOOR * tolerance * channel.liveliness
            floor = max(floor, channel.last_digit)
            limit = channel.limit(floor, p.HABIT_FACTOR * self.reversals.level)
        else:
            limit = channel.limit_factor * p.GROSS_REVERSAL * tolerance
        self.flips += p.FLIP_GAIN * ((size > limit) - self.flips)
        if size <= limit:
            self.reversals.note(size)
            return
        # A spike must not make room for the next one.
        self.reversals.note(limit * channel.is_warm)
        self.swing, self.calm = max(size, self.swing if self.flag else 0.0), 0.0
        weight = min(size / limit - 1 + p.REVERSAL_BASE, p.REVERSAL_WEIGHT)
        self.count = min(self.count + weight, p.NOISE_COUNT)
        if self.count >= p.NOISE_COUNT and not self.flag:
            self._begin_smoothing(channel)
            self.flag = FAIL

    def explain(self, channel: Channel) -> str:
        swing = channel.difference(self.swing)
        if self.flips > p.TWO_LEVELS and not self.is_adoptable(channel):
            return f"flips between two levels {swing} apart; perhaps two sources share the topic"
        return f"keeps leaping by up to {swing} and back, far more than it used to"

    def accept(self, channel: Channel) -> None:
        self.reversals.admit(self.swing)
        for check in channel.checks:
            if isinstance(check, Jump):
                check.rises.admit(self.swing)
                check.falls.admit(self.swing)
        self.flag, self.count = PASS, 0.0

    def is_adoptable(self, channel: Channel) -> bool:
        return self.swing <= p.PLAUSIBLE_NOISE * channel.prior.tolerance * channel.liveliness

    def movement(self, channel: Channel) -> float:
        return self.swing
