"""Drives an engine slot by slot, as a recording would."""

import json

from agent.engine import Engine
from agent.settings import Settings


class Driver:
    """The external monitor alone is used unless a test asks otherwise."""

    def __init__(self, make=Engine, report_idle=True, **settings):
        self.settings = Settings(**{"monitor": "external", **settings})
        self.engine = make(self.settings, 0.0, report_idle=report_idle)
        self.start = 0.0
        self.published = []

    def send(self, topic, payload, at=None, retain=False):
        """Send `at` seconds into the running slot; by default in its middle."""
        if isinstance(payload, dict):
            payload = json.dumps(payload)
        data = payload.encode() if isinstance(payload, str) else payload
        time = self.start + (self.settings.slot / 2 if at is None else at)
        self.published += self.engine.receive(topic, data, retain, time)

    def data(self, device, at=None, **values):
        self.send(f"devices/{device}/data", values or {"temperature": 21.0}, at)

    def verdict(self, device, word, at=None):
        self.send(f"monitor/{device}/verdict", word, at)

    def reset(self, retain=False, **command):
        self.send("hubtrust/hub/command/reset", command, retain=retain)

    def close(self, slots=1):
        """Let slots end, and return the latest report of the group `all`."""
        self.start += slots * self.settings.slot
        self.published += self.engine.advance(self.start + self.settings.grace)
        return self.report()

    def slot(self, ok=0, compromised=0, undecided=0, times=1, prefix="d"):
        """Run slots in which `d0`, `d1`, … are judged, the compromised ones first."""
        words = ["compromised"] * compromised + ["undecided"] * undecided + ["ok"] * ok
        for _ in range(times):
            for index, word in enumerate(words):
                self.verdict(f"{prefix}{index}", word)
            report = self.close()
        return report

    def payloads(self, subject, name=None):
        return [
            p.payload for p in self.published if p.subject == subject and name in (None, p.name)
        ]

    def report(self, group="all"):
        return next(p.payload for p in reversed(self.published) if p[:2] == ("trust", group))

    def states(self, group="all"):
        return [alert["state"] for alert in self.payloads("alert", group)]

    def device(self, name):
        return self.payloads("device", name)[-1]

    def value(self, quantity, group="all"):
        reports = [v for v in self.payloads("value", group) if v and v["quantity"] == quantity]
        return reports[-1]["value"]


def counts(ok=0, compromised=0, undecided=0):
    return {"ok": ok, "compromised": compromised, "undecided": undecided}
