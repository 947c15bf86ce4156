"""An invented home on the whole engine, in which the truth is known. Times are in hours.

A test changes a room, which is real, or spoils a sensor, which is a fault. Then it lets the home
live, and reads what was published.
"""

import copy
import json
import math
import random
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from agent.engine import Engine
from agent.settings import Settings

STEP = 600
STEPS_AN_HOUR = 3600 // STEP
ROOMS = ("hall", "study", "kitchen", "bedroom", "attic", "annex")
HARMFUL = 1.5  # °C


def ramp(size, hours, stays=math.inf):
    """Go evenly to `size`, stay, and come back as fast."""
    return lambda hour: size * max(min(hour / hours, 1, (2 * hours + stays - hour) / hours), 0)


def lagged(size, lag, lasts=math.inf, fades=None):
    """Approach `size` with a time constant, as air does, and fade once the cause has gone."""

    def change(hour):
        reached = -size * math.expm1(-min(hour, lasts) / lag)
        return reached * math.exp(-max(hour - lasts, 0) / (fades or lag))

    return change


def daily(change):
    return lambda hour: change(hour % 24)


def off_by(error, field="temperature"):
    """`error` is a number, or a function of the hours since the fault began."""
    size = error if callable(error) else lambda _: error
    return lambda hour, fields: fields | {field: round(fields[field] + size(hour), 2)}


def reads(value, field="temperature"):
    return lambda _, fields: fields | {field: value}


def frozen():
    first = {}
    return lambda _, fields: first.setdefault("fields", fields)


def dead(_, fields):
    return None


@dataclass
class Sensor:
    """With a `heartbeat` it reports a change of one `digit` at once, and otherwise that seldom."""

    room: str
    bias: float = 0.0
    digit: float = 0.1
    every: int = 1  # steps
    heartbeat: float = 0.0
    humidity: bool = False
    radiator_share: float = 0.0  # °C that a hot radiator adds to it


@dataclass
class Radiator:
    """Its thermostat runs on the trusted value of `sensor`, and is off while there is none."""

    room: str
    sensor: str
    says: str = "running_state"
    day: float = 21.0
    night: float = 18.5
    gain: float = 9.0  # °C at full output
    lag: float = 0.5
    stuck: float | None = None  # its real output, whatever it says
    demand: float = 0.0
    emitted: float = 0.0
    warmth: float = 0.0

    def step(self, hour, reading):
        """Return what it reports."""
        target = self.day if 6 <= hour % 24 < 22 else self.night
        if reading is None:
            self.demand = 0.0
        elif self.says in ("pi_heating_demand", "position"):
            self.demand = min(max(0.45 + (target - reading) / 2, 0.0), 1.0)
        elif abs(reading - target) > 0.2:
            self.demand = float(reading < target)
        output = self.demand if self.stuck is None else self.stuck
        self.emitted += (output - self.emitted) / (self.lag * STEPS_AN_HOUR)
        self.warmth += (self.gain * self.emitted - self.warmth) / (4 * STEPS_AN_HOUR)
        told, is_on = {"current_heating_setpoint": target}, self.demand > 0
        return {
            "running_state": told | {"running_state": "heat" if is_on else "idle"},
            "hvac_action": told | {"hvac_action": "heating" if is_on else "idle"},
            "pi_heating_demand": told | {"pi_heating_demand": round(100 * self.demand)},
            "position": told | {"position": round(100 * self.demand)},
            "relay": {"state": "ON" if is_on else "OFF"},
            "set_point": told,
        }[self.says]


class Sample(NamedTuple):
    hour: float
    truth: float
    sent: float | None
    field: dict  # as published

    @property
    def error(self):
        return None if self.field["value"] is None else abs(self.field["value"] - self.truth)


