"""A router with a clock, and short ways to look at what it says."""

import json
import math

from agent.formats import Battery, HomeNews, Inputs, Invalidated, Reading, Router, Unchanged
from agent.formats.fields.units import is_canonical
from agent.limits import Limits

_SIDE_NEWS = Battery | HomeNews | Invalidated | Unchanged


class Hub:
    def __init__(self, limits=None, **inputs):
        self.router = Router(Inputs(**inputs), Limits(**(limits or {})), "hubtrust")
        self.now = 1000.0

    def send(self, topic, payload, *, retain=False, after=10.0):
        if not isinstance(payload, bytes):
            payload = (payload if isinstance(payload, str) else json.dumps(payload)).encode()
        self.now += after
        return list(self.router.decode(topic, payload, retain, self.now))

    def one(self, topic, payload, **options):
        """The one event besides news of the battery, the home and other fields."""
        (event,) = main_events(self.send(topic, payload, **options))
        return event

    def read(self, topic, payload, **options):
        """The device and its values by field name."""
        reading = self.one(topic, payload, **options)
        assert isinstance(reading, Reading), reading
        return reading.source.device, values_of(reading)

    def quantities(self, topic, payload, **options):
        """Quantity and value by name, of the fields that have a known quantity."""
        return {
            field.name: (field.quantity, values_of(event)[field.name])
            for event in self.send(topic, payload, **options)
            if isinstance(event, Reading)
            for field in event.source.fields
            if is_canonical(field.quantity)
        }

    def restarted(self, **inputs):
        hub = Hub(**inputs)
        hub.router.restore(json.loads(json.dumps(self.router.snapshot())))
        return hub


def main_events(events):
    return [event for event in events if not isinstance(event, _SIDE_NEWS)]


def values_of(reading):
    """Values by field name, with None for NaN."""
    return {
        field.name: None if math.isnan(value) else value
        for field, value in zip(reading.source.fields, reading.values, strict=True)
    }


def of_type(kind, events):
    return [event for event in events if isinstance(event, kind)]
