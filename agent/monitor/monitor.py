"""The monitor: samples in, one verdict with reasons for each device out."""

from math import inf, isnan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.monitor import drift, frozen
from agent.monitor.channels import BIT, LESSONS, Channels
from agent.monitor.columns import Floats, Indices, Saved, Table, column
from agent.monitor.counters import Counters
from agent.monitor.devices import LEARNING, SIDE, Devices, rank_of
from agent.monitor.jumps import Jumps
from agent.monitor.neighbours import Neighbours
from agent.monitor.options import Check, Checks
from agent.monitor.profiles import DAY, HOUR, MINUTE
from agent.monitor.validity import Validity
from agent.vocabulary import Field, Verdict

BLANKS_TO_CONVICT = 3  # reports in a row without any number
_NONE: Indices = np.empty(0, np.intp)
_MISSING = BIT[Check.MISSING]


class Findings(NamedTuple):
    """A slot's verdicts, one for each of `devices`, and their channels that are not to be used."""

    devices: Indices
    verdicts: NDArray[np.int8]
    flagged: Indices


class Charges(Table):
    """What stands against each channel."""

    rank: NDArray[np.int8] = column(-1, np.int8, saved=False)
    slot: NDArray[np.uint8] = column(0, np.uint8)  # faults seen in this slot, even if over
    shown: NDArray[np.uint8] = column(0, np.uint8)  # those behind the device's latest verdict


