"""Jumps and noise on all channels: the gate before `Track`, and what jumps say of each other."""

from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agent.monitor import wording
from agent.monitor.channels import (
    BIT,
    MEMORY,
    Batch,
    Channels,
    Sample,
    caution,
    has_precision,
    is_learned,
)
from agent.monitor.columns import Floats, Floats32, Indices, Mask, Saved, Table, column
from agent.monitor.crowd import is_crowd
from agent.monitor.neighbours import Neighbours
from agent.monitor.options import Check
from agent.monitor.picking import picked
from agent.monitor.profiles import HOUR, MINUTE, Nature
from agent.monitor.records import MARGIN, ROUTINE, Context
from agent.monitor.track import FIELDS, HINT, LINGER, SHIFT, Track, as_row

_EXACT = ("open_step", "origin", "offset", "since", "excused_at")
_ROW = np.dtype([(name, np.float64 if name in _EXACT else np.float32) for name in FIELDS])
_RECORDS = ("rise", "fall", "lone_rise", "lone_fall", "swing")
_JUMP, _NOISE = BIT[Check.JUMP], BIT[Check.NOISE]

SHORTEST_HORIZON = 15 * MINUTE
LONGEST_HORIZON = 65 * MINUTE
TOGETHER = 20 * MINUTE  # jumps this close in time may have one cause
RECENT = 75 * MINUTE  # long enough for an hourly sensor to show its part in a crowd
SHARED = 0.7  # a jump that this share of the neighbours made too is real


