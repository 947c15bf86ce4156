"""Counters: a total may be reset, but it cannot leap, and it does not keep running backwards."""

from math import inf

import numpy as np

from agent.monitor import wording
from agent.monitor.channels import BIT, Batch, Channels, Sample
from agent.monitor.columns import Floats, Floats32, Mask, Table, column
from agent.monitor.options import Check
from agent.monitor.picking import picked
from agent.monitor.profiles import HOUR, Nature

HOLD = 2 * HOUR  # after this, the level that a counter leapt to is adopted
UNSEEN_LOAD = 4.0  # kW that a socket can draw between two reports of its power
LEAST_CHANGES = 24  # before an unrecognised counter's pace counts as known
SETBACKS = 2.2  # recent drops that show a fault; each fades by a tenth with every sample


class Counters(Table):
    least: Floats = column(inf, saved=False)  # a gain up to this is always believed

    largest: Floats = column()  # the largest gain believed
    pace: Floats = column()  # and the most in an hour

    withheld: Mask = column(False, np.bool_)  # it has just dropped, for a cause yet unknown
    before_drop: Floats = column(np.nan)
    dropped_at: Floats = column(np.nan)
    setbacks: Floats32 = column(0, np.float32)

    leaping: Mask = column(False, np.bool_)
    before_leap: Floats = column()
    leap: Floats = column()
    leapt_at: Floats = column()
    took: Floats32 = column(0, np.float32)

    def __init__(self, channels: Channels) -> None:
        super().__init__()
        self._channels = channels
        self.present = False

    def add(self, channel: int, off: frozenset[Check]) -> None:
        profile = self._channels.profiles[channel]
        if profile.nature is Nature.COUNTER and Check.COUNTER not in off:
            self.least[channel] = profile.least_jump
            self.present = True

    def observe(self, batch: Batch) -> None:
        channels, steps = batch.channels, batch.steps
        least = self.least[channels]
        unusual = (steps < 0) | (self.setbacks[channels] > 0) | self.leaping[channels]
        unusual = unusual & (least < inf) | (steps > np.maximum(least, self.largest[channels]))
        if not np.count_nonzero(unusual):
            return
        peaks = np.zeros(self.rows)
        np.maximum.at(peaks, channels, np.abs(batch.values))
        for channel, samples in picked(batch, unusual, self._channels):
            for sample in samples:
                self._advance(channel, sample, peaks)
                faulty = bool(self.leaping[channel] or self.setbacks[channel] > SETBACKS)
                self._channels.passing[channel] |= BIT[Check.COUNTER] * faulty
            self._channels.mark(Check.COUNTER, channel, faulty)

    def forgive(self, channel: int) -> None:
        self.leaping[channel] = self.withheld[channel] = False
        self.setbacks[channel] = 0

    def explain(self, channel: int) -> str:
        field = self._channels.fields[channel]
        if not self.leap[channel]:
            return f"{field.name} is a total, but keeps falling back"
        start = self.before_leap[channel]
        ends = (wording.amount(value, field.unit) for value in (start, start + self.leap[channel]))
        took = wording.duration(self.took.item(channel))
        bound = "its power allows" if self._meters(channel) else "it can count"
        return f"{field.name} leapt from {' to '.join(ends)} in {took}, more than {bound}"

    def _advance(self, channel: int, sample: Sample, peaks: Floats) -> None:
        self.withheld[channel] = False
        self.setbacks[channel] *= 0.9
        if self.setbacks[channel] < 0.4:
            self.setbacks[channel], self.before_drop[channel] = 0, np.nan
        if self.leaping[channel]:
            leap = self.leap.item(channel)
            if sample.value < self.before_leap[channel] + leap / 2:
                self.leaping[channel] = False
                return
            if sample.time - self.leapt_at[channel] > HOLD:
                self.leaping[channel] = False
                # If it leaps so again, it is believed a little more each time.
                self.largest[channel] = min(leap, 2 * self._routine_gain(channel))
        previous = sample.value - sample.step
        # Meters step back a little when they restart from their last saved total.
        if sample.step < -0.1 * abs(previous):
            self.withheld[channel] = True
            self.before_drop[channel], self.dropped_at[channel] = previous, sample.time - sample.gap
            self.setbacks[channel] = min(self.setbacks[channel] + 1, 2 * SETBACKS)
            self.leap[channel] *= self.leaping[channel]
        elif sample.step > self._routine_gain(channel):
            self._weigh_gain(channel, sample, peaks)

    def _routine_gain(self, channel: int) -> float:
        return float(max(self.least[channel], self.largest[channel]))

    def _weigh_gain(self, channel: int, sample: Sample, peaks: Floats) -> None:
        gain, seconds = sample.step, sample.gap
        if sample.value >= 0.9 * self.before_drop[channel]:
            # Back from a glitch: only what lies above the old total is new.
            gain = sample.value - self.before_drop.item(channel)
            seconds = max(seconds, sample.time - self.dropped_at.item(channel))
            self.before_drop[channel] = np.nan
        elif sample.value == sample.step:
            return  # it comes from a start-up zero, and the old total is not known
        if gain > self._allowance(channel, sample.time, seconds, peaks):
            self.leaping[channel] = True
            self.before_leap[channel], self.leap[channel] = sample.value - gain, gain
            self.leapt_at[channel], self.took[channel] = sample.time, seconds
            return
        if seconds < 2 * HOUR or self._channels.profiles[channel].top_rate == inf:
            self.largest[channel] = max(self.largest[channel], gain)
        self.pace[channel] = max(self.pace[channel], gain * HOUR / max(seconds, HOUR))

    def _allowance(self, channel: int, now: float, seconds: float, peaks: Floats) -> float:
        """Return the most that the counter can have gained."""
        channels = self._channels
        profile, hours = channels.profiles[channel], seconds / HOUR
        pace, slack = self.pace.item(channel), profile.least_jump + 2 * self.largest.item(channel)
        if profile.top_rate == inf:
            known = channels.changes[channel] >= LEAST_CHANGES
            return 50 * (slack + pace * hours) if known else inf
        # Some meters update their total far less often than they send it.
        unchanged = float(np.fmax(now - channels.changed[channel], seconds)) / HOUR
        if not (meters := self._meters(channel)):
            return slack + profile.top_rate * max(hours, min(unchanged, 0.25))
        latest = channels.value[meters]
        watts = np.fmax.reduce(np.abs([peaks[meters], latest, latest - channels.step[meters]]))
        # In a long silence anything may have been switched on.
        unseen = max(UNSEEN_LOAD if hours < 2 else profile.top_rate / 4, 2 * pace)
        return slack + unseen * hours + 2 * float(watts.sum()) / 1000 * unchanged

    def _meters(self, channel: int) -> list[int]:
        is_energy = self._channels.fields[channel].quantity == "energy"
        return self._channels.siblings(channel, "power") if is_energy else []
