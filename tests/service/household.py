"""A simulated home with weather and seasons, stepped ten minutes at a time from New Year's Day."""

import json
import math
import random

STEP, DAY = 600, 86_400
YEAR = 365 * DAY


class Household:
    """The rooms are heated on a schedule, float up in summer, and are aired now and then.

    `extras` adds a garden sensor, a freezer, six plugs and four doors.
    """

    def __init__(self, rooms, extras=False, seed=0):
        self.time = 0
        self._rng = rng = random.Random(seed)
        self._extras = extras
        self._weather = self._damp = 0.0
        self._rooms = [
            {"target": rng.uniform(18.5, 21.5), "sun": rng.uniform(0.1, 0.8), "draught": 0.0}
            for _ in range(rooms)
        ]
        for room in self._rooms:
            room["air"] = room["target"] - 1
        self._loads = [0.0] * 6
        self._totals = [rng.uniform(10, 500) for _ in self._loads]
        self._doors = [True] * 4

    def step(self):
        """Return the next readings by device."""
        rng = self._rng
        self.time += STEP
        hour = self.time % DAY / 3600
        summer = -math.cos(2 * math.pi * (self.time - 20 * DAY) / YEAR)
        sun = math.sin(2 * math.pi * (hour - 9) / 24) * (1 + summer / 2)
        self._weather += rng.gauss(0, 0.22) - self._weather / 400
        self._damp += rng.gauss(0, 0.15) - self._damp / 400
        outdoors = 10 + 9 * summer + 3.5 * sun + self._weather
        readings = {}
        for index, room in enumerate(self._rooms):
            heated = room["target"] - (0 if 6 <= hour < 22 else 1.5)
            floating = 0.5 * outdoors + 14
            room["air"] += (max(heated, floating) + room["sun"] * sun - room["air"]) / 20
            is_aired = 7 <= hour < 21 and rng.random() < 0.002
            pull = min(room["air"] - outdoors, 12) / 12
            room["draught"] = 0.75 * room["draught"] + is_aired * pull * rng.uniform(0.5, 2)
            warmth = room["air"] - room["draught"]
            humidity = 47 + 7 * summer + self._damp - 1.5 * (warmth - 21)
            readings[f"room{index}"] = self._climate(warmth, humidity)
        return readings | self._others(outdoors, sun) if self._extras else readings

    def _climate(self, temperature, humidity):
        return {
            "temperature": round(temperature + self._rng.gauss(0, 0.04), 2),
            "humidity": round(min(humidity + self._rng.gauss(0, 0.25), 100), 1),
        }

    def _others(self, outdoors, sun):
        rng = self._rng
        compressor = abs(self.time % 4500 / 4500 - 0.5)
        readings = {
            "garden": self._climate(outdoors, 75 - 12 * sun + 2 * self._damp),
            "freezer": {"temperature": round(-20 + 4 * compressor + rng.gauss(0, 0.1), 1)},
        }
        for index, load in enumerate(self._loads):
            watts = load * rng.uniform(0.95, 1.05)
            self._totals[index] += watts * STEP / 3.6e6
            energy = round(self._totals[index], 2)
            readings[f"plug{index}"] = {"power": round(watts, 1), "energy": energy}
            if rng.random() < 0.06:
                self._loads[index] = 0.0 if load else 60.0 * 2**index
        for index, is_shut in enumerate(self._doors):
            self._doors[index] = is_shut ^ (rng.random() < (0.02 if is_shut else 0.7))
            if self._doors[index] != is_shut or self.time % 3600 == 0:
                readings[f"door{index}"] = {"contact": self._doors[index]}
        return readings


def as_messages(readings, time):
    """Return a step's readings as Zigbee2MQTT sends them, in the seconds after `time`."""
    return [
        (f"zigbee2mqtt/{name}", json.dumps(values).encode(), False, time + 5 + index)
        for index, (name, values) in enumerate(readings.items())
    ]