class Jumps(Table):
    tracks: NDArray[np.void] = column(0, _ROW, saved=False)  # saved field by field
    least: Floats = column(inf, saved=False)
    gate: Floats = column(inf, saved=False)  # negative while every sample must be seen
    precision_gate: Floats = column(inf)  # after a larger step, the value's decimals are checked
    resumed: Floats = column(-inf)  # when the channel's latest long silence ended
    silence: Floats32 = column(0, np.float32)

    def __init__(self, channels: Channels, neighbours: Neighbours) -> None:
        super().__init__()
        self._channels = channels
        self._neighbours = neighbours
        self.stirred = True  # whether any channel may have jumped recently

    def add(self, channel: int, off: frozenset[Check]) -> None:
        profile = self._channels.profiles[channel]
        wanted = Check.JUMP not in off or Check.NOISE not in off
        if wanted and profile.nature in (Nature.SMOOTH, Nature.UNKNOWN):
            self.least[channel] = self.gate[channel] = profile.least_jump / MARGIN

    def observe(self, batch: Batch, blackout: float) -> list[int]:
        """Follow the unusual steps, and return the channels whose new level was adopted.

        `blackout` is when the hub last began to hear nothing at all.
        """
        if np.count_nonzero(late := batch.gaps > SHORTEST_HORIZON):
            self._note_silences(batch.channels[late], batch.times[late], batch.gaps[late])
        sizes = np.abs(batch.steps)
        unusual = sizes > self.gate[batch.channels]
        if np.count_nonzero(wide := sizes > self.precision_gate[batch.channels]):
            unusual |= wide & ~has_precision(batch.values, self._channels.precision[batch.channels])
        if not np.count_nonzero(unusual):
            return []
        adopted = []
        for channel, samples in picked(batch, unusual, self._channels):
            track, passing = self._track(channel), 0
            samples = [self._with_true_gap(channel, sample) for sample in samples]
            first = samples[0]
            context = self._context(channel, first.number, first.time - first.gap < blackout + 1)
            for sample in samples:
                if track.advance(sample, context):
                    adopted.append(channel)
                passing |= _faults(track)
            self._store(channel, track)
            if passing:
                self._channels.passing[channel] |= passing
        return adopted

    def compare(self, now: float) -> Indices:
        """Weigh recent jumps against each other, and return the channels still in doubt."""
        tracks = self.tracks
        stirred = (tracks["phase"] + tracks["strikes"] > 0) & (now - tracks["since"] < RECENT)
        jumped: Indices = (stirred & (tracks["offset"] != 0) & (self.least < inf)).nonzero()[0]
        self.stirred = len(jumped) > 0
        if not self.stirred:
            return jumped
        rows = tracks[jumped]
        jumping, young = rows["phase"] > 0, now - rows["since"] < TOGETHER
        # Most jumps are slight and alone, and then there is nothing to weigh.
        if len(jumped) < 3 and (rows["weight"] + rows["certainty"] + rows["convicted"]).sum() < 1:
            return jumped[:0]
        if np.count_nonzero(young & jumping) and self._excuse_shared(jumped[young & jumping], now):
            return self.compare(now)
        devices = self._channels.device[jumped]

        def adds_up(shares: Floats) -> Mask:
            return np.asarray((np.bincount(devices, shares)[devices] >= 1) & jumping)

        # A sensor that reports on change shows by its silence that it stayed there.
        stayed = (rows["phase"] == SHIFT) | jumping & ~young & (rows["certainty"] > 0)
        weights = rows["weight"] * jumping
        guilty = adds_up(rows["certainty"] * jumping) | stayed & adds_up(weights * stayed)
        convicted = np.maximum(rows["convicted"], guilty)

        # A false crowd raises a group alarm, so young records are trusted even less here.
        unusual = rows["severity"] >= caution(self._channels.age[jumped] / 1.5)
        clear = unusual | (rows["strikes"] + convicted > 0)
        clear |= stayed & (weights >= 0.5) | (rows["phase"] == SHIFT) & (rows["blunt"] > 0)
        doubted = adds_up(weights)
        if np.count_nonzero(np.bincount(devices[clear])) >= 2:
            among = self._channels.live(now) & (self.least < inf)
            # A weighty jump gets no benefit of the doubt while others are being caught.
            if is_crowd(self._channels, jumped[convicted > 0], among, least=1):
                convicted = np.maximum(convicted, doubted)
            lasting = clear & (stayed | jumping & (~young | (rows["calm_samples"] > 0)))
            if is_crowd(self._channels, jumped[lasting], among):
                convicted = np.maximum(convicted, lasting)
            # One cause can move many rooms at once, but not in opposite directions.
            kins, rose = self._neighbours.kin[jumped], rows["offset"] > 0
            # A room that returns to its usual level, as after an airing, contradicts nothing.
            hinting = clear | (rows["severity"] > HINT)
            leaving = hinting & (rows["weight"] > 0)
            opposed = np.isin(kins[rose & leaving], kins[~rose & leaving]).any()
            if opposed and is_crowd(self._channels, jumped[hinting], among):
                convicted[clear] = LINGER
        tracks["convicted"][jumped] = convicted
        self._channels.mark(Check.JUMP, jumped[(convicted > 0) & (rows["erratic"] == 0)], True)
        return np.asarray(jumped[doubted & (convicted == 0)])

    def consolidate(self, live: Mask, seconds: float) -> None:
        """Let old records fade, and accept the new ones of channels that are above suspicion."""
        channels, tracks = self._channels, self.tracks
        kept = np.where(live, 0.5 ** (seconds / MEMORY), 1.0)
        trusted = (channels.faults == 0) & (tracks["strikes"] == 0)
        for name in _RECORDS:
            new = tracks[f"new_{name}"]
            tracks[name] = np.maximum(tracks[name] * kept, new * trusted)
            new[trusted] = 0
        gate = np.maximum(1.3 * channels.precision, self.least)
        self.precision_gate[:] = np.where(channels.precision_known() & (self.least > 0), gate, inf)
        self._set_gates()

    def forgive(self, channel: int, now: float) -> None:
        track = self._track(channel)
        if track.phase:
            track.excuse(now)
        track.strikes = track.erratic = track.open_step = track.convicted = 0.0
        self._store(channel, track)

    def explain_jump(self, channel: int) -> str:
        track, field = self._track(channel), self._channels.fields[channel]
        size = wording.amount(abs(track.offset), field.unit, digits=2)
        verb = "jumped" if track.offset > 0 else "dropped"
        text = f"{field.name} {verb} {size} in {wording.duration(track.took)}"
        if track.too_precise:
            text += ", to a value with more decimals than this sensor reports"
        elif track.phase == SHIFT:
            text += " and stayed there"
        if track.witnesses:
            moved = wording.amount(round(track.witnesses_moved, 2), field.unit, digits=2)
            text += f"; {wording.neighbours(int(track.witnesses))} moved {moved}"
        return text

    def explain_noise(self, channel: int) -> str:
        track, field = self._track(channel), self._channels.fields[channel]
        size = wording.amount(track.last_swing, field.unit, digits=2)
        if track.alternations >= 2:
            return (
                f"{field.name} flips between two levels {size} apart: "
                "the sensor is failing, or two sources share the topic"
            )
        return f"{field.name} swings up and down by {size}, far more than it used to"

    def snapshot(self) -> dict[str, NDArray[Any]]:
        return {name: self.tracks[name].copy() for name in FIELDS} | super().snapshot()

    def restore(self, saved: Saved, rows: Indices) -> None:
        super().restore(saved, rows)
        tracks = self.tracks
        rows = rows[self.least[rows] < inf]
        for name in FIELDS:
            if (values := saved.get(name)) is not None and values.ndim == 1:
                present = rows[rows < len(values)]
                tracks[name][present] = values[present]
        # A jump cannot be followed without its size.
        tracks["phase"][(tracks["offset"] == 0) | (tracks["severity"] == 0)] = 0
        self.precision_gate[self.least == inf] = inf
        self._set_gates()
        self.stirred = True

    def _note_silences(self, channels: Indices, times: Floats, gaps: Floats) -> None:
        news = (gaps > self.silence[channels]) | (times - self.resumed[channels] > RECENT)
        self.resumed[channels[news]], self.silence[channels[news]] = times[news], gaps[news]

    def _with_true_gap(self, channel: int, sample: Sample) -> Sample:
        """Allow for the time in which the reported value may not have been a fresh one."""
        if sample.earlier_step or not sample.step:
            return sample
        if self._channels.faults.item(channel) & BIT[Check.FROZEN]:
            return sample._replace(gap=sample.time - self._channels.changed.item(channel))
        # After a silence, a bridge's first message repeats the old values of all fields but one.
        since_silence = sample.time - self.resumed.item(channel)
        if 0 < since_silence < RECENT:
            lead = min(since_silence, MINUTE)
            return sample._replace(gap=max(sample.gap, self.silence.item(channel) + lead))
        return sample

    def _track(self, channel: int) -> Track:
        return Track(*self.tracks.item(channel))

    def _store(self, channel: int, track: Track) -> None:
        channels = self._channels
        self.tracks[channel] = as_row(track)
        if self.least.item(channel) < inf:
            self.gate[channel] = -1 if track.watched else track.gate(channels.profiles[channel])
        channels.faults[channel] = channels.faults.item(channel) & ~(_JUMP | _NOISE) | _faults(
            track
        )
        self.stirred |= track.phase + track.strikes > 0

    def _set_gates(self) -> None:
        tracks = self.tracks
        routine = ROUTINE * np.maximum(tracks["swing"], tracks["new_swing"])
        watched = np.abs(tracks["open_step"]) + tracks["phase"] + tracks["strikes"]
        watched += tracks["convicted"]
        self.gate[:] = np.where(watched > 0, -1, np.maximum(self.least, routine))

    def _context(self, channel: int, number: float, after_blackout: bool) -> Context:
        channels = self._channels
        profile, age = channels.profiles[channel], channels.age.item(channel)
        learned = is_learned(number, age)
        if profile.nature is Nature.UNKNOWN:
            # What seldom changes is a setting or a state, and may take any step.
            learned &= channels.changes.item(channel) >= max(20, number / 4)
        horizon = 1.5 * channels.usual_gap.item(channel)
        if after_blackout or not horizon > SHORTEST_HORIZON:
            horizon = SHORTEST_HORIZON
        checks_precision = self.precision_gate.item(channel) < inf
        return Context(
            profile,
            bool(learned),
            caution(age),
            channels.resolution.item(channel),
            channels.precision.item(channel) if checks_precision else 0.0,
            channels.usual_value.item(channel),
            min(horizon, LONGEST_HORIZON),
            max(1.0, min(channels.short_gap.item(channel), HOUR) / (10 * MINUTE)) ** 0.5,
        )

    def _excuse_shared(self, jumped: Indices, now: float) -> bool:
        """Let go the jumps that most neighbours made as well, and return whether there were any."""
        channels, tracks = self._channels, self.tracks
        others = self._neighbours.of(jumped)
        window = np.maximum(tracks["took"][jumped], TOGETHER)[:, None]
        moves = np.where(now - channels.heard[others] < window, channels.step[others], 0)
        leaps = tracks["offset"][others]
        moves = np.where((now - tracks["since"][others] < TOGETHER) & (leaps != 0), leaps, moves)
        present = (others >= 0) & (channels.samples[others] > 1)
        moves[~present] = np.nan

        witnesses, offsets = present.sum(axis=1), tracks["offset"][jumped, None]
        middle = np.sort(np.abs(moves))[np.arange(len(jumped)), (witnesses - 1) // 2]
        tracks["witnesses"][jumped] = witnesses
        tracks["witnesses_moved"][jumped] = np.where(witnesses > 0, middle, 0)

        alike = (moves * np.sign(offsets) > 0.3 * np.abs(offsets)).sum(axis=1)
        shared = jumped[(witnesses >= 2) & (alike >= SHARED * witnesses)]
        for channel in shared.tolist():
            track = self._track(channel)
            track.excuse(now)
            self._store(channel, track)
        channels.passing[shared] &= 255 - _JUMP
        return len(shared) > 0


def _faults(track: Track) -> int:
    return _NOISE if track.erratic else _JUMP if track.convicted else 0
