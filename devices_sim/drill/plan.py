"""Chooses the episodes: when each begins, whom it strikes, and with which values."""

import itertools
import math
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from agent.wording import duration
from devices_sim.drill.forgery import CROWD_KINDS, SENSOR_KINDS, Forgery, forge
from devices_sim.drill.history import DecodedHistory, Floats, Sensor
from devices_sim.errors import SimulatorError
from devices_sim.home import DAY, HOUR

FAULT_SECONDS, RECOVERY_SECONDS = 2 * DAY, 12 * HOUR
ATTACK_SECONDS, ATTACKED_SHARE = 6 * HOUR, 0.4
# Before a fault the agent learns for the longer of these, or as near to it as the history allows.
LEAST_LEAD_IN, FULL_LEAD_IN = 3 * DAY, 10 * DAY
# With less, all episodes would be the same stretch.
LEAST_CHOICE = 12 * HOUR
SHORTEST_HISTORY = LEAST_LEAD_IN + FAULT_SECONDS + RECOVERY_SECONDS + LEAST_CHOICE

# A value is scored at most once in this time, so that chatty hours weigh no more than quiet ones.
SCORING_SECONDS = 600.0
LEAST_HARMFUL = 3  # scored readings that are off by more than the tolerance
LONGEST_MEAN_GAP = 3 * HOUR  # before, during and after a fault; more is an outage
MAX_TRIAL_GAP = 4 * HOUR  # a room that changes during an outage would seem to have jumped
LEAST_CROWD, LEAST_ATTACKED_REPORTS = 3, 3
# Starts that are tried: enough to tell how often a fault does harm, and to find a rare stretch.
LEAST_TRIES, MAX_TRIES_EACH = 60, 100

# The default number of episodes fills about so many replays of the history, within these bounds.
BUDGET_REPLAYS, MAX_DEFAULT_EPISODES = 12, 5
# An attack is a tenth as long as a fault.
ATTACKS_FOR_EACH_EPISODE = 10


@dataclass(frozen=True, eq=False)
class Episode:
    """`forged` has each struck sensor's values from `start` to `end`. Scoring ends at `until`.

    `weight` is its share in how often such a fault, at a random time, would do harm there.
    """

    kind: Forgery
    start: float
    end: float
    until: float
    forged: dict[Sensor, Floats]
    is_attack: bool = False
    weight: float = 1.0

    @property
    def devices(self) -> set[str]:
        return {sensor.id.device for sensor in self.forged}


def scored(times: Floats, slot: float) -> tuple[NDArray[np.intp], Floats]:
    """Return which of these readings are scored, and the ends of their slots.

    >>> [part.tolist() for part in scored(np.array([5.0, 100.0, 590.0, 700.0]), slot=10)]
    [[2, 3], [600.0, 710.0]]
    """
    ends = (np.floor(times / slot) + 1) * slot
    periods = np.ceil(ends / SCORING_SECONDS)
    latest = np.flatnonzero(np.diff(periods, append=math.inf))
    return latest, ends[latest].round(6)


def default_episodes(history: DecodedHistory, sensors: int) -> int:
    one_of_each = sensors * len(SENSOR_KINDS) * (FAULT_SECONDS + RECOVERY_SECONDS)
    affordable = int(BUDGET_REPLAYS * (history.end - history.start) / one_of_each)
    return min(max(affordable, 1), MAX_DEFAULT_EPISODES)