class Trace(list):
    """One field's samples, a step apart."""

    def since(self, hour):
        return Trace(sample for sample in self if sample.hour >= hour)

    def until(self, hour):
        return Trace(sample for sample in self if sample.hour < hour)

    @property
    def hidden_hours(self):
        """Return for how long the trusted value was not what the sensor had last sent."""
        hidden = (s.field["source"] != "sensor" or s.field["value"] != s.sent for s in self)
        return sum(hidden) / STEPS_AN_HOUR

    @property
    def wrong_hours(self):
        return sum(s.error is not None and s.error > HARMFUL for s in self) / STEPS_AN_HOUR

    @property
    def worst_error(self):
        return max(math.inf if sample.error is None else sample.error for sample in self)

    @property
    def sources(self):
        return {sample.field["source"] for sample in self}

    @property
    def bases(self):
        return {sample.field.get("basis") for sample in self}

    @property
    def switches(self):
        """Count the changes between the reading and anything else."""
        passes = [sample.field["source"] == "sensor" for sample in self]
        return sum(a != b for a, b in pairwise(passes))


class Spell:
    """What was published in some hours. `events` are the incidents', each with its `hour`."""

    def __init__(self):
        self.traces, self.events, self.states, self.published = {}, [], [], []

    def of(self, device, field="temperature"):
        return self.traces[device, field]

    def opened(self, kind=None):
        return [e for e in self.events if e["event"] == "opened" and kind in (None, e["kind"])]

    @property
    def story(self):
        return [(e["device"], e["kind"], e.get("outcome", "opened")) for e in self.events]

    @property
    def hidden(self):
        """Return the hours for which each field's reading was not passed on, if there were any."""
        return {key: hours for key, t in self.traces.items() if (hours := t.hidden_hours)}

    @property
    def harm(self):
        """Return all that an honest home must not suffer."""
        unusable = ["unusable"] if "unusable" in self.states else []
        return [*self.hidden.items(), *(e["reason"] for e in self.opened("faulty")), *unusable]


