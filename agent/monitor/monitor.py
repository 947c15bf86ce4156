"""The monitor: samples in, one verdict with reasons for each device out."""

from math import isnan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.monitor import drift, frozen
from agent.monitor.channels import BIT, LESSONS, Channels
from agent.monitor.clock import Clock
from agent.monitor.columns import Floats, Indices, Saved, Table
from agent.monitor.counters import Counters
from agent.monitor.devices import LEARNING, Devices
from agent.monitor.jumps import Jumps
from agent.monitor.neighbours import Neighbours
from agent.monitor.options import Check, Checks
from agent.monitor.profiles import DAY, HOUR
from agent.monitor.validity import Validity
from agent.vocabulary import Field, Verdict

EXPLORE_TURNS = 12  # drift reviews from one offer of a new neighbour to the next
_NONE: Indices = np.empty(0, np.intp)


class Findings(NamedTuple):
    """A slot's verdicts, one for each of `devices`, and their channels that are not to be used."""

    devices: Indices
    verdicts: NDArray[np.int8]
    flagged: Indices


class Monitor:
    """Judges devices by their own past and by the devices that they normally move with.

    The caller numbers channels and devices densely, passes all samples to `observe`, and calls
    `judge` at the end of each slot. Times are monotonic seconds.

    >>> monitor = Monitor(Checks())
    >>> monitor.add_channel(0, 0, "shed", Field("temperature", "temperature", "°C"))
    >>> monitor.observe(np.array([0, 0]), np.array([12.6, 85.0]), np.array([1.0, 6.0]))
    >>> Verdict(monitor.judge(10.0).verdicts[0]).word, monitor.reasons(0)
    ('compromised', ['temperature read 85 °C, a known error code'])
    """

    def __init__(self, checks: Checks) -> None:
        self._checks = checks
        self._channels = channels = Channels()
        self._neighbours = neighbours = Neighbours(channels)
        self._validity = Validity(channels)
        self._jumps = Jumps(channels, neighbours)
        self._frozen = frozen.Frozen(channels, neighbours)
        self._drift = drift.Drift(channels, neighbours)
        self._counters = Counters(channels)
        self._devices = Devices(channels, self._validity)
        self._clock = Clock()
        self._by_channel: dict[str, Table] = {
            "channels": channels,
            "neighbours": neighbours,
            "validity": self._validity,
            "jumps": self._jumps,
            "frozen": self._frozen,
            "drift": self._drift,
            "counters": self._counters,
        }

    def add_channel(self, channel: int, device: int, device_id: str, field: Field) -> None:
        if channel >= self._channels.rows:
            for table in self._by_channel.values():
                table.reserve(channel)
        self._devices.reserve(device)
        off = self._checks.off_for(device_id)
        span = self._checks.range_for(device_id, field.name, field.quantity)
        self._channels.add(channel, device, field, off)
        self._validity.add(channel, span, off)
        self._jumps.add(channel, off)
        self._counters.add(channel, off)
        self._frozen.add(channel)
        self._drift.add(channel)

    def drop_device(self, device: int) -> None:
        """Free a device's channels, and remove it as anyone's neighbour."""
        if freed := self._channels.remove(device):
            for table in self._by_channel.values():
                table.clear(freed)
            self._neighbours.withdraw(freed)
            self._devices.clear(device)

    def forgive(self, device: int) -> None:
        """Drop all suspicion of a device, and adopt its present level."""
        own = self._channels.of_device.get(device, [])
        for channel in own:
            self._jumps.forgive(channel, self._channels.heard.item(channel))
            for check in (self._validity, self._frozen, self._counters):
                check.forgive(channel)
        self._drift.rebase(own)
        self._channels.faults[own] = self._channels.passing[own] = 0
        if own:
            self._devices.verdict[device] = self._devices.default[device]

    def observe(self, channels: Indices, values: Floats, times: Floats) -> None:
        """Take fresh samples in order of arrival. NaN is a field that came without a number."""
        if not len(channels):
            return
        self._devices.heard[self._channels.device[channels]] = True
        self._clock.note_traffic(times.item(0), times.item(-1))
        valid = self._validity.screen(channels, values, times)
        if valid is not None:
            channels, values, times = channels[valid], values[valid], times[valid]
            if not len(channels):
                return
        batch = self._channels.batch(channels, values, times)
        for channel in self._jumps.observe(batch, self._clock.blackout.item(0)):
            self._drift.rebase(self._channels.of_device[self._channels.device.item(channel)])
        if self._counters.present:
            self._counters.observe(batch)
        self._channels.record(batch)

    def judge(self, now: float) -> Findings:
        """Give a verdict on each device that was observed since the last call."""
        devices = self._devices
        heard = devices.heard.nonzero()[0]
        if not len(heard):
            return Findings(heard, np.empty(0, np.int8), _NONE)
        if not now // frozen.PERIOD <= self._clock.reviewed.item(0) // frozen.PERIOD:
            self._review(now)
        devices.presume_innocent(heard)
        doubted = self._jumps.compare(now) if self._jumps.stirred else _NONE
        flagged = _NONE
        if len(doubted) or np.count_nonzero(self._channels.faults | self._channels.passing):
            self._frozen.thaw()
            flagged = devices.charge(doubted, now)
            if len(thermometers := self._drift.accomplices(flagged)):
                flagged = np.union1d(flagged, thermometers)
        if self._counters.present and np.count_nonzero(self._counters.withheld):
            withheld = self._counters.withheld & devices.heard[self._channels.device]
            flagged = np.union1d(flagged, withheld.nonzero()[0])
        devices.heard[heard] = False
        return Findings(heard, devices.verdict[heard], flagged)

    def reasons(self, device: int) -> list[str]:
        """Return, in plain words, why the device's latest verdict was not ok."""
        own = self._channels.of_device.get(device)
        if not own or self._devices.verdict[device] == Verdict.OK:
            return []
        if self._devices.verdict[device] == LEARNING:
            seen = min(int(self._channels.samples[own].max()), LESSONS - 1)
            return [f"still learning: {seen} of at most {LESSONS} readings seen"]
        explanations = {
            Check.RANGE: self._validity.explain,
            Check.MISSING: lambda channel: f"{self._channels.fields[channel].name} has no value",
            Check.JUMP: self._jumps.explain_jump,
            Check.NOISE: self._jumps.explain_noise,
            Check.FROZEN: self._frozen.explain,
            Check.DRIFT: self._drift.explain,
            Check.COUNTER: self._counters.explain,
        }
        return [
            explain(channel)
            for channel in sorted(own)
            for check, explain in explanations.items()
            if self._channels.shown[channel] & BIT[check]
        ]

    def interrupt(self, seconds: float) -> None:
        """Note that the agent was down for so long (inf if unknown) while its time stood still."""
        seconds = min(seconds, 365 * DAY)
        for times in (self._channels.heard, self._channels.changed, self._frozen.counted):
            times -= seconds
        self._frozen.stuck_at -= seconds
        self._counters.dropped_at -= seconds
        self._clock.heard -= seconds
        if seconds > drift.PERIOD:
            self._drift.rebase(slice(None))

    def snapshot(self) -> dict[str, NDArray[Any]]:
        tables = {**self._by_channel, "devices": self._devices, "clock": self._clock}
        return {
            f"{prefix}.{name}": values
            for prefix, table in tables.items()
            for name, values in table.snapshot().items()
        }

    def restore(self, saved: Saved) -> None:
        """Take up a snapshot, after `add_channel` has been repeated with the same numbers."""

        def part(prefix: str) -> Saved:
            start = f"{prefix}."
            return {key.removeprefix(start): saved[key] for key in saved if key.startswith(start)}

        in_use = (self._channels.device >= 0).nonzero()[0]
        for prefix, table in self._by_channel.items():
            table.restore(part(prefix), in_use)
        self._devices.restore(part("devices"), np.unique(self._channels.device[in_use]))
        self._clock.restore(part("clock"), np.arange(1))
        self._validity.unsettled = True

    def _review(self, now: float) -> None:
        """Do the work that can wait: every ten minutes, half hour and hour."""
        channels, clock = self._channels, self._clock
        previous = clock.reviewed.item(0)
        clock.reviewed[0] = now
        fresh = self._frozen.unseen()
        channels.learn_gaps(fresh, channels.heard - self._frozen.counted)
        channels.learn_precision(fresh)
        self._frozen.review(fresh)
        if isnan(previous):
            clock.consolidated[0] = now
            return
        turn, last_turn = int(now // drift.PERIOD), int(previous // drift.PERIOD)
        if turn == last_turn:
            return
        live = channels.live(now)
        if turn - last_turn > drift.LONGEST_PAUSE:
            self._drift.rebase(slice(None))
            last_turn = turn - 1
        for due in range(last_turn + 1, turn + 1):
            self._drift.review(now, due, live)
            if due % EXPLORE_TURNS == 0:
                self._neighbours.explore(due // EXPLORE_TURNS)
        elapsed = now - clock.consolidated.item(0)
        if not elapsed < 0.9 * HOUR:
            clock.consolidated[0] = now
            # A sensor that wakes twice a day has served all that time; a dead hub has not.
            channels.grow_older(live, np.fmin(elapsed, np.fmax(2 * channels.usual_gap, 2 * HOUR)))
            seconds = min(2 * HOUR, elapsed)
            self._jumps.consolidate(live, seconds)
            self._frozen.fade(live, seconds)
