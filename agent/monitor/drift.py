"""Drift: a steady move away from a channel's own level that its neighbours do not share.

Heating and sunshine move temperature and relative humidity a lot, but leave the dew point
alone, and it is much the same in all rooms. So a device that measures both is judged by that.
"""

from math import inf

import numpy as np
from numpy.typing import NDArray

from agent.monitor import wording
from agent.monitor.channels import BIT, MEMORY, Channels, caution
from agent.monitor.columns import Floats, Floats32, Indices, Mask, Table, column
from agent.monitor.crowd import is_crowd
from agent.monitor.neighbours import Neighbours
from agent.monitor.options import Check
from agent.monitor.profiles import DAY, HOUR, MINUTE, Nature

PERIOD = 30 * MINUTE
HISTORY = 8  # periods
LONGEST_PAUSE = 5  # periods without a review, beyond which the history is useless
LEAST_DEW_DRIFT = 2.5
HOLD = 6 * HOUR

# For a ramp over hours and a creep over days: how far beyond its record a channel must go, and
# how many periods a new record waits, so that a drift cannot raise its own limit.
MARGINS = np.array([1.3, 5.0])
ALONE = np.array([1.7, 1.2])  # and how much further when no other device drifts
WAITS = (12, 96)
# However small the record, a drift is this many of the channel's ordinary hourly moves.
ORDINARY_MOVES = 10.0

_DRIFT = BIT[Check.DRIFT]


def dew_point(temperature: Floats, humidity: Floats) -> Floats:
    """Return the dew point by the Magnus formula.

    >>> dew_point(np.array([20.0]), np.array([50.0])).round(1).tolist()
    [9.3]
    """
    celsius = np.minimum(np.maximum(temperature, -60), 150)
    share = np.minimum(np.maximum(humidity, 5), 100) / 100
    gamma = np.log(share) + 17.62 * celsius / (243.12 + celsius)
    return np.asarray(243.12 * gamma / (17.62 - gamma))


