"""Drives a monitor as the engine does, with channels named by device and quantity."""

import math

import numpy as np

from agent.monitor import LEARNING, Checks, Monitor
from agent.vocabulary import Field, Kind, Verdict

HOUR = 3600
DAY = 86_400
UNITS = {"temperature": "°C", "humidity": "%", "power": "W", "energy": "kWh"}
KINDS = {"energy": Kind.COUNTER, "pulses": Kind.COUNTER, "contact": Kind.BOOLEAN}


class Hub:
    """A monitor with a clock. Each `report` or `slot` is one slot of `period` seconds."""

    def __init__(self, period=600, **checks):
        self.checks = Checks(**checks)
        self.monitor = Monitor(self.checks)
        self.period = period
        self.now = 0.0
        self.devices = {}
        self.channels = {}
        self.flagged = set()

    def channel(self, device, name):
        if (device, name) not in self.channels:
            self.channels[device, name] = _least_free(self.channels.values())
            if device not in self.devices:
                self.devices[device] = _least_free(self.devices.values())
            self._add(device, name)
        return self.channels[device, name]

    def slot(self, messages):
        """Take {device: {field: value or values}}, and return {device: verdict}."""
        samples = [
            (self.channel(device, name), float(value))
            for device, fields in messages.items()
            for name, values in fields.items()
            for value in np.atleast_1d(values)
        ]
        channels, values = map(np.array, zip(*samples, strict=True))
        self.monitor.observe(channels, values, np.full(len(samples), self.now + self.period / 2))
        self.now += self.period
        return self._judge()

    def report(self, **fields):
        return self.slot({"probe": fields})["probe"]

    def reports(self, name, values):
        return [self.report(**{name: value}) for value in values]

    def play(self, series):
        """Take {(device, field): rows of (time, value)}, and yield each slot's verdicts."""
        rows = np.concatenate(
            [np.insert(part, 2, self.channel(*key), axis=1) for key, part in series.items()]
        )
        rows = rows[rows[:, 0].argsort(kind="stable")]
        for part in np.split(rows, np.flatnonzero(np.diff(rows[:, 0] // self.period)) + 1):
            self.monitor.observe(part[:, 2].astype(np.intp), part[:, 1], part[:, 0])
            self.now = (part[0, 0] // self.period + 1) * self.period
            yield self._judge()

    def reasons(self, device="probe"):
        return self.monitor.reasons(self.devices[device])

    def drop(self, device):
        self.monitor.drop_device(self.devices.pop(device))
        self.channels = {key: index for key, index in self.channels.items() if key[0] != device}

    def restart(self, saved=None):
        saved = self.monitor.snapshot() if saved is None else saved
        self.monitor = Monitor(self.checks)
        for device, name in self.channels:
            self._add(device, name)
        self.monitor.restore(saved)

    def _add(self, device, name):
        quantity = name.split(".")[0]
        field = Field(name, quantity, UNITS.get(quantity, ""), KINDS.get(quantity, Kind.LEVEL))
        self.monitor.add_channel(self.channels[device, name], self.devices[device], device, field)

    def _judge(self):
        found = self.monitor.judge(self.now)
        flagged = set(found.flagged.tolist())
        self.flagged = {key for key, index in self.channels.items() if index in flagged}
        names = {index: device for device, index in self.devices.items()}
        return {
            names[index]: "learning" if code == LEARNING else Verdict(code).word
            for index, code in zip(found.devices.tolist(), found.verdicts.tolist(), strict=True)
        }


class House(Hub):
    """Rooms that share a daily cycle, after `days` of good service."""

    def __init__(self, rooms=("probe",), days=3, period=600, seed=0, **checks):
        super().__init__(period, **checks)
        self.rooms = rooms
        self.rng = np.random.default_rng(seed)
        self.live(days * DAY)

    def truth(self, time):
        wave = math.sin(2 * math.pi * time / DAY)
        noise = self.rng.normal(size=2)
        return 21 + 1.5 * wave + 0.04 * noise[0], 45 - 3 * wave + 0.2 * noise[1]

    def live(self, seconds, victims=(), tamper=None):
        """Return each room's verdicts. `tamper` maps (elapsed, °C, %) to what a victim sends."""
        start, verdicts = self.now, {room: [] for room in self.rooms}
        while self.now < start + seconds:
            messages = {}
            for room in self.rooms:
                values = self.truth(self.now)
                if room in victims:
                    values = tamper(self.now - start, *values)
                messages[room] = {
                    "temperature": round(values[0], 1),
                    "humidity": round(values[1], 1),
                }
            for room, verdict in self.slot(messages).items():
                verdicts[room].append(verdict)
        return verdicts


def _least_free(taken):
    taken = set(taken)
    return next(index for index in range(len(taken) + 1) if index not in taken)
