"""What every check knows about a channel: its owner, its latest sample and its habits."""

from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from agent.monitor.columns import Floats, Indices, Mask, Table, column
from agent.monitor.options import Check
from agent.monitor.profiles import DAY, HOUR, HUGE, Nature, Profile, profile_of
from agent.vocabulary import Field

Number = TypeVar("Number", float, Floats)

BIT = {check: 1 << position for position, check in enumerate(Check)}

ECHO = 5.0  # seconds within which a radio or a bridge's cache repeats a report
BURST = 4  # messages that one report may come in
LESSONS = 48  # samples after which a channel is judged
PRECISION_PROOF = 32  # new values that must have needed no more decimals
FINEST_PRECISION = 1e-4
MEMORY = 14 * DAY  # the half-life of what a sensor has shown that it can do

# A device is judged once a channel of the highest rank that it has is learned.
SIDE, UNKNOWN, IMMEDIATE, SMOOTH = range(4)
_RANKS = {Nature.SMOOTH: SMOOTH, Nature.UNKNOWN: UNKNOWN}


class Batch(NamedTuple):
    """Valid samples, each channel's together and in order.

    `ends` marks each channel's last sample, and is None when no channel repeats. A channel's
    first sample ever has NaN for its step and gap.
    """

    channels: Indices
    values: Floats
    times: Floats
    steps: Floats
    gaps: Floats
    earlier_steps: Floats
    ends: Indices | None


class Sample(NamedTuple):
    """One row of a batch. `number` counts the channel's earlier samples."""

    value: float
    time: float
    step: float
    gap: float
    earlier_step: float
    number: float


