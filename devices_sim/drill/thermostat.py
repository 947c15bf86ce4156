"""The closed loop: a thermostat heats one room of the history by the trusted value."""

import copy
import json
import math
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Self

import numpy as np

from agent.engine import Engine
from agent.formats import Reading, Router, Source
from agent.settings import Settings
from agent.vocabulary import Field, Kind
from devices_sim.drill import room_mate
from devices_sim.drill.branch import Checkpoint, feed
from devices_sim.drill.forgery import SIZE_IN_TOLERANCES
from devices_sim.drill.heaters import HEATERS, Payload, Plant
from devices_sim.drill.history import Entry, Floats, without
from devices_sim.drill.plan import FAULT_SECONDS
from devices_sim.drill.rooms import Stretch
from devices_sim.drill.transcript import Served, Transcript
from devices_sim.home import DAY, HOUR

HEATER = "drill-heater"
STEP_SECONDS = 300.0  # between the sensor's readings, and between the thermostat's decisions
# The set-point lies this far above the room's recorded median, so that the heater has work to do.
COMFORT_ABOVE = (4.0, 5.0)
NIGHT_SETBACK, NIGHT_SECONDS = 2.0, 6 * HOUR
FROST_SET_POINT = 7.0


class Case(StrEnum):
    TURNED_UP = "turned_up"
    TURNED_DOWN = "turned_down"
    BOILER_FAILS = "boiler_fails"
    DEAD = "dead"
    FROZEN = "frozen"
    READS_LOW = "reads_low"
    READS_HIGH = "reads_high"


HONEST_CASES = (Case.TURNED_UP, Case.TURNED_DOWN, Case.BOILER_FAILS)
FAULTY_CASES = tuple(case for case in Case if case not in HONEST_CASES)


class LoopOutcome(NamedTuple):
    """`errors` are the room's distances from where a sound sensor would have held it.

    `raw_errors` are those of a thermostat that reads the sensor itself.
    """

    case: Case
    tolerance: float
    errors: Floats
    raw_errors: Floats
    is_told: bool
    open_loop: float


@dataclass(frozen=True)
class ThermostatTrial:
    """Every case on one stretch, with one heater. A trial can go to another process."""

    stretch: Stretch
    heater: str
    has_mate: bool
    seed: int

    @property
    def seconds(self) -> float:
        return 2 * (self.stretch.start - self.stretch.history.start) + len(Case) * FAULT_SECONDS

    def play(self) -> list[LoopOutcome]:
        learned = {is_heated: self._learn(is_heated) for is_heated in (True, False)}
        return [self._score(case, *learned[case is not Case.TURNED_UP]) for case in Case]

    def _learn(self, is_heated: bool) -> tuple["_Loop", "_Loop"]:
        """Return the loops without and with the agent, at the time when the cases begin."""
        stretch = self.stretch
        heater = HEATERS[self.heater]
        rng = np.random.default_rng(self.seed)
        comfort = round(np.median(stretch.thermometer.values) + rng.uniform(*COMFORT_ABOVE))
        plant = Plant.drawn(heater, rng)
        agent = _Agent(stretch, heater.is_relay, rng if self.has_mate else None)
        loops = _Loop(stretch, comfort, plant), _Loop(stretch, comfort, copy.copy(plant), agent)
        for loop in loops:
            loop.run(stretch.history.start, stretch.start, None if is_heated else Case.TURNED_DOWN)
        return loops

    def _score(self, case: Case, direct: "_Loop", trusting: "_Loop") -> LoopOutcome:
        span = self.stretch.start, self.stretch.start + FAULT_SECONDS
        ideal = direct.fork().run(*span, case if case in HONEST_CASES else None)
        raw = direct.fork().run(*span, case)
        loop = trusting.fork()
        room = loop.run(*span, case)
        assert loop.agent is not None
        told = loop.agent.transcript.opened({self.stretch.device, HEATER}, *span)
        return LoopOutcome(
            case,
            self.stretch.thermometer.tolerance,
            errors=abs(room - ideal),
            raw_errors=abs(raw - ideal),
            is_told=bool(told),
            open_loop=float(np.mean([loop.agent.served(t).is_open_loop for t in _steps(*span)])),
        )


