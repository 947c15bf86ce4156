"""One room really changes and its sensor is right; or it drifts, which looks the same."""

import copy
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from agent.engine import Engine
from devices_sim.changes import PATTERNS, Change, ChangeKind, Pattern
from devices_sim.drill import room_mate
from devices_sim.drill.branch import Branch, feed, with_values
from devices_sim.drill.forgery import as_measured
from devices_sim.drill.history import Entry, Floats, Sensor
from devices_sim.drill.plan import FAULT_SECONDS, LEAST_HARMFUL, RECOVERY_SECONDS, scored, stream
from devices_sim.drill.rooms import Stretch
from devices_sim.drill.transcript import Transcript

SLOW_DRIFT = "slow_drift"
DRIFT_PATTERN = Pattern("the sensor drifts, and the room stays", "temperature", (3, 5), (6, 24))
KINDS: dict[str, Pattern] = {kind.value: PATTERNS[kind] for kind in ChangeKind}
KINDS[SLOW_DRIFT] = DRIFT_PATTERN
HONEST_KINDS = tuple(kind.value for kind in ChangeKind)
# The changes of one room that go on until somebody is told.
LASTING_KINDS = tuple(
    kind.value
    for kind, pattern in PATTERNS.items()
    if pattern.lasts_hours is None and kind is not ChangeKind.HOLIDAY
)

Series = dict[Sensor, Floats]


class ChangeOutcome(NamedTuple):
    """`errors` are the trusted value's, in tolerances, while the change amounts to more than one.

    NaN stands for null. `incidents` has the delay of the first of each kind.
    """

    kind: str
    errors: Floats
    is_blamed: bool
    incidents: dict[str, float]
    is_unusable: bool

    @property
    def told_after(self) -> float | None:
        return min(self.incidents.values(), default=None)


class Enactment(NamedTuple):
    """From the stretch's start on: what sensors send, and what is true in the room."""

    sent: Series
    truth: Series


@dataclass(frozen=True)
class ChangeTrial:
    """Every kind of change on one stretch. A trial can go to another process."""

    stretch: Stretch
    has_mate: bool
    seed: int

    @property
    def until(self) -> float:
        return self.stretch.start + FAULT_SECONDS + RECOVERY_SECONDS

    @property
    def seconds(self) -> float:
        start = self.stretch.start
        return start - self.stretch.history.start + len(KINDS) * (self.until - start)

    def play(self) -> list[ChangeOutcome]:
        stretch = self.stretch.joined_by(room_mate.NAME) if self.has_mate else self.stretch
        history, start = stretch.history, stretch.start
        own = stretch.climate_of(stretch.device)
        rng = stream(self.seed, room_mate.NAME)
        mates = {sensor: room_mate.RoomMate(sensor, rng) for sensor in own if self.has_mate}
        engine = Engine(stretch.settings, history.start, report_idle=False)
        past = {sensor: sensor.values[sensor.between(-math.inf, start)] for sensor in own}
        learning = _merged(history.entries[: history.position(start)], mates, past, -math.inf)
        feed(engine, (entry for entry in learning if entry.time < start), Transcript([]))
        outcomes = []
        for kind, pattern in KINDS.items():
            if (sensor := self._sensor_of(pattern.quantity)) is None:
                continue
            enacted = self.enact(kind)
            entries = with_values(history, enacted.sent, start, self.until, self.until)
            copies = {sensor: copy.deepcopy(mate) for sensor, mate in mates.items()}
            branch = Branch.of(engine, _merged(entries, copies, enacted.truth, start), [sensor.id])
            outcomes.append(self.score(kind, sensor, enacted, branch.play()))
        return [outcome for outcome in outcomes if len(outcome.errors) >= LEAST_HARMFUL]

    def enact(self, kind: str) -> Enactment:
        stretch = self.stretch
        rng = stream(self.seed, kind)
        start = stretch.start
        own = stretch.climate_of(stretch.device)
        if kind == SLOW_DRIFT:
            drift = Change.drawn(DRIFT_PATTERN, start, start + FAULT_SECONDS, rng)
            drift = replace(drift, size=drift.size * rng.choice((-1, 1)))
            truth = {sensor: sensor.values[sensor.between(start, self.until)] for sensor in own}
            return Enactment(self._felt(drift, [stretch.thermometer]), truth)
        sent: Series = {}
        for device in sorted(stretch.indoors) if kind == ChangeKind.HOLIDAY else [stretch.device]:
            change = Change.drawn(KINDS[kind], start, start + FAULT_SECONDS, rng)
            sent |= self._felt(change, stretch.climate_of(device))
        return Enactment(sent, {sensor: sent[sensor] for sensor in own})

    def score(
        self, kind: str, sensor: Sensor, enacted: Enactment, said: Transcript
    ) -> ChangeOutcome:
        start = self.stretch.start
        until = self.until
        device = sensor.id.device
        during = sensor.between(start, until)
        latest, ends = scored(sensor.times[during], self.stretch.settings.slot)
        matters = abs(enacted.sent[sensor] - sensor.values[during])[latest] > sensor.tolerance
        served = np.array([said.values[sensor.id].at(end).value for end in ends.tolist()])
        errors = abs(served - enacted.truth[sensor][latest]) / sensor.tolerance
        opened = [i for i in said.opened({device}, start, until) if i["kind"] != "silent"]
        return ChangeOutcome(
            kind,
            errors[matters],
            is_blamed=device in said.accused(start, until),
            incidents={i["kind"]: i["time"] - start for i in reversed(opened)},
            is_unusable=said.state.first(("unusable",), start, until) is not None,
        )

    def _sensor_of(self, quantity: str) -> Sensor | None:
        if quantity == "temperature":
            return self.stretch.thermometer
        own = self.stretch.climate_of(self.stretch.device)
        return next((sensor for sensor in own if sensor.quantity == quantity), None)

    def _felt(self, change: Change, sensors: list[Sensor]) -> Series:
        felt = {}
        for sensor in sensors:
            during = sensor.between(self.stretch.start, self.until)
            recorded = sensor.values[during]
            changed = change.apply(sensor.quantity, recorded, sensor.times[during])
            felt[sensor] = as_measured(changed, recorded, sensor, sensor.values)
        return felt


def _merged(
    entries: list[Entry], mates: dict[Sensor, room_mate.RoomMate], truth: Series, since: float
) -> list[Entry]:
    """Return the entries with the mates' reports of a truth that begins at `since`."""
    reports = [
        mate.report(time, value)
        for sensor, mate in mates.items()
        for time, value in zip(
            sensor.times[sensor.between(since, math.inf)].tolist(),
            truth[sensor].tolist(),
            strict=False,
        )
    ]
    return sorted(entries + reports, key=lambda entry: entry.time)
