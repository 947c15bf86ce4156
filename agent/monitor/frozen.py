"""Frozen values: a channel that keeps reporting, but has stopped moving.

Three things give it away, each against the channel's own record:

- it holds one value for too long;
- all of its device's channels hold theirs together for too long;
- it used to report only a change or a heartbeat, and now repeats itself in between.
"""

from math import inf

import numpy as np

from agent.monitor import wording
from agent.monitor.channels import BIT, MEMORY, Channels, caution
from agent.monitor.columns import Floats, Indices, Mask, Table, column
from agent.monitor.neighbours import Neighbours
from agent.monitor.options import Check
from agent.monitor.profiles import HOUR, MINUTE, Nature

PERIOD = 10 * MINUTE
LEAST_CHANGES = 24  # what has hardly ever moved cannot be said to have stopped
LIVELY = 0.6  # a channel that changes in this share of its samples has visible noise

# The three measures.
ALONE, TOGETHER, REPEATS = range(3)

_FROZEN = BIT[Check.FROZEN]


class Frozen(Table):
    least: Floats = column(inf, saved=False)
    fine: Floats = column(inf, saved=False)
    moving: Floats = column(0, shape=(2,), saved=False)
    smooth: Mask = column(False, np.bool_, saved=False)

    runs: Floats = column(shape=(3,))
    records: Floats = column(shape=(3,))
    counted: Floats = column(np.nan)  # the time of the latest sample that `runs` includes
    stuck_at: Floats = column(np.nan)
    lively: Mask = column(False, np.bool_)

    def __init__(self, channels: Channels, neighbours: Neighbours) -> None:
        super().__init__()
        self._channels = channels
        self._neighbours = neighbours

    def add(self, channel: int) -> None:
        profile = self._channels.profiles[channel]
        self.least[channel], self.fine[channel] = profile.least_still, profile.fine
        self.moving[channel] = profile.moving
        self.smooth[channel] = profile.nature is Nature.SMOOTH

    def review(self, now: float, fresh: Mask) -> None:
        """Extend the runs of the channels that have reported, and judge the long ones."""
        channels, runs = self._channels, self.runs
        value, usual = channels.value, channels.usual_gap
        resting = (value < self.moving[:, 0]) | (value > self.moving[:, 1]) | (value == 0)
        moved = (channels.changed > self.counted) | resting
        # An outage is not stillness.
        waited = np.fmin(channels.heard - self.counted, np.fmax(2 * usual, HOUR))
        alone = np.where(moved, 0, runs[:, ALONE] + np.maximum(waited, 0) * fresh)
        np.copyto(self.counted, channels.heard, where=fresh)

        devices = channels.device
        last_change = np.full(devices.max() + 2, -inf)
        np.fmax.at(last_change, devices, channels.changed)
        together = np.full_like(last_change, inf)
        np.minimum.at(together, devices[self.smooth], alone[self.smooth])
        # A bridge repeats cached fields whenever another field has news.
        early = fresh & (channels.gap < 0.7 * usual) & (last_change[devices] < channels.heard - 1)
        repeats = np.where(moved, 0, runs[:, REPEATS] + early)

        latest = np.array([alone, np.where(self.smooth, together[devices], 0), repeats]).T
        frozen = channels.faults & _FROZEN > 0
        ended = (latest < runs) & ~frozen[:, None]
        np.maximum(self.records, runs, out=self.records, where=ended)
        runs[:] = latest
        np.copyto(self.lively, channels.changes >= LIVELY * channels.samples, where=moved)

        suspect = (latest > 1.2 * self.records).any(axis=1) & (alone >= 2 * PERIOD) & ~frozen
        if np.count_nonzero(suspect):
            self._judge(suspect & (channels.changes >= LEAST_CHANGES))

    def thaw(self, flagged: Indices) -> None:
        """Release those of the `flagged` channels that have moved again."""
        channels = self._channels
        frozen = flagged[channels.faults[flagged] & _FROZEN > 0]
        for channel in frozen[~(channels.changed[frozen] <= self.stuck_at[frozen])].tolist():
            # It may have been honest, so the next run needs to be a little longer.
            self.records[channel] = np.maximum(
                self.records[channel], np.minimum(self.runs[channel], 1.25 * self.records[channel])
            )
            self.runs[channel] = 0
            channels.mark(Check.FROZEN, channel, False)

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

    def _judge(self, suspect: Mask) -> None:
        channels, lively = self._channels, self.lively
        alone, together, repeats = self.runs.T
        devices = channels.device + 1
        care = caution(channels.age)
        records = (self.records[:, :REPEATS] + PERIOD).T * care

        coarseness = np.maximum(np.minimum(channels.resolution, 1e30) / self.fine, 1)
        brief = np.fmin(60 * channels.usual_gap, 1.5 * HOUR)
        floor = np.where(lively & self.smooth, 2 * brief, self.least * coarseness)
        too_long = alone > np.maximum(2.5 * records[ALONE], floor)

        several = np.bincount(devices, self.smooth)[devices] >= 2
        any_lively = np.bincount(devices, lively & self.smooth)[devices] > 0
        floor = np.where(any_lively, brief, self.least * coarseness)
        too_long |= several & (together > np.maximum(1.7 * records[TOGETHER], floor))

        # Without visible noise, stillness needs a day to compare with and neighbours that move.
        seasoned = channels.age >= 20 * HOUR
        known = self.smooth | (self.fine == inf) & (self.moving[:, 0] > -inf)
        too_long &= lively | any_lively | (known & seasoned & self._others_move())

        excess = repeats / (care * (1.5 * self.records[:, REPEATS] + 2)) * (alone >= HOUR)
        excess *= self.smooth & seasoned
        joint = np.bincount(devices, excess)[devices]
        repetitive = (excess >= 3) | (joint >= 1.4) & (together >= HOUR) & (excess > 0)

        stuck = (suspect & (too_long | repetitive) & (self.least < inf)).nonzero()[0]
        self.stuck_at[stuck] = channels.heard[stuck]
        channels.mark(Check.FROZEN, stuck, True)

    def _others_move(self) -> Mask:
        """Return where the neighbours, if there are any, have mostly moved meanwhile."""
        others, alone = self._neighbours.of(slice(None)), self.runs[:, ALONE]
        still = (others >= 0) & (alone[others] > alone[:, None] / 4)
        return np.asarray(still.sum(axis=1) <= 0.5 * (others >= 0).sum(axis=1))
