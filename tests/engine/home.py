"""A home of rooms that share a daily cycle, on the whole engine."""

import copy
import math
from functools import cache

import numpy as np

from tests.engine.driving import Driver

HOUR = 3600
DAY = 86_400
ROOMS = ("hall", "study", "kitchen", "bedroom", "attic", "den")
STEP = 600


def shifted(degrees):
    return lambda _, fields: {**fields, "temperature": fields["temperature"] + degrees}


def reading(value):
    return lambda _, fields: {**fields, "temperature": value}


def silent(_, fields):
    return None


class Home(Driver):
    """Each room reports every ten minutes. `extras` maps more devices to a function of the time."""

    def __init__(self, rooms=ROOMS, extras=None, **settings):
        super().__init__(report_idle=False, **{"monitor": "both", "slot": STEP, **settings})
        self.rooms, self.extras = rooms, extras or {}
        self.rng = np.random.default_rng(0)
        self.fields = {}
        self.truth = {}

    def live(self, seconds, **faults):
        """Return, for each step, every device's trusted fields.

        A fault maps (seconds since it began, true fields) to what is sent.
        """
        began, steps = self.start, []
        while self.start < began + seconds:
            seen = len(self.published)
            for device, fields in self._true_fields().items():
                self.truth[device] = fields
                if device in faults:
                    fields = faults[device](self.start - began, fields)
                if fields is not None:
                    self.send(f"devices/{device}/data", fields, at=1)
            self.start += STEP
            self.published += self.engine.advance(self.start + self.settings.grace)
            for message in self.published[seen:]:
                if message.subject == "values" and message.payload:
                    self.fields[message.name] = message.payload["fields"]
            steps.append({**self.fields, "truth": dict(self.truth)})
        return steps

    def _true_fields(self):
        wave = math.sin(2 * math.pi * self.start / DAY) + 0.3 * math.sin(self.start / 7000)
        noise = self.rng.normal(size=(len(self.rooms), 2)).tolist()
        rooms = {
            room: {
                "temperature": round(19 + index / 2 + 1.2 * wave + 0.04 * noise[index][0], 1),
                "humidity": round(45 - 3 * wave + 0.2 * noise[index][1], 1),
            }
            for index, room in enumerate(self.rooms)
        }
        return rooms | {device: make(self.start) for device, make in self.extras.items()}

    def incidents(self):
        return [
            (event["device"], event["kind"], event.get("outcome", "opened"))
            for event in self.payloads("incident")
        ]


def sources(steps, device="hall", field="temperature"):
    """Return a letter for each step: s for sensor, e for estimate, n for none."""
    return "".join(step[device][field]["source"][0] for step in steps)


def worst_error(steps, device="hall", field="temperature"):
    return max(abs(s[device][field]["value"] - s["truth"][device][field]) for s in steps)


@cache
def _trained(**settings):
    home = Home(**settings)
    home.live(4 * DAY)
    home.published.clear()
    return home


def trained(**settings):
    """Return a home after four good days."""
    return copy.deepcopy(_trained(**settings))
