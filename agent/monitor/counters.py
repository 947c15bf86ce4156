"""Counters: a total may be reset, but it cannot leap, and it does not keep running backwards."""

from math import inf

import numpy as np

from agent.monitor import wording
from agent.monitor.channels import Batch, Channels, Sample
from agent.monitor.columns import Floats, Mask, Table, column
from agent.monitor.options import Check
from agent.monitor.picking import picked
from agent.monitor.profiles import HOUR, Nature

HOLD = 2 * HOUR  # after this, the level that a counter leapt to is adopted
UNSEEN_LOAD = 4.0  # kW that a socket can draw between two reports of its power
LEAST_CHANGES = 24  # before an unrecognised counter's pace counts as known
SETBACKS = 2.5  # recent drops that show a fault; each fades by a tenth with every sample


class Counters(Table):
    gate: Floats = column(inf, saved=False)
    counts: Mask = column(False, np.bool_, saved=False)

    largest: Floats = column()  # the largest gain believed
    pace: Floats = column()  # the fastest gain believed, for each hour
    before_drop: Floats = column(np.nan)
    dropped_at: Floats = column(np.nan)
    setbacks: Floats = column()
    before_leap: Floats = column(np.nan)
    leap: Floats = column()
    leapt_at: Floats = column()
    took: Floats = column()
    withheld: Mask = column(False, np.bool_)  # it has just dropped, for a cause yet unknown

    def __init__(self, channels: Channels) -> None:
        super().__init__()
        self._channels = channels
        self.present = False

    def add(self, channel: int) -> None:
        profile = self._channels.profiles[channel]
        if profile.nature is Nature.COUNTER:
            self.gate[channel] = profile.least_jump
            self.counts[channel] = self.present = True

    def observe(self, batch: Batch) -> None:
        channels, steps = batch.channels, batch.steps
        gate = np.maximum(self.gate[channels], self.largest[channels])
        unusual = (steps > gate) | (steps < 0) & self.counts[channels]
        unusual |= self.setbacks[channels] + self.leap[channels] > 0
        if not np.count_nonzero(unusual):
            return
        for channel, samples in picked(batch, unusual, self._channels):
            faulty = False
            for sample in samples:
                self._advance(channel, sample, batch)
                faulty |= self.leap[channel] > 0 or self.setbacks[channel] > SETBACKS
            self._channels.mark(Check.COUNTER, channel, bool(faulty))

    def forgive(self, channel: int) -> None:
        self.leap[channel] = self.setbacks[channel] = self.withheld[channel] = 0

    def explain(self, channel: int) -> str:
        field = self._channels.fields[channel]
        if self.setbacks[channel] > SETBACKS:
            return f"{field.name} is a total, but keeps falling back"
        start = wording.amount(self.before_leap[channel], field.unit)
        size = (
            wording.amount(self.leap[channel], field.unit, digits=3) if self.leap[channel] else ""
        )
        pace = f"in {wording.duration(self.took[channel])}"
        cause = "its power" if self._channels.siblings(channel, "power") else "the time"
        return " ".join(
            f"{field.name} leapt {size} from {start} {pace}, more than {cause} allows".split()
        )

    def _advance(self, channel: int, sample: Sample, batch: Batch) -> None:
        setbacks = self.setbacks.item(channel)
        self.setbacks[channel] = 0.9 * setbacks if setbacks > 0.5 else 0.0
        self.withheld[channel] = False
        previous = sample.value - sample.step
        if leap := self.leap.item(channel):
            if sample.value < self.before_leap[channel] + leap / 2:
                self.leap[channel] = 0
                return
            if sample.time - self.leapt_at[channel] > HOLD:
                self._believe(channel, leap / 4, self.took.item(channel))
                self.leap[channel] = 0
        # Meters step back a little when they restart from their last saved total.
        if sample.step < -0.1 * abs(previous):
            self.before_drop[channel] = previous
            self.dropped_at[channel] = sample.time - sample.gap
            self.setbacks[channel] = min(self.setbacks[channel] + 1, 2 * SETBACKS)
            self.withheld[channel] = True
        elif sample.step > max(self.gate[channel], self.largest[channel]):
            self._weigh_gain(channel, sample, batch)

    def _weigh_gain(self, channel: int, sample: Sample, batch: Batch) -> None:
        gain, seconds = sample.step, sample.gap
        if sample.value >= 0.9 * self.before_drop[channel]:
            # Back from a glitch: only what lies above the old total is new.
            gain = sample.value - self.before_drop.item(channel)
            seconds = max(seconds, sample.time - self.dropped_at.item(channel))
            self.before_drop[channel] = np.nan
        elif sample.value == sample.step or sample.number < 2:
            return  # it began with a start-up zero, or another false first value
        if gain <= self._allowance(channel, sample.time, seconds, batch):
            self._believe(channel, gain, seconds)
        else:
            self.before_leap[channel], self.leap[channel] = sample.value - gain, gain
            self.leapt_at[channel], self.took[channel] = sample.time, seconds

    def _believe(self, channel: int, gain: float, seconds: float) -> None:
        if seconds < 2 * HOUR or self._channels.profiles[channel].top_rate == inf:
            self.largest[channel] = max(self.largest[channel], gain)
        self.pace[channel] = max(self.pace[channel], gain * HOUR / max(seconds, HOUR))

    def _allowance(self, channel: int, now: float, seconds: float, batch: Batch) -> float:
        """Return the most that the counter can have gained."""
        channels = self._channels
        profile, hours = channels.profiles[channel], seconds / HOUR
        # Some meters update their total far less often than they send it.
        unchanged = float(np.fmax(now - channels.changed[channel], seconds)) / HOUR
        slack = profile.least_jump + 2 * self.largest.item(channel)
        if profile.top_rate == inf:
            known = channels.changes[channel] >= LEAST_CHANGES
            return 50 * (slack + self.pace.item(channel) * hours) if known else inf
        meters = channels.siblings(channel, "power")
        if not meters or channels.fields[channel].quantity != "energy":
            return slack + profile.top_rate * max(hours, min(unchanged, 0.25))
        watts = np.abs([channels.value[meters], channels.value[meters] - channels.step[meters]])
        sent = np.abs(batch.values[np.isin(batch.channels, meters)]).max(initial=0)
        drawn = 2 * max(float(np.nansum(watts)), sent * len(meters)) / 1000
        # In a long silence anything may have been switched on.
        unseen = UNSEEN_LOAD if hours < 2 else profile.top_rate / 4
        return slack + max(unseen, 2 * self.pace.item(channel)) * hours + drawn * unchanged