class Drift(Table):
    least: Floats = column(inf, saved=False)
    thermometer: Indices = column(-1, np.intp, saved=False)  # of a humidity channel

    levels: Floats = column(np.nan, shape=(HISTORY,))  # newest first
    unshared: Floats32 = column(np.nan, np.float32, (5,))  # hourly moves less the neighbours'
    baseline: Floats = column(np.nan)
    averaged: NDArray[np.uint8] = column(0, np.uint8)
    ordinary: Floats = column()  # the mean size of an hourly move
    periods: Floats = column()
    # By (ramp, creep) and (up, down).
    records: Floats32 = column(0, np.float32, (2, 2))
    waiting: Floats32 = column(0, np.float32, (2, 2))
    newest: Floats32 = column(0, np.float32, (2, 2))

    departure: Floats = column()  # from the baseline, when the drift was last seen
    seen: Floats = column(np.nan)
    witnesses: NDArray[np.uint8] = column(0, np.uint8)

    def __init__(self, channels: Channels, neighbours: Neighbours) -> None:
        super().__init__()
        self._channels = channels
        self._neighbours = neighbours

    def add(self, channel: int) -> None:
        channels = self._channels
        field, profile = channels.fields[channel], channels.profiles[channel]
        self.least[channel] = profile.least_drift
        if profile.nature in (Nature.SMOOTH, Nature.UNKNOWN):
            self._neighbours.enrol(channel, field.quantity, field.unit)
        if profile.nature is Nature.SMOOTH and field.quantity in ("temperature", "humidity"):
            self._pair(channel)

    def review(self, now: float, turn: int, live: Mask) -> None:
        """Judge the half hour that has just ended."""
        channels = self._channels
        level = np.where(live & (self._neighbours.kin >= 0), channels.value, np.nan)
        paired = (self.thermometer >= 0).nonzero()[0]
        thermometers = self.thermometer[paired]
        level[paired] = dew_point(level[thermometers], level[paired])
        unset = np.isnan(self.baseline)
        self.baseline[unset], self.averaged[unset] = level[unset], 0

        trusted = channels.faults == 0
        trusted[paired] &= trusted[thermometers]
        moves = level - np.array([self.levels[:, 1], self.levels[:, -1], self.baseline])
        hour, hours, departure = self._unshared(moves, trusted)
        self.unshared[:, 1:] = self.unshared[:, :-1]
        self.unshared[:, 0] = hour
        # Each measure is the least of several that must agree. A shower or an opened window
        # fails one of them, being sudden, and so does the slow return from it.
        ramp = _least_of(departure, hours, *(6 * self.unshared[:, ::2].T))
        creep = _least_of(departure, 5 * hours, 1.5 * (departure - hours))
        measures = np.array([ramp, -ramp, creep, -creep]).T.reshape(-1, 2, 2)

        floor = np.maximum(self.least, ORDINARY_MOVES * self.ordinary)
        limits = np.maximum(self.records * MARGINS[:, None], floor[:, None, None])
        limits *= caution(self.periods * PERIOD)[:, None, None]
        excess = measures / np.maximum(limits, 1e-200)
        excess[self.periods * PERIOD < np.where(self.least > 0, DAY, 7 * DAY)] = 0
        if np.count_nonzero(excess > 1) or np.count_nonzero(channels.faults & _DRIFT):
            self._convict(excess, departure, trusted, now)
            trusted &= channels.faults == 0

        # Nothing but its own movement gives an unknown quantity a scale.
        self._learn(measures, np.where(self.least > 0, hour, moves[0]), trusted, turn)
        if turn % 2 == 0:
            self._neighbours.learn(np.where(trusted, moves[0], np.nan))
        # The baseline lags, so that it does not follow a ramp, and at first it is a plain mean.
        pull = self.levels[:, -1] - self.baseline
        known = ~np.isnan(pull)
        self.averaged += known & (self.averaged < DAY / PERIOD)
        np.add(self.baseline, pull / np.maximum(self.averaged, 1), out=self.baseline, where=known)
        self.levels[:, 1:] = self.levels[:, :-1]
        self.levels[:, 0] = level
        # After an outage the old level says nothing about the new one.
        self.baseline[np.isnan(self.levels[:, :4]).all(axis=1)] = np.nan

    def rebase(self, channels: list[int] | slice) -> None:
        """Take the next value as the level to start from."""
        self.levels[channels] = self.unshared[channels] = self.baseline[channels] = np.nan

    def accomplices(self, flagged: Indices) -> Indices:
        """Return the thermometers of drifting dew points, since either sensor may be the cause."""
        thermometers = self.thermometer[flagged[self._channels.shown[flagged] & _DRIFT > 0]]
        return np.asarray(thermometers[thermometers >= 0])

    def explain(self, channel: int) -> str:
        field, departure = self._channels.fields[channel], self.departure[channel]
        name, unit = field.name, field.unit
        if (thermometer := self.thermometer.item(channel)) >= 0:
            name = f"the dew point, from {self._channels.fields[thermometer].name} and {name},"
            unit = "°C"
        size = wording.amount(abs(departure), unit, digits=2)
        way = "above" if departure > 0 else "below"
        count = int(self.witnesses[channel])
        others = wording.neighbours(count) if count else "the other sensors"
        return f"{name} drifted steadily to {size} {way} its usual level; {others} did not"

    def _pair(self, channel: int) -> None:
        """Pair each hygrometer of a device with the thermometer of the matching name."""
        channels = self._channels
        named = {channels.fields[c].name: c for c in channels.siblings(channel, "temperature")}
        hygrometers = channels.siblings(channel, "humidity")
        for hygrometer in hygrometers:
            field = channels.fields[hygrometer]
            thermometer = named.get(field.name.replace("humidity", "temperature"), -1)
            if len(named) == len(hygrometers) == 1:
                (thermometer,) = named.values()
            if thermometer != self.thermometer[hygrometer]:
                self.clear(hygrometer)
                self.thermometer[hygrometer] = thermometer
                paired = thermometer >= 0
                least = LEAST_DEW_DRIFT if paired else channels.profiles[hygrometer].least_drift
                self.least[hygrometer] = least
                self._neighbours.enrol(hygrometer, "dew" if paired else field.quantity, field.unit)
                self._neighbours.withdraw([hygrometer])
        used = self.thermometer[hygrometers].tolist()
        for other in named.values():
            self.least[other] = inf if other in used else channels.profiles[other].least_drift

    def _unshared(self, moves: Floats, trusted: Mask) -> Floats:
        """Return the part of each move that the neighbours' median move does not explain.

        Neighbours can excuse a move but never add to it, so liars cannot frame an honest sensor.
        """
        others = self._neighbours.of(slice(None))
        testimony = np.where(trusted, moves, np.nan)[:, others]
        testimony[:, others < 0] = np.nan
        testimony.sort()
        counts = (testimony == testimony).sum(axis=2)
        flat = testimony.ravel()
        first = np.arange(0, flat.size, others.shape[1]).reshape(counts.shape)
        lower, upper = flat[first + np.maximum(counts - 1, 0) // 2], flat[first + counts // 2]
        shared = np.where(counts >= 2, np.minimum(np.maximum(moves, lower), upper), 0)
        return _least_of(moves - shared, moves)

    def _convict(self, excess: Floats, departure: Floats, trusted: Mask, now: float) -> None:
        channels = self._channels
        # A sensor with no peers cannot be told from the weather.
        peers = (self._neighbours.links >= 0).sum(axis=1) >= 2
        others = self._neighbours.of(slice(None))
        speaking = (others >= 0) & (trusted & ~np.isnan(departure))[others]
        close = (speaking & self._neighbours.close()).sum(axis=1) >= 2
        paired = self.thermometer >= 0
        # Heating one room looks like a creep, unless the room has always followed others.
        applies = np.array([peers & ((self.least > 0) | close), peers & (paired | close)]).T
        applies &= (paired | (np.abs(departure) > 4 * channels.resolution))[:, None]
        applies &= (channels.enabled & _DRIFT > 0)[:, None]
        worst = np.where(applies, excess.max(axis=2), 0)
        worst[channels.faults & _DRIFT > 0] *= 1.3  # once found, it takes less to keep it so
        suspects = np.flatnonzero((worst > 1).any(axis=1))
        crowd = is_crowd(channels, suspects, ~np.isnan(departure) & (self.least < inf))
        drifting = (worst > (1 if crowd else ALONE)).any(axis=1)
        self.departure[drifting], self.seen[drifting] = departure[drifting], now
        self.witnesses[drifting] = speaking[drifting].sum(axis=1)
        still_away = departure * self.departure > 0.6 * self.departure**2
        held = (channels.faults & _DRIFT > 0) & still_away & (now - self.seen < HOLD)
        channels.mark(Check.DRIFT, slice(None), drifting | held)

    def _learn(self, measures: Floats, hour: Floats, trusted: Mask, turn: int) -> None:
        np.fmax(self.newest, measures, out=self.newest, where=trusted[:, None, None])
        known = trusted & ~np.isnan(hour)
        self.periods += known
        # The rare large moves are capped, but a channel that wakes up can still raise its mean.
        size = np.abs(hour)
        size = np.where(self.periods > 12, np.minimum(size, 3 * self.ordinary + size / 20), size)
        change = (size - self.ordinary) / np.minimum(np.maximum(self.periods, 1), 200)
        np.add(self.ordinary, change, out=self.ordinary, where=known)
        if turn % WAITS[0]:
            return
        young = self.periods < 2 * DAY / PERIOD
        self.records[young] = np.maximum(self.records[young], self.newest[young])
        for measure, wait in enumerate(WAITS):
            if turn % wait == 0:
                kept = np.where(known, 0.5 ** (wait * PERIOD / MEMORY), 1)[:, None]
                faded = kept * self.records[:, measure]
                self.records[:, measure] = np.maximum(faded, self.waiting[:, measure])
                self.waiting[:, measure] = self.newest[:, measure]
                self.newest[:, measure] = 0


def _least_of(*moves: Floats) -> Floats:
    """Return the smallest of moves that all go one way, and zero where they disagree."""
    stacked = np.array(moves)
    return np.asarray(np.maximum(stacked.min(axis=0), 0) + np.minimum(stacked.max(axis=0), 0))
