"""Jumps and noise on all channels: the gate before `Track`, and what jumps say of each other."""

from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agent.monitor import wording
from agent.monitor.channels import BIT, MEMORY, Batch, Channels, caution, is_learned
from agent.monitor.columns import Floats, Indices, Mask, Saved, Table, column
from agent.monitor.neighbours import Neighbours
from agent.monitor.options import Check
from agent.monitor.picking import picked
from agent.monitor.profiles import MINUTE, Nature
from agent.monitor.track import FIELDS, LEAP, MARGIN, ROUTINE, SHIFT, Context, Track, as_row

AT = {name: position for position, name in enumerate(FIELDS)}
_RECORDS = slice(AT["rise"], AT["swing"] + 1)
_NEW_RECORDS = slice(AT["new_rise"], AT["new_swing"] + 1)
_JUMP, _NOISE = int(BIT[Check.JUMP]), int(BIT[Check.NOISE])

SHORTEST_HORIZON = 15 * MINUTE
LONGEST_HORIZON = 65 * MINUTE
TOGETHER = 20 * MINUTE  # jumps this close in time may have one cause
SHARED = 0.7  # a jump that this share of the neighbours made too is real


class Jumps(Table):
    tracks: Floats = column(shape=(len(FIELDS),), saved=False)  # saved field by field
    least: Floats = column(inf, saved=False)
    gate: Floats = column(inf, saved=False)  # negative while every sample must be seen

    def __init__(self, channels: Channels, neighbours: Neighbours) -> None:
        super().__init__()
        self._channels = channels
        self._neighbours = neighbours
        self.leapt = True  # whether any channel may be in a leap or a young shift

    def add(self, channel: int) -> None:
        profile = self._channels.profiles[channel]
        if profile.nature in (Nature.SMOOTH, Nature.UNKNOWN):
            self.least[channel] = self.gate[channel] = profile.least_jump / MARGIN

    def observe(self, batch: Batch, blackout: float) -> list[int]:
        """Follow the unusual steps, and return the channels that settled at a new level.

        `blackout` is when the hub last began to hear nothing at all.
        """
        unusual = np.abs(batch.steps) > self.gate[batch.channels]
        if not np.count_nonzero(unusual):
            return []
        settled = []
        for channel, samples in picked(batch, unusual, self._channels):
            track = self._track(channel)
            first = samples[0]
            context = self._context(channel, first.number, first.time - first.gap <= blackout)
            faults = 0
            for sample in samples:
                if track.advance(sample, context):
                    settled.append(channel)
                faults |= _faults(track)
            self._store(channel, track, faults)
        return settled

    def compare(self, now: float) -> Indices:
        """Weigh recent jumps against each other, and return the channels still in doubt."""
        phases, since = self.tracks[:, AT["phase"]], self.tracks[:, AT["since"]]
        jumped = ((phases == LEAP) | (phases == SHIFT) & (now - since < TOGETHER)).nonzero()[0]
        self.leapt = len(jumped) > 0
        if not self.leapt:
            return jumped
        for channel in jumped[self._shared(jumped, now)].tolist():
            self.forgive(channel, now)
        jumped = jumped[phases[jumped] > 0]
        devices, certainty = self._channels.device[jumped], self.tracks[jumped, AT["certainty"]]
        certain = np.bincount(devices, certainty)[devices] >= 1
        # A sensor that reports on change has shown by its silence that it stayed there.
        certain |= (now - since[jumped] > TOGETHER) & (certainty > 0)
        certain |= self._contradictory(jumped[now - since[jumped] < TOGETHER], now)
        self.tracks[jumped[certain], AT["certainty"]] = np.maximum(certainty[certain], 1)
        self._channels.mark(Check.JUMP, jumped[certain], True)
        return jumped[~certain & (phases[jumped] == LEAP)]

    def consolidate(self, live: Mask, seconds: float) -> None:
        """Let old records fade, and accept the new ones of channels that are above suspicion."""
        records, new = self.tracks[:, _RECORDS], self.tracks[:, _NEW_RECORDS]
        records[live] *= 0.5 ** (seconds / MEMORY)
        trusted = (self._channels.faults == 0) & (self.tracks[:, AT["strikes"]] == 0)
        np.maximum(records, new * trusted[:, None], out=records)
        new[:] = 0
        self._set_gates()

    def forgive(self, channel: int, now: float) -> None:
        track = self._track(channel)
        if track.phase:
            track.excuse(now)
        track.strikes = track.erratic = track.open_step = 0.0
        self._store(channel, track, 0)

    def explain_jump(self, channel: int) -> str:
        track, field = self._track(channel), self._channels.fields[channel]
        size = wording.amount(abs(track.offset), field.unit, digits=2)
        verb = "jumped" if track.offset > 0 else "dropped"
        text = f"{field.name} {verb} {size} in {wording.duration(track.took)}"
        if track.phase == SHIFT:
            text += " and stayed there"
        if track.witnesses:
            moved = wording.amount(round(abs(track.around), 2), field.unit, digits=2)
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
        return {name: self.tracks[:, position].copy() for name, position in AT.items()}

    def restore(self, saved: Saved, rows: Indices) -> None:
        for name, position in AT.items():
            if (values := saved.get(name)) is not None and values.ndim == 1:
                present = rows[rows < len(values)]
                self.tracks[present, position] = values[present]
        # A jump cannot be followed without its size.
        broken = self.tracks[:, AT["offset"]] * self.tracks[:, AT["severity"]] == 0
        self.tracks[broken, AT["phase"]] = 0
        self._set_gates()
        self.leapt = True

    def _track(self, channel: int) -> Track:
        return Track(*self.tracks[channel].tolist())

    def _store(self, channel: int, track: Track, faults: int) -> None:
        channels = self._channels
        self.tracks[channel] = as_row(track)
        if self.least.item(channel) < inf:
            self.gate[channel] = -1 if track.watched else track.gate(channels.profiles[channel])
        channels.faults[channel] = channels.faults.item(channel) & ~(_JUMP | _NOISE) | faults
        self.leapt |= track.phase > 0

    def _set_gates(self) -> None:
        tracks = self.tracks
        swing = np.maximum(tracks[:, AT["swing"]], tracks[:, AT["new_swing"]])
        watched = tracks[:, [AT["open_step"], AT["phase"], AT["strikes"]]].any(axis=1)
        watched &= self.least < inf
        self.gate[:] = np.where(watched, -1, np.maximum(self.least, ROUTINE * swing))

    def _context(self, channel: int, number: int, after_blackout: bool) -> Context:
        channels = self._channels
        profile, age = channels.profiles[channel], channels.age.item(channel)
        learned = bool(is_learned(number, age))
        if profile.nature is Nature.UNKNOWN:
            # What seldom changes is a setting or a state, and may take any step.
            learned &= channels.changes.item(channel) >= max(20, number / 4)
        horizon = 1.5 * channels.usual_gap.item(channel)
        if after_blackout or not horizon > SHORTEST_HORIZON:
            horizon = SHORTEST_HORIZON
        resolution = channels.resolution.item(channel)
        horizon = min(horizon, LONGEST_HORIZON)
        return Context(profile, learned, float(caution(age)), resolution, horizon)

    def _shared(self, jumped: Indices, now: float) -> Mask:
        """Return which of the jumps most neighbours made as well."""
        channels, tracks = self._channels, self.tracks
        others = self._neighbours.of(jumped)
        present = (others >= 0) & (channels.samples[others] > 1)
        recent = now - tracks[others, AT["since"]] < TOGETHER
        last_steps = np.where(now - channels.heard[others] < TOGETHER, channels.step[others], 0)
        leaps = tracks[others, AT["offset"]]
        moves = np.where(present, np.where(recent & (leaps != 0), leaps, last_steps), np.nan)
        witnesses, offsets = present.sum(axis=1), tracks[jumped, AT["offset"]]
        tracks[jumped, AT["witnesses"]] = witnesses
        middle = np.sort(np.abs(moves))[np.arange(len(jumped)), (witnesses - 1) // 2]
        tracks[jumped, AT["around"]] = np.where(witnesses > 0, middle, 0)
        alike = (moves * np.sign(offsets)[:, None] > 0.3 * np.abs(offsets)[:, None]).sum(axis=1)
        return np.asarray((witnesses >= 2) & (alike >= SHARED * witnesses))

    def _contradictory(self, jumped: Indices, now: float) -> bool:
        """Return whether many devices jumped at once, in ways that no one cause explains."""
        devices = self._channels.device
        count = len(np.unique(devices[jumped]))
        if count < 3:
            return False
        fleet = np.count_nonzero(
            np.bincount(devices[self._channels.live(now) & (self.least < inf)])
        )
        kinds, rose = self._neighbours.kin[jumped], self.tracks[jumped, AT["offset"]] > 0
        return bool(count >= fleet / 5 and np.isin(kinds[rose], kinds[~rose]).any())


def _faults(track: Track) -> int:
    jumped = track.phase == SHIFT or track.certainty >= 1
    return _NOISE if track.erratic else _JUMP * jumped
