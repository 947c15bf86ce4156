"""One device on the whole engine: literal readings in, and what became of each out."""

import copy
import json
import math
import random
from functools import cache

from agent.engine import Engine
from agent.settings import Settings


class Probe:
    """It reports once in each slot, of `every` seconds.

    A reading's mark is `.` if it was passed on, `!` if it was withheld and the device called
    compromised, and `?` if it was only withheld.
    """

    def __init__(self, every=600, **settings):
        self.engine = Engine(Settings(slot=every, **settings), 0.0, report_idle=False)
        self.every, self.slots, self.latest, self.events = every, 0, {}, []

    def send(self, **series):
        """Send a list or a constant for each field, and return the first field's marks."""
        length = max((len(one) for one in series.values() if isinstance(one, list)), default=1)
        columns = [one if isinstance(one, list) else [one] * length for one in series.values()]
        rows = (dict(zip(series, row, strict=True)) for row in zip(*columns, strict=True))
        return self.play(next(iter(series)), rows)

    def play(self, name, reports):
        """Send whole reports, and return the marks of one field."""
        marks = ""
        for report in reports:
            self._publish("devices/probe/data", report)
            self.wait(self.every)
            marks += "." if self.passes(name) else "!" if self.verdict == "compromised" else "?"
        return marks

    def wait(self, seconds):
        self.slots += round(seconds / self.every)
        self._note(self.engine.advance(self.slots * self.every + self.engine.settings.grace))
        return self

    def command(self, **command):
        self._publish("hubtrust/hub/command/reset", {"device": "probe", **command})
        return self

    def field(self, name):
        return self.latest["values"]["fields"][name]

    def passes(self, name):
        field = self.field(name)
        return field["source"] == "sensor" and field["value"] == field["raw"]

    @property
    def verdict(self):
        return self.latest.get("device", {}).get("verdict")

    @property
    def told(self):
        """Return the reasons of the incidents about its readings, as one text."""
        opened = (e for e in self.events if e["event"] == "opened" and e["kind"] != "silent")
        return " ".join(event["reason"] for event in opened)

    @property
    def outcomes(self):
        return [event["outcome"] for event in self.events if event["event"] == "closed"]

    def _publish(self, topic, payload):
        now = (self.slots + 0.5) * self.every
        self._note(self.engine.receive(topic, json.dumps(payload).encode(), False, now))

    def _note(self, published):
        self.latest |= {one.subject: one.payload for one in published}
        self.events += [one.payload for one in published if one.subject == "incident"]


def wave(level, swing, days, noise=0.0, digits=1, every=600, seed=0):
    """Return a daily cycle that begins and ends at `level`."""
    rng, count = random.Random(seed), 86_400 // every
    phases = (2 * math.pi * step / count for step in range(round(days * count)))
    return [round(level + swing * math.sin(at) + rng.gauss(0, noise), digits) for at in phases]


def around(level, hours, noise=0.1, digits=1):
    """Return readings, ten minutes apart, of a live sensor in still air."""
    return wave(level, 0, hours / 24, noise, digits, seed=1)


def seasoned(name="temperature", level=20, swing=1, noise=0.04, digits=1, every=600, days=5):
    """Return a probe that has served well for days, and now reads about `level`."""
    return copy.deepcopy(_seasoned(name, level, swing, noise, digits, every, days))


@cache
def _seasoned(name, level, swing, noise, digits, every, days):
    probe = Probe(every)
    marks = probe.send(**{name: wave(level, swing, days, noise, digits, every)})
    assert set(marks) == {"."}
    return probe
