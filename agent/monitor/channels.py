"""What every check knows about a channel: its owner, its latest sample and its habits."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.monitor.columns import Floats, Indices, Mask, Table, column
from agent.monitor.options import Check
from agent.monitor.profiles import DAY, HOUR, HUGE, Nature, Profile, profile_of
from agent.vocabulary import Field

BIT = {check: np.uint8(1 << position) for position, check in enumerate(Check)}

LESSONS = 48  # samples after which a channel is judged
MEMORY = 14 * DAY  # the half-life of what a sensor has shown that it can do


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
    number: int


class Channels(Table):
    device: Indices = column(-1, np.intp, saved=False)
    enabled: NDArray[np.uint8] = column(0, np.uint8, saved=False)
    faults: NDArray[np.uint8] = column(0, np.uint8)  # a bit for each check that objects
    _position: Indices = column(0, np.intp, saved=False)

    value: Floats = column(np.nan)
    step: Floats = column(np.nan)
    heard: Floats = column(np.nan)
    gap: Floats = column(np.nan)
    changed: Floats = column(np.nan)  # when the value last changed

    samples: Floats = column()
    changes: Floats = column()
    age: Floats = column()  # seconds of service, without outages
    resolution: Floats = column(np.inf)
    usual_gap: Floats = column(np.nan)  # about nine gaps in ten are no longer

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[int, Field] = {}
        self.profiles: dict[int, Profile] = {}
        self.of_device: dict[int, list[int]] = {}

    def add(self, channel: int, device: int, field: Field, off: frozenset[Check]) -> None:
        self.device[channel] = device
        self.enabled[channel] = sum(int(bit) for check, bit in BIT.items() if check not in off)
        self.fields[channel] = field
        self.profiles[channel] = profile_of(field)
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
        bit = BIT[check]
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

    def learn_gaps(self, fresh: Mask) -> None:
        """Move `usual_gap` towards the latest gap: up fast, down slowly."""
        usual = self.usual_gap
        nudged = np.fmax(np.fmin(self.gap, 1.25 * usual + 1), 0.97 * usual)
        np.copyto(usual, nudged, where=fresh)

    def grow_older(self, live: Mask, seconds: Floats) -> None:
        self.age += seconds * live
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


def is_learned(samples: Floats | float, age: Floats | float) -> Mask | bool:
    """A slow sensor is judged on fewer samples, so that none learns for much over a day."""
    return (samples >= LESSONS) | (samples * age >= 6 * DAY) | ((age >= DAY) & (samples > 1))


def caution(age: Floats | float) -> Floats:
    """Return the factor, from 3 down to 1, that widens limits while little has been seen."""
    return np.asarray(1 + 2 * np.exp(-age / (1.5 * DAY)))


def _starts(ends: Indices) -> Indices:
    starts = np.zeros_like(ends)
    starts[1:] = ends[:-1] + 1
    return starts