class Clock(Table):
    """One row: when the periodic work was last done, and how the hub's traffic runs."""

    reviewed: Floats = column(np.nan)
    consolidated: Floats = column(np.nan)
    heard: Floats = column(np.nan)
    lull: Floats = column(np.nan)  # the mean wait for the next sample from any device
    blackout: Floats = column(-inf)
    newcomers: Floats = column()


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
        self._charges = Charges()
        self._devices = Devices()
        self._clock = Clock()
        self._clock.reserve(0)
        self._by_channel: dict[str, Table] = {
            "channels": channels,
            "neighbours": neighbours,
            "validity": self._validity,
            "jumps": self._jumps,
            "frozen": self._frozen,
            "drift": self._drift,
            "counters": self._counters,
            "charges": self._charges,
        }

    def add_channel(self, channel: int, device: int, device_id: str, field: Field) -> None:
        for table in self._by_channel.values():
            table.reserve(channel)
        self._devices.reserve(device)
        off = self._checks.off_for(device_id)
        span = self._checks.range_for(device_id, field.name, field.quantity)
        self._channels.add(channel, device, field, off)
        self._validity.add(channel, span, off)
        for check in (self._jumps, self._frozen, self._drift, self._counters):
            check.add(channel)
        self._charges.rank[channel] = rank_of(self._channels.profiles[channel])
        self._clock.newcomers[0] = 1

    def drop_device(self, device: int) -> None:
        """Free a device's channels, and remove it as anyone's neighbour."""
        if freed := self._channels.remove(device):
            for table in self._by_channel.values():
                table.clear(freed)
            self._neighbours.withdraw(freed)
            self._devices.clear(device)
            self._clock.newcomers[0] = 1

    def forgive(self, device: int) -> None:
        """Drop all suspicion of a device, and adopt its present level."""
        own = self._channels.of_device.get(device, [])
        for channel in own:
            self._jumps.forgive(channel, self._channels.heard.item(channel))
            for check in (self._validity, self._frozen, self._counters):
                check.forgive(channel)
        self._drift.rebase(own)
        self._channels.faults[own] = self._charges.slot[own] = self._charges.shown[own] = 0
        if own:
            self._devices.verdict[device] = self._devices.baseline[device]

    def observe(self, channels: Indices, values: Floats, times: Floats) -> None:
        """Take fresh samples in order of arrival. NaN is a field that came without a number."""
        if not len(channels):
            return
        self._devices.heard[self._channels.device[channels]] = True
        self._note_traffic(times.item(0), times.item(-1))
        valid = self._validity.screen(channels, values, times)
        if valid is not None:
            channels, values, times = channels[valid], values[valid], times[valid]
        if len(channels):
            batch = self._channels.batch(channels, values, times)
            for channel in self._jumps.observe(batch, self._clock.blackout.item(0)):
                self._drift.rebase(self._channels.of_device[self._channels.device.item(channel)])
            if self._counters.present:
                self._counters.observe(batch)
            self._channels.record(batch)
        self._charges.slot |= self._channels.faults & _PASSING

    def judge(self, now: float) -> Findings:
        """Give a verdict on each device that was observed since the last call."""
        devices = self._devices
        heard = devices.heard.nonzero()[0]
        if not len(heard):
            return Findings(heard, np.empty(0, np.int8), _NONE)
        if not now // frozen.PERIOD <= self._clock.reviewed.item(0) // frozen.PERIOD:
            self._review(now)
        verdicts = devices.baseline[heard]
        if np.count_nonzero(learning := verdicts == LEARNING):
            self._welcome()
            devices.graduate(heard[learning], self._channels, self._charges.rank)
            verdicts = devices.baseline[heard]
        devices.verdict[heard] = verdicts
        doubted = self._jumps.compare(now) if self._jumps.leapt else _NONE
        charged = self._charges.slot | self._channels.faults
        flagged = _NONE
        if len(doubted) or np.count_nonzero(charged):
            flagged = self._charge(charged, doubted, now)
            verdicts = devices.verdict[heard]
        if self._counters.present and np.count_nonzero(self._counters.withheld):
            withheld = self._counters.withheld & devices.heard[self._channels.device]
            flagged = np.union1d(flagged, withheld.nonzero()[0])
        devices.heard[heard] = False
        return Findings(heard, verdicts, flagged)

    def reasons(self, device: int) -> list[str]:
        """Return, in plain words, why the device's latest verdict was not ok."""
        own = self._channels.of_device.get(device)
        if not own or self._devices.verdict[device] == Verdict.OK:
            return []
        if self._devices.verdict[device] == LEARNING:
            seen = min(int(self._channels.samples[own].max()), LESSONS - 1)
            return [f"still learning: {seen} of {LESSONS} readings, or a day at the most"]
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
            if self._charges.shown[channel] & BIT[check]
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
        self._neighbours.purge()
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
        self._neighbours.purge()
        for prefix, table in self._by_channel.items():
            table.restore(part(prefix), in_use)
        self._devices.restore(part("devices"), np.unique(self._channels.device[in_use]))
        self._clock.restore(part("clock"), np.arange(1))
        self._neighbours.stale = self._validity.unsettled = True

    def _note_traffic(self, first: float, last: float) -> None:
        """Notice when the whole hub was deaf, since every value may then have moved unseen."""
        clock = self._clock
        heard, lull = clock.heard.item(0), clock.lull.item(0)
        wait = first - heard
        if wait > 20 * MINUTE and wait > 6 * lull:
            clock.blackout[0] = heard
        clock.lull[0] = wait if isnan(lull) else lull + (min(wait, HOUR) - lull) / 100
        clock.heard[0] = last

    def _welcome(self) -> None:
        if self._clock.newcomers.item(0):
            self._neighbours.fill()
            self._clock.newcomers[0] = 0

    def _review(self, now: float) -> None:
        """Do the work that can wait: every ten minutes, half hour and hour."""
        channels, clock = self._channels, self._clock
        previous = clock.reviewed.item(0)
        clock.reviewed[0] = now
        self._welcome()
        fresh = ~(channels.heard <= self._frozen.counted) & (channels.samples > 0)
        channels.learn_gaps(fresh)
        self._frozen.review(now, fresh)
        if isnan(previous):
            clock.consolidated[0] = now
            return
        turn, last_turn = int(now // drift.PERIOD), int(previous // drift.PERIOD)
        if turn == last_turn:
            return
        live = channels.live(now)
        if turn - last_turn > 5:
            self._drift.rebase(slice(None))
            last_turn = turn - 1
        for missed in range(last_turn + 1, turn + 1):
            self._drift.review(now, missed, live)
            if missed % 12 == 0:
                self._neighbours.explore(missed // 12)
        elapsed = now - clock.consolidated.item(0)
        if not elapsed < HOUR:
            clock.consolidated[0] = now
            # A sensor that wakes twice a day has served all that time; a dead hub has not.
            served = np.fmin(elapsed, np.fmax(2 * channels.usual_gap, 2 * HOUR))
            channels.grow_older(live, served)
            seconds = float(np.fmin(elapsed, 2 * HOUR))
            self._jumps.consolidate(live, seconds)
            self._frozen.fade(live, seconds)

    def _charge(self, charged: NDArray[np.uint8], doubted: Indices, now: float) -> Indices:
        """Lower the verdicts of the devices heard in this slot, and return their bad channels."""
        channels, charges, devices = self._channels, self._charges, self._devices
        self._frozen.thaw(charged.nonzero()[0])
        charged = (charges.slot | channels.faults) & channels.enabled
        charges.slot[:] = 0
        in_slot = devices.heard[channels.device]
        # A field that is no longer sent must not weigh on its device for ever.
        spoke = np.fmax(channels.heard, self._validity.troubled)
        current = in_slot & (now - spoke < np.fmax(4 * channels.usual_gap, 6 * HOUR))
        charged *= current
        faults = charged & ~_MISSING
        doubted = doubted[current[doubted] & (channels.enabled[doubted] & BIT[Check.JUMP] > 0)]
        devices.verdict[channels.device[doubted]] = Verdict.UNDECIDED

        blank = (charged & _MISSING > 0) & (charges.rank != SIDE)
        if np.count_nonzero(blank):
            speaking = current & ~blank & (charges.rank != SIDE) & (self._validity.blanks == 0)
            blank &= (
                np.bincount(channels.device[speaking], minlength=devices.rows)[channels.device] == 0
            )
            devices.verdict[channels.device[blank]] = Verdict.UNDECIDED
            lasting = blank & (self._validity.blanks >= BLANKS_TO_CONVICT)
            devices.verdict[channels.device[lasting]] = Verdict.COMPROMISED
        devices.verdict[channels.device[faults > 0]] = Verdict.COMPROMISED

        faults |= blank * _MISSING
        faults[doubted] |= BIT[Check.JUMP]
        np.copyto(charges.shown, faults, where=in_slot)
        return (charged | faults).nonzero()[0]


_PASSING = BIT[Check.RANGE] | BIT[Check.NOISE] | BIT[Check.COUNTER] | BIT[Check.JUMP]