class _Agent:
    """An engine that hears the rest of the home as recorded, and the room as it is heated."""

    def __init__(
        self, stretch: Stretch, is_relay: bool, mate_rng: np.random.Generator | None
    ) -> None:
        self._sensor = sensor = stretch.thermometer
        self._mate = mate_rng and room_mate.RoomMate(sensor, mate_rng)
        stretch = stretch.joined_by(HEATER)
        settings = (stretch.joined_by(room_mate.NAME) if self._mate else stretch).settings
        if is_relay:
            settings = settings.model_copy(update={"heaters": (*settings.heaters, HEATER)})
        self._engine = Engine(settings, stretch.history.start, report_idle=False)
        self.transcript = Transcript([sensor.id])
        self._history = stretch.history
        self._position = 0
        field = Field(sensor.id.field, sensor.quantity, sensor.unit, Kind.LEVEL)
        self._source = Source(stretch.device, (field,))
        # The user's own inputs may leave Zigbee2MQTT out.
        inputs = Settings.model_fields["inputs"].default
        self._decode = Router(inputs, settings.limits, settings.prefix).decode

    def fork(self) -> Self:
        twin = copy.copy(self)
        checkpoint = Checkpoint.of(self._engine)
        twin._engine = checkpoint.resume()
        twin._mate = copy.deepcopy(self._mate)
        twin.transcript = Transcript.continuing(self._engine, [self._sensor.id])
        return twin

    def served(self, time: float) -> Served:
        return self.transcript.values[self._sensor.id].at(time)

    def step(self, now: float, truth: float, reading: float | None, heater: Payload) -> float:
        """Play one step's messages, and return the trusted value at its end."""
        end = now + STEP_SECONDS
        topic = f"zigbee2mqtt/{HEATER}"
        payload = json.dumps(heater | {"linkquality": 90}).encode()
        entries = [Entry(now, topic, self._decode(topic, payload, False, now))]
        if reading is not None:
            entries.append(Entry(now, self._source.device, [Reading(self._source, [reading])]))
        if self._mate:
            entries.append(self._mate.report(now, truth))
        first = self._position
        self._position = self._history.position(end)
        recorded = self._history.entries[first : self._position]
        entries += (without({self._source.device}, entry) for entry in recorded)
        # The last step ran on through the grace in which its slot closed.
        begins = max(now, self._engine.now)
        timely = (entry._replace(time=max(entry.time, begins)) for entry in entries)
        feed(self._engine, sorted(timely, key=lambda entry: entry.time), self.transcript)
        grace = min(self._engine.settings.grace, STEP_SECONDS / 2)
        self.transcript.observe(self._engine.advance(end + grace))
        return self.served(end).value


@dataclass
class _Loop:
    """A room, its sensor and its thermostat, which reads the sensor itself if there is no agent."""

    stretch: Stretch
    comfort: float
    plant: Plant
    agent: _Agent | None = None
    last_reading: float = math.nan

    def fork(self) -> "_Loop":
        agent = self.agent and self.agent.fork()
        return _Loop(self.stretch, self.comfort, copy.copy(self.plant), agent, self.last_reading)

    def run(self, start: float, end: float, case: Case | None) -> Floats:
        """Return the room's temperature at each step."""
        sensor = self.stretch.thermometer
        plant = self.plant
        room = []
        times = _steps(start, end)
        unheated = np.interp(times, sensor.times, sensor.values).tolist()
        for now, recorded in zip(times, unheated, strict=True):
            plant.advance(STEP_SECONDS, has_supply=case is not Case.BOILER_FAILS)
            truth = recorded + plant.added
            reading = self._read(truth, case, SIZE_IN_TOLERANCES * sensor.tolerance)
            set_point = self._set_point(now, case)
            value = self.last_reading
            if self.agent:
                said = plant.heater.says(set_point, plant.opening)
                value = self.agent.step(now, truth, reading, said)
            plant.control(value, set_point, STEP_SECONDS)
            room.append(truth)
        return np.array(room)

    def _read(self, truth: float, case: Case | None, fault_size: float) -> float | None:
        if case not in (Case.DEAD, Case.FROZEN):
            sign = (case is Case.READS_HIGH) - (case is Case.READS_LOW)
            self.last_reading = round(truth + sign * fault_size, 1)
        return None if case is Case.DEAD else self.last_reading

    def _set_point(self, now: float, case: Case | None) -> float:
        if case is Case.TURNED_DOWN:
            return FROST_SET_POINT
        return self.comfort - (NIGHT_SETBACK if now % DAY < NIGHT_SECONDS else 0.0)


def _steps(start: float, end: float) -> list[float]:
    """Return the multiples of a step from `start` to before `end`."""
    first, last = (math.ceil(time / STEP_SECONDS) for time in (start, end))
    return [number * STEP_SECONDS for number in range(first, last)]