class Dwelling:
    """`others` maps more devices to a function from the hour to their true fields, or None.

    `swing` scales all that moves the rooms: the day, the weather and each room's own life.
    """

    def __init__(self, sensors=ROOMS, radiators=None, others=None, seed=0, swing=1.0, **settings):
        named = sensors if isinstance(sensors, dict) else {name: Sensor(name) for name in sensors}
        self.sensors, self.radiators, self.others = named, radiators or {}, others or {}
        self.engine = Engine(Settings(**{"slot": STEP, **settings}), 0.0, report_idle=False)
        self.swing, self.steps, self.latest = swing, 0, {}
        self._rng, self._weather = random.Random(seed), 0.0
        self._rooms = {
            room: {"level": 19 + index % 6 / 2, "share": self._rng.uniform(0.8, 1.2), "own": 0.0}
            for index, room in enumerate(dict.fromkeys(s.room for s in named.values()))
        }
        self._changes, self._faults, self._sent, self._sent_at = [], {}, {}, {}
        self._waiting = []

    @property
    def hour(self):
        return self.steps / STEPS_AN_HOUR

    def change(self, rooms, change, field="temperature"):
        """From now on, add a function of the hours to what is true in these rooms."""
        self._changes += [(room, field, self.hour, change) for room in rooms.split()]
        return self

    def spoil(self, devices, fault):
        """From now on, they send what `fault` makes of the hours and their true fields."""
        self._faults |= dict.fromkeys(devices.split(), (self.hour, fault))
        return self

    def mend(self, devices):
        for device in devices.split():
            del self._faults[device]
        return self

    def send(self, topic, payload):
        data = json.dumps(payload).encode()
        self._waiting += self.engine.receive(topic, data, False, self._now)

    def tell(self, *events):
        """Pass on what only a decoder of Home Assistant's own interface would know."""
        self._waiting += self.engine.receive_events("home", events, self._now)

    def command(self, **command):
        """Send a reset, and return the answer."""
        self.send("hubtrust/hub/command/reset", command)
        return [one.payload for one in self._waiting if one.subject == "reset"][-1]

    def field(self, device, name="temperature"):
        return (self.latest.get(("values", device)) or {}).get("fields", {}).get(name, {})

    @property
    def rooms(self):
        return self.latest.get(("rooms", ""), {}).get("rooms", [])

    @property
    def _now(self):
        return self.steps * STEP + STEP / 2

    def live(self, hours):
        spell, first = Spell(), self.steps
        for _ in range(round(hours * STEPS_AN_HOUR)):
            truths = self._report()
            self.steps += 1
            self._waiting += self.engine.advance(self.steps * STEP + self.engine.settings.grace)
            self._note(spell, truths, (self.steps - first) / STEPS_AN_HOUR)
        return spell

    def _note(self, spell, truths, hour):
        published, self._waiting = self._waiting, []
        self.latest |= {(one.subject, one.name): one.payload for one in published}
        spell.published += published
        spell.events += [p.payload | {"hour": hour} for p in published if p.subject == "incident"]
        spell.states.append(self.latest.get(("trust", "all"), {}).get("state"))
        for device, fields in truths.items():
            for name, truth in fields.items():
                if field := self.field(device, name):
                    sample = Sample(hour, truth, self._sent[device].get(name), field)
                    spell.traces.setdefault((device, name), Trace()).append(sample)

    def _report(self):
        air, truths = self._step_rooms(), {}
        for device, sensor in self.sensors.items():
            truths[device] = truth = self._truth_at(sensor, air[sensor.room])
            self._publish(device, self._measure(sensor, truth), sensor)
        for device, make in self.others.items():
            if (fields := make(self.hour)) is not None:
                truths[device] = fields
                self._publish(device, fields, Sensor(""))
        return truths

    def _step_rooms(self):
        rng, air = self._rng, {}
        self._weather += rng.gauss(0, 0.03) - self._weather / 150
        house = math.sin(2 * math.pi * (self.hour - 9) / 24) + self._weather
        for name, room in self._rooms.items():
            room["own"] += rng.gauss(0, 0.03) - room["own"] / 20
            moved = self.swing * (room["share"] * house + room["own"])
            air[name] = {"temperature": room["level"] + moved, "humidity": 48 - 3 * moved}
        for device, radiator in self.radiators.items():
            said = radiator.step(self.hour, self.field(radiator.sensor).get("value"))
            self.send(f"devices/{device}/data", said)
            air[radiator.room]["temperature"] += radiator.warmth - 4
        for room, field, began, change in self._changes:
            air[room][field] += change(self.hour - began)
        return air

    def _truth_at(self, sensor, air):
        heat = sum(r.emitted for r in self.radiators.values() if r.room == sensor.room)
        truth = {"temperature": air["temperature"] + sensor.bias + sensor.radiator_share * heat}
        return truth | ({"humidity": min(air["humidity"], 100)} if sensor.humidity else {})

    def _measure(self, sensor, truth):
        digits = {"temperature": sensor.digit, "humidity": min(5 * sensor.digit, 1)}
        return {
            name: round(round((value + self._rng.gauss(0, 0.03)) / digits[name]) * digits[name], 2)
            for name, value in truth.items()
        }

    def _publish(self, device, fields, sensor):
        if device in self._faults:
            began, fault = self._faults[device]
            fields = fault(self.hour - began, fields)
        is_resting = self.hour - self._sent_at.get(device, -math.inf) < sensor.heartbeat
        if fields is None or self.steps % sensor.every:
            return
        if not (is_resting and fields == self._sent[device]):
            self._sent[device], self._sent_at[device] = fields, self.hour
            self.send(f"devices/{device}/data", fields)


def settled(build):
    """Make a builder return a home that has lived six good days. Each is simulated once."""

    @cache
    def lived(*arguments, **options):
        home = build(*arguments, **options)
        home.live(6 * 24)
        return home

    return lambda *arguments, **options: copy.deepcopy(lived(*arguments, **options))


@settled
def plain_home(**options):
    return Dwelling(**options)


@settled
def shared_study(**options):
    """The study has a second sensor, on the shelf."""
    sensors = {name: Sensor(name) for name in ROOMS[:4]} | {"shelf": Sensor("study", bias=0.6)}
    return Dwelling(sensors, rooms={"Study": ["study", "shelf"]}, **options)


@settled
def heated_study(says="running_state", gain=9.0, lag=0.5, **options):
    """The study's radiator, `trv`, is run on the trusted value of the study's sensor."""
    radiators = {"trv": Radiator("study", "study", says, gain=gain, lag=lag)}
    return Dwelling(ROOMS[:4], radiators, rooms={"Study": ["study", "trv"]}, **options)