class Planner:
    """Each sensor and kind has its own random stream, so leaving one out changes no other."""

    def __init__(self, history: DecodedHistory, slot: float, seed: int) -> None:
        span = history.end - history.start
        if span < SHORTEST_HISTORY:
            raise SimulatorError(
                f"the history covers {duration(span)}, and a drill needs at least "
                f"{duration(SHORTEST_HISTORY)}, so {duration(SHORTEST_HISTORY - span)} more: "
                f"{duration(LEAST_LEAD_IN)} to learn, {duration(FAULT_SECONDS)} for a fault, and "
                "time to recover. A month gives better figures"
            )
        half_of_the_rest = (span - FAULT_SECONDS - RECOVERY_SECONDS) / 2
        self.lead_in = min(max(half_of_the_rest, LEAST_LEAD_IN), FULL_LEAD_IN)
        self._history = history
        self._slot = slot
        self._seed = seed

    def faults(self, sensor: Sensor, count: int) -> list[Episode]:
        """Return `count` episodes of each kind, or fewer where that kind hardly ever does harm."""
        return [episode for kind in SENSOR_KINDS for episode in self._faults(sensor, kind, count)]

    def attacks(self, count: int) -> list[Episode]:
        episodes = []
        for kind in CROWD_KINDS:
            rng = self._stream("crowd", kind)
            tries = (self._attack(kind, rng) for _ in range(count * MAX_TRIES_EACH))
            episodes += [e for _, e in zip(range(count), filter(None, tries), strict=False)]
        return episodes

    def trials(self, thermometers: Sequence[Sensor], count: int) -> list[tuple[Sensor, float]]:
        """Return up to `count` starts of trials, for which the thermometers take turns."""
        order = self._stream("trials").permutation(len(thermometers))
        starts = [self._trial_starts(thermometers[index], count) for index in order]
        turns = itertools.chain.from_iterable(itertools.zip_longest(*starts))
        return list(itertools.islice(filter(None, turns), count))

    def _trial_starts(self, sensor: Sensor, count: int) -> Iterator[tuple[Sensor, float]]:
        rng = self._stream("trial", str(sensor.id))
        length = FAULT_SECONDS + RECOVERY_SECONDS
        for _ in range(count * MAX_TRIES_EACH):
            start = self._start(length, rng)
            watched = sensor.times[sensor.between(start, start + length)]
            longest_gap = np.diff([start, *watched, start + length]).max()
            has_learned = _reports(sensor, start - self.lead_in, start)
            if has_learned and self._has_served(sensor, start) and longest_gap <= MAX_TRIAL_GAP:
                yield sensor, start

    def _faults(self, sensor: Sensor, kind: Forgery, count: int) -> list[Episode]:
        rng = self._stream(str(sensor.id), kind)
        tries = 0
        found: list[Episode] = []
        while tries < LEAST_TRIES or (len(found) < count and tries < count * MAX_TRIES_EACH):
            tries += 1
            found += filter(None, [self._fault(sensor, kind, rng)])
        kept = found[:count]
        return [replace(episode, weight=len(found) / tries / len(kept)) for episode in kept]

    def _fault(self, sensor: Sensor, kind: Forgery, rng: np.random.Generator) -> Episode | None:
        start = self._start(FAULT_SECONDS + RECOVERY_SECONDS, rng)
        end = start + FAULT_SECONDS
        phases = ((start - self.lead_in, start), (start, end), (end, end + RECOVERY_SECONDS))
        if not (self._has_served(sensor, start) and all(_reports(sensor, *p) for p in phases)):
            return None
        forged = forge(kind, sensor, start, end, rng.choice((-1, 1)), rng)
        during = sensor.between(start, end)
        latest, _ = scored(sensor.times[during], self._slot)
        errors = np.abs(forged - sensor.values[during])[latest]
        if np.count_nonzero(errors > sensor.tolerance) < LEAST_HARMFUL:
            return None
        return Episode(kind, start, end, end + RECOVERY_SECONDS, {sensor: forged})

    def _attack(self, kind: Forgery, rng: np.random.Generator) -> Episode | None:
        start = self._start(ATTACK_SECONDS, rng)
        end = start + ATTACK_SECONDS
        present = defaultdict(list)
        for sensor in self._history.sensors:
            if sensor.count(start - self.lead_in, start):
                present[sensor.id.device].append(sensor)
        if len(present) < LEAST_CROWD:
            return None
        chosen = rng.permutation(len(present))[: math.ceil(ATTACKED_SHARE * len(present))]
        victims = [own for index, own in enumerate(present.values()) if index in chosen]
        if any(max(s.count(start, end) for s in own) < LEAST_ATTACKED_REPORTS for own in victims):
            return None
        forged = {
            sensor: forge(kind, sensor, start, end, sign, rng)
            for own, sign in zip(victims, rng.choice((-1, 1), len(victims)), strict=True)
            for sensor in own
        }
        return Episode(kind, start, end, end, forged, is_attack=True)

    def _start(self, length: float, rng: np.random.Generator) -> float:
        drawn = rng.uniform(self._history.start + self.lead_in, self._history.end - length)
        return round(math.floor(drawn / self._slot) * self._slot, 6)

    def _has_served(self, sensor: Sensor, start: float) -> bool:
        return bool(start - sensor.times[0] >= LEAST_LEAD_IN)

    def _stream(self, *names: str) -> np.random.Generator:
        return stream(self._seed, *names)


def stream(seed: int, *names: str) -> np.random.Generator:
    """Return the random numbers that belong to these names alone."""
    digests = (zlib.crc32(name.encode(errors="replace")) for name in names)
    return np.random.default_rng([seed, *digests])


def _reports(sensor: Sensor, start: float, end: float) -> bool:
    return sensor.count(start, end) * LONGEST_MEAN_GAP >= end - start
