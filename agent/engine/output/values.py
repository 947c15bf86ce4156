"""Publishes a device's trusted values, whenever a value or its source changes.

A new expectation alone is no news, since it moves at every tick and automations read the value.
`agent.monitor.trusted` has the rules that choose the value, and this module the wire format.
"""

from collections.abc import Iterable
from math import isfinite

from agent.engine.devices.device import Device
from agent.engine.devices.fields import FieldRecord
from agent.engine.moment import Moment
from agent.engine.output.notes import note_on
from agent.engine.reports import DeviceValues, FieldValue, Publication
from agent.engine.topics import Topics
from agent.monitor import ESTIMATE, NONE
from agent.monitor.interface import assess, band_of, is_quiet, trusted_value
from agent.vocabulary import Kind
from agent.wording import HomeWording

_BOOLEAN = Kind.BOOLEAN  # an enum's members are slow to look up


class ValuePublisher:
    """`unsaved` holds the devices of which a reading was withheld or let pass again."""

    def __init__(self, topics: Topics, conservative: bool, wording: HomeWording) -> None:
        self._wording = wording
        self._conservative = conservative
        self.unsaved: dict[Device, None] = {}
        self._topics = topics

    def publications(
        self, changed: list[Device], moment: Moment, only_sources: bool = False
    ) -> list[Publication]:
        """With `only_sources`, a new value from the same source is no news."""
        news = [device for device in changed if self._refresh(device, moment.end, only_sources)]
        return [self._publication(device, moment.wall) for device in news]

    def _refresh(self, device: Device, now: float, only_sources: bool) -> bool:
        """Choose the device's values, and say whether any is news."""
        is_news = False
        for record in device.fields:
            channel = record.channel
            if not record.source and not isfinite(channel.heard):
                continue  # only a retained value of unknown age is known
            chosen = trusted_value(channel, now, self._conservative)
            source = chosen.source
            is_same = source == record.source and (source is NONE or chosen.value == record.value)
            if not is_same or chosen.open_loop != record.open_loop:
                is_news = is_news or not only_sources or source != record.source
                record.value = chosen.value
                record.source = source
                record.basis = chosen.basis
                record.open_loop = chosen.open_loop
                record.margin = chosen.margin
            is_doubted = not is_quiet(channel) and assess(channel).is_doubted
            if is_doubted != record.saved_doubt:
                record.saved_doubt = is_doubted
                self.unsaved[device] = None
        return is_news

    def _publication(self, device: Device, wall: float) -> Publication:
        fields = {r.channel.field.name: field_value(r) for r in device.fields if r.source}
        report: DeviceValues = {"time": wall, "device": device.id, "fields": fields}
        if name := self._wording.labels.get(device.id):
            report["name"] = name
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
    return any(record.source for record in device.fields)


def field_value(record: FieldRecord) -> FieldValue:
    channel = record.channel
    field = record.channel.field
    value = on_the_wire(record.value, field.kind)
    entry: FieldValue = {
        "value": value,
        "source": record.source or NONE,
        "raw": value if value == channel.raw else on_the_wire(channel.raw, field.kind),
        "expected": None,
        "margin": None,
        "quantity": field.quantity,
        "unit": field.unit,
    }
    if record.source == ESTIMATE and isfinite(record.margin):
        entry["expected"], entry["margin"] = record.value, record.margin
    elif isfinite((band := band_of(channel))[0]):
        entry["expected"], entry["margin"] = band
    if record.basis:
        entry["basis"] = record.basis
    if record.open_loop:
        entry["open_loop"] = True
    if channel.withdrawn:
        entry["quantity"], entry["unit"] = "unknown", ""
    if note := note_on(channel):
        entry["note"] = note
    return entry


def on_the_wire(value: float, kind: Kind = Kind.LEVEL) -> float | bool | None:
    if not isfinite(value):
        return None
    return bool(value) if kind is _BOOLEAN else value
