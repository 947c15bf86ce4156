"""Frozen values: a channel that keeps reporting, but has stopped moving.

Three things give it away, each against the channel's own record:

- it holds one value for too long;
- all of its device's channels hold theirs together for too long;
- it used to report only a change or a heartbeat, and now repeats itself in between.
"""

from math import inf

import numpy as np

from agent.monitor import wording
from agent.monitor.channels import BIT, ECHO, MEMORY, UNKNOWN, Channels, caution
from agent.monitor.columns import Floats, Floats32, Indices, Mask, Table, column
from agent.monitor.neighbours import Neighbours
from agent.monitor.options import Check
from agent.monitor.profiles import HOUR, HUGE, MINUTE, Nature

PERIOD = 10 * MINUTE
LEAST_CHANGES = 24  # what has hardly ever moved cannot be said to have stopped
LIVELY = 0.6  # a channel that changes in this share of its samples has visible noise
CONTINUOUS = 0.2  # an unrecognised one that changes less often may be a setting
RARELY = 0.03  # early repeats mean nothing on a channel that makes them more often than this

# The three measures.
ALONE, TOGETHER, REPEATS = range(3)

_FROZEN = BIT[Check.FROZEN]


class Frozen(Table):
    least: Floats32 = column(inf, np.float32, saved=False)
    fine: Floats = column(inf, saved=False)
    moving: Floats32 = column(0, np.float32, (2,), saved=False)
    smooth: Mask = column(False, np.bool_, saved=False)

    runs: Floats32 = column(0, np.float32, (3,))
    records: Floats32 = column(0, np.float32, (3,))
    counted: Floats = column(np.nan)  # the time of the latest sample that `runs` includes
    stuck_at: Floats = column(np.nan)
    heartbeat: Floats = column(np.nan)  # the usual wait before an unchanged report
    unchanged: Floats32 = column(0, np.float32)  # such reports in this run
    past_repeats: Floats = column()  # early ones, in runs that ended unflagged
    change_share: Floats32 = column(0, np.float32)  # of its samples, before this run

    def __init__(self, channels: Channels, neighbours: Neighbours) -> None:
        super().__init__()
        self._channels = channels
        self._neighbours = neighbours

    def add(self, channel: int) -> None:
        profile = self._channels.profiles[channel]
        self.least[channel], self.fine[channel] = profile.least_still, profile.fine
        self.moving[channel] = profile.moving
        self.smooth[channel] = profile.nature is Nature.SMOOTH

    def unseen(self) -> Mask:
        """Return which channels have reported since the last review."""
        return ~(self._channels.heard <= self.counted) & (self._channels.samples > 0)

    def review(self, fresh: Mask) -> None:
        """Extend the runs of the channels that have reported, and judge the long ones."""
        channels, runs = self._channels, self.runs
        if np.count_nonzero(channels.faults):
            self.thaw()
        resting = (channels.value < self.moving[:, 0]) | (channels.value > self.moving[:, 1])
        moved = (channels.changed > self.counted) | resting | (channels.value == 0) & ~self.smooth
        # An outage is not stillness.
        waited = np.fmin(channels.heard - self.counted, np.fmax(2 * channels.usual_gap, HOUR))
        alone = np.where(moved, 0, runs[:, ALONE] + np.maximum(waited, 0) * fresh)
        np.copyto(self.counted, channels.heard, where=fresh)

        by_device = np.full(channels.device[channels.device.argmax()] + 2, inf)
        np.minimum.at(by_device, channels.device[self.smooth], alone[self.smooth])
        together = np.where(self.smooth, by_device[channels.device], 0)
        repeats = np.where(moved, 0, runs[:, REPEATS] + self._early(fresh & ~moved))

        latest = np.array([alone, together, repeats], np.float32).T
        frozen = channels.faults & _FROZEN > 0
        ended = (latest < runs) & ~frozen[:, None]
        np.maximum(self.records, runs, out=self.records, where=ended)
        self.past_repeats += runs[:, REPEATS] * ended[:, REPEATS]
        runs[:] = latest
        self.unchanged[:] = (self.unchanged + fresh) * ~moved
        reports = np.maximum(channels.samples - channels.echoes, 1)
        np.divide(channels.changes, reports, out=self.change_share, where=moved)

        beyond_record = latest > 1.2 * self.records
        if not np.count_nonzero(beyond_record):
            return
        suspect = beyond_record.any(axis=1) & (alone >= 2 * PERIOD) & ~frozen
        suspect &= (self.least < inf) & (channels.changes >= LEAST_CHANGES)
        if np.count_nonzero(suspect):
            self._judge(suspect)

    def thaw(self) -> None:
        """Release the devices on which a frozen channel has moved again."""
        channels = self._channels
        frozen = (channels.faults & _FROZEN).nonzero()[0]
        if not len(frozen):
            return
        movers = frozen[~(channels.changed[frozen] <= self.stuck_at[frozen])]
        # It may have been honest, so the next run needs to be a little longer.
        records = self.records[movers]
        self.records[movers] = np.maximum(records, np.minimum(self.runs[movers], 1.25 * records))
        self.runs[movers] = 0
        released = frozen[np.isin(channels.device[frozen], channels.device[movers])]
        self.runs[released, TOGETHER:] = 0
        channels.mark(Check.FROZEN, released, False)

    def fade(self, live: Mask, seconds: float) -> None:
        self.records[live] *= 0.5 ** (seconds / (2 * MEMORY))

    def forgive(self, channel: int) -> None:
        self.records[channel] = np.maximum(self.records[channel], self.runs[channel])
        self.runs[channel] = 0

    def explain(self, channel: int) -> str:
        field, value = self._channels.fields[channel], self._channels.value[channel]
        run, record = self.runs[channel], self.records[channel]
        held = f"{field.name} has been stuck at {wording.amount(value, field.unit)}"
        held += f" for {wording.duration(run[ALONE])}"
        if run[ALONE] > 2 * record[ALONE]:
            return f"{held}; it used to move within {wording.duration(record[ALONE] + PERIOD)}"
        if run[REPEATS] > record[REPEATS] + 1:
            return f"{held}, and is repeated although the device used to report only changes"
        return f"{held}, and so have the device's other readings"

    def _early(self, repeated: Mask) -> Mask:
        """Return which of the unchanged reports came before a heartbeat was due."""
        channels = self._channels
        beat = np.fmin(self.heartbeat, channels.usual_gap)
        nudged = np.minimum(np.maximum(channels.gap, 0.97 * beat), 1.03 * beat + 1)
        np.copyto(self.heartbeat, nudged, where=repeated)
        early = repeated & (channels.gap < 0.7 * beat)
        if np.count_nonzero(early):
            # A bridge repeats cached fields whenever another field has news.
            last_change = np.full(channels.device.max() + 2, -inf)
            np.fmax.at(last_change, channels.device, channels.changed)
            early &= last_change[channels.device] < channels.heard - ECHO
        no_heartbeat = channels.changes > (1 - RARELY) * (channels.samples - self.unchanged)
        return np.asarray(early | repeated & no_heartbeat)

    def _judge(self, suspect: Mask) -> None:
        devices = self._channels.device + 1
        care = caution(self._channels.age)
        seasoned = self._channels.age >= 20 * HOUR
        stuck = self._too_still(devices, care, seasoned) | self._repetitive(devices, care, seasoned)
        found = (suspect & stuck).nonzero()[0]
        self.stuck_at[found] = self._channels.heard[found]
        self._channels.mark(Check.FROZEN, found, True)

    def _too_still(self, devices: Indices, care: Floats, seasoned: Mask) -> Mask:
        channels = self._channels
        alone, together, _ = self.runs.T
        record_alone, record_together = (self.records[:, :REPEATS] + PERIOD).T * care
        # Visible noise cannot pause for long, while a coarse sensor can rest for days.
        lively = self.smooth & (self.change_share >= LIVELY) & (channels.usual_gap < 30 * MINUTE)
        lively &= channels.resolution < 1.5 * self.fine
        brief = np.fmin(60 * channels.usual_gap, 1.5 * HOUR)
        coarseness = np.clip(np.minimum(channels.resolution, HUGE) / self.fine, 1, 4)
        floor = np.where(lively, 4 * brief, self.least * coarseness**2)
        too_still = (alone > np.maximum(3 * record_alone, floor)) & (self.unchanged >= 10)

        several = np.bincount(devices, self.smooth)[devices] >= 2
        any_lively = np.bincount(devices, lively)[devices] > 0
        floor = np.where(any_lively, brief, floor)
        too_still |= several & (together > np.maximum(2 * record_together, floor))

        # Without noise, stillness needs a day to compare with and neighbours that move.
        continuous = (channels.rank != UNKNOWN) | (self.change_share >= CONTINUOUS)
        too_still &= (any_lively & self.smooth) | (seasoned & continuous & self._others_move())
        return np.asarray(too_still & (self.unchanged >= 3))

    def _repetitive(self, devices: Indices, care: Floats, seasoned: Mask) -> Mask:
        alone, together, repeats = self.runs.T
        excess = repeats / (care * (1.5 * self.records[:, REPEATS] + 2))
        excess *= self.smooth & seasoned & (alone >= HOUR)
        excess *= self.past_repeats < RARELY * (self._channels.samples - self._channels.echoes)
        jointly = (np.bincount(devices, excess)[devices] >= 1.4) & (together >= HOUR)
        return np.asarray((excess >= 3) | jointly & (excess > 0))

    def _others_move(self) -> Mask:
        """Return where the neighbours, if there are any, have mostly moved meanwhile."""
        others, alone = self._neighbours.of(slice(None)), self.runs[:, ALONE]
        still = (others >= 0) & (alone[others] > alone[:, None] / 4)
        return np.asarray(still.sum(axis=1) <= 0.5 * (others >= 0).sum(axis=1))