class Channels(Table):
    device: Indices = column(-1, np.intp, saved=False)
    rank: NDArray[np.int8] = column(-1, np.int8, saved=False)
    _position: Indices = column(0, np.intp, saved=False)

    # A bit for each check: those that apply, that object now, that did at some time in this
    # slot, and that stand behind the device's latest verdict.
    enabled: NDArray[np.uint8] = column(0, np.uint8, saved=False)
    faults: NDArray[np.uint8] = column(0, np.uint8)
    passing: NDArray[np.uint8] = column(0, np.uint8)
    shown: NDArray[np.uint8] = column(0, np.uint8)

    value: Floats = column(np.nan)
    step: Floats = column(np.nan)
    heard: Floats = column(np.nan)
    gap: Floats = column(np.nan)
    changed: Floats = column(np.nan)  # when the value last changed

    samples: Floats = column()
    reviewed_samples: Floats = column()
    echoes: Floats = column()
    changes: Floats = column()
    age: Floats = column()  # seconds of service, without outages
    resolution: Floats = column(np.inf)
    short_gap: Floats = column(np.nan)  # how soon it can follow one report with another
    precision: Floats = column(1.0)  # the unit of the last decimal place
    precision_proof: NDArray[np.int8] = column(0, np.int8)
    usual_value: Floats = column(np.nan)  # over the last half day
    usual_gap: Floats = column(np.nan)  # about nine gaps in ten are no longer

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[int, Field] = {}
        self.profiles: dict[int, Profile] = {}
        self.of_device: dict[int, list[int]] = {}

    def add(self, channel: int, device: int, field: Field, off: frozenset[Check]) -> None:
        self.device[channel] = device
        # Ranges and codes share a bit, and `Validity` turns each off by itself.
        self.enabled[channel] = 255 - sum(BIT[check] for check in off if check is not Check.RANGE)
        self.fields[channel] = field
        self.profiles[channel] = profile = profile_of(field)
        self.rank[channel] = SIDE if profile.optional else _RANKS.get(profile.nature, IMMEDIATE)
        self.of_device.setdefault(device, []).append(channel)

    def remove(self, device: int) -> list[int]:
        freed = self.of_device.pop(device, [])
        for channel in freed:
            del self.fields[channel], self.profiles[channel]
        return freed

    def siblings(self, channel: int, quantity: str) -> list[int]:
        """Return the channels of the same device that measure `quantity`."""
        return [
            other
            for other in self.of_device[self.device.item(channel)]
            if self.fields[other].quantity == quantity
            and self.profiles[other].nature is not Nature.UNKNOWN
        ]

    def mark(self, check: Check, channels: int | Indices | slice, faulty: bool | Mask) -> None:
        bit = np.uint8(BIT[check])
        self.faults[channels] = self.faults[channels] & ~bit | bit * faulty

    def batch(self, channels: Indices, values: Floats, times: Floats) -> Batch:
        """Relate each sample to the one before it."""
        if not self._repeats(channels):
            steps, gaps = values - self.value[channels], times - self.heard[channels]
            return Batch(channels, values, times, steps, gaps, self.step[channels], None)
        order = channels.argsort(kind="stable")
        channels, values, times = channels[order], values[order], times[order]
        ends = np.append((channels[1:] != channels[:-1]).nonzero()[0], len(channels) - 1)
        starts = _starts(ends)
        owners = channels[starts]

        def earlier(series: Floats, stored: Floats) -> Floats:
            shifted = np.empty_like(series)
            shifted[1:] = series[:-1]
            shifted[starts] = stored[owners]
            return shifted

        steps, gaps = values - earlier(values, self.value), times - earlier(times, self.heard)
        return Batch(channels, values, times, steps, gaps, earlier(steps, self.step), ends)

    def record(self, batch: Batch) -> None:
        channels, values, times, steps, gaps, _, ends = batch
        sizes = np.abs(steps)
        moved = sizes > 0
        movers = channels[moved]
        if ends is None:
            self.samples[channels] += 1
            self.changes[movers] += 1
            self.changed[movers] = times[moved]
            self.resolution[movers] = np.minimum(self.resolution[movers], sizes[moved])
        else:
            starts, channels = _starts(ends), channels[ends]
            self.samples[channels] += ends - starts + 1
            self.changes[channels] += np.add.reduceat(moved, starts, dtype=np.intp)
            changed = np.fmax.reduceat(np.where(moved, times, np.nan), starts)
            self.changed[channels] = np.fmax(self.changed[channels], changed)
            finest = np.minimum.reduceat(np.where(moved, sizes, np.inf), starts)
            self.resolution[channels] = np.minimum(self.resolution[channels], finest)
            values, times, steps, gaps = values[ends], times[ends], steps[ends], gaps[ends]
        self.value[channels] = values
        self.heard[channels] = times
        self.step[channels] = steps
        self.gap[channels] = gaps

    def learn_gaps(self, fresh: Mask, waited: Floats) -> None:
        """Nudge the two quantiles of the gap, so that no single outage moves them far.

        `waited` is the time in which the samples since the last call arrived.
        """
        bursts = (fresh & (self.gap < ECHO)).nonzero()[0]
        if len(bursts):
            messages = np.maximum(self.samples[bursts] - self.reviewed_samples[bursts], 1)
            reports = np.ceil(messages / BURST)
            self.gap[bursts] = waited[bursts] / reports
            self.echoes[bursts] += messages - reports
        self.reviewed_samples[:] = self.samples
        usual = self.usual_gap
        nudged = np.fmax(np.fmin(self.gap, 1.25 * usual + 1), 0.97 * usual)
        np.copyto(usual, nudged, where=fresh)
        np.fmin(self.gap, 1.02 * self.short_gap + 1, out=self.short_gap, where=fresh)

    def learn_precision(self, fresh: Mask) -> None:
        movers = (fresh & (self.step != 0)).nonzero()[0]
        precision = self.precision[movers]
        fits = has_precision(self.value[movers], precision)
        proof = self.precision_proof[movers] + np.where(fits, 1, -PRECISION_PROOF // 4)
        self.precision_proof[movers] = np.minimum(np.maximum(proof, 0), 2 * PRECISION_PROOF)
        self.precision[movers[(proof < 0) & (precision > 2 * FINEST_PRECISION)]] /= 10

    def precision_known(self) -> Mask:
        return self.precision_proof >= PRECISION_PROOF

    def grow_older(self, live: Mask, seconds: Floats) -> None:
        self.age += seconds * live
        np.copyto(self.usual_value, self.value, where=np.isnan(self.usual_value))
        self.usual_value[live] += (self.value - self.usual_value)[live] / 12
        # One freak step must not pass for the resolution for ever.
        self.resolution[live & (self.resolution < HUGE)] *= 1.02

    def live(self, now: float) -> Mask:
        """Return which channels' latest values can be taken as current."""
        return now - self.heard < np.fmin(np.fmax(3 * self.usual_gap, 2.5 * HOUR), DAY)

    def _repeats(self, channels: Indices) -> bool:
        if len(channels) == 1:
            return False
        positions = np.arange(len(channels))
        self._position[channels] = positions
        return bool(np.count_nonzero(self._position[channels] != positions))


def has_precision(value: Number, precision: Number) -> Any:
    """Return whether `value` is a multiple of `precision`, but for the error of a float32."""
    return abs((value / precision + 0.5) % 1 - 0.5) < 0.02


def is_learned(samples: Number, age: Number) -> Any:
    """A slow sensor is judged on fewer samples, so that none learns for much over a day."""
    return (samples >= LESSONS) | (samples * age >= 12 * DAY) | ((age >= DAY) & (samples > 1))


def caution(age: Number) -> Number:
    """Return the factor, from 3 down to 1, that widens limits while little has been seen."""
    factor: Number = 1 + 2 * 0.5 ** (age / DAY)
    return factor


def _starts(ends: Indices) -> Indices:
    starts = np.zeros_like(ends)
    starts[1:] = ends[:-1] + 1
    return starts
