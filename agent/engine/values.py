"""Publishes each device's trusted values, whenever a value or its source changes.

`agent.monitor.trusted` has the rules. This module has the wire format.
"""

from collections.abc import Iterable
from math import isfinite

from agent.engine.device import Device
from agent.engine.groups import Moment
from agent.engine.notes import note_on
from agent.engine.reports import DeviceValues, FieldValue, Publication
from agent.engine.topics import Topics
from agent.monitor import NONE, SENSOR, Channel, choose_value
from agent.vocabulary import Kind

_BOOLEAN = Kind.BOOLEAN  # an enum's members are slow to look up


class ValuePublisher:
    """`unsaved` holds the devices of which a reading was withheld or let pass again."""

    def __init__(self, topics: Topics) -> None:
        self.unsaved: dict[Device, None] = {}
        self._topics = topics

    def news(self, changed: list[Device], moment: Moment) -> list[Publication]:
        return [self._publication(d, moment.wall) for d in changed if self._refresh(d, moment.end)]

    def _refresh(self, device: Device, now: float) -> bool:
        """Choose the device's values, and say whether any is news."""
        is_news = False
        for channel in device.channels:
            if not channel.source and not isfinite(channel.heard):
                continue  # only a retained value of unknown age is known
            value, source = choose_value(channel, now)
            if source != channel.source or (source is not NONE and value != channel.trusted_value):
                channel.trusted_value, channel.source, is_news = value, source, True
            may_differ = channel.flag or channel.distrusted or channel.saved_doubt
            if may_differ and channel.is_doubted != channel.saved_doubt:
                channel.saved_doubt = channel.is_doubted
                self.unsaved[device] = None
        return is_news

    def _publication(self, device: Device, wall: float) -> Publication:
        fields = {c.field.name: field_value(c) for c in device.channels if c.source}
        report: DeviceValues = {"time": wall, "device": device.id, "fields": fields}
        return Publication("values", device.id, self._topics.device_values(device.id), report, wall)

    def retained(self, devices: Iterable[Device], wall: float) -> list[Publication]:
        return [self._publication(device, wall) for device in devices if _is_published(device)]

    def clear(self, device: Device, wall: float) -> list[Publication]:
        self.unsaved.pop(device, None)
        topic = self._topics.device_values(device.id)
        return (
            [Publication("values", device.id, topic, None, wall)] if _is_published(device) else []
        )


def _is_published(device: Device) -> bool:
    return any(channel.source for channel in device.channels)


def field_value(channel: Channel) -> FieldValue:
    field, forecast = channel.field, channel.forecast
    value = on_the_wire(channel.trusted_value, field.kind)
    entry: FieldValue = {
        "value": value,
        "source": channel.source or NONE,
        "raw": value if value == channel.raw else on_the_wire(channel.raw, field.kind),
        "expected": None,
        "margin": None,
        "quantity": field.quantity,
        "unit": field.unit,
    }
    if forecast is not None and forecast.expected == forecast.expected:
        expected = forecast.expected if channel.source == SENSOR else forecast.estimate
        decimals = channel.prior.decimals
        entry["expected"] = round(expected, decimals)
        entry["margin"] = round(forecast.margin, decimals)
    if channel.withdrawn:
        entry["quantity"], entry["unit"] = "unknown", ""
    if note := note_on(channel):
        entry["note"] = note
    return entry


def on_the_wire(value: float, kind: Kind = Kind.LEVEL) -> float | bool | None:
    if not isfinite(value):
        return None
    return bool(value) if kind is _BOOLEAN else value
