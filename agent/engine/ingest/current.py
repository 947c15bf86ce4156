"""Decides what a `Current` value is evidence of.

One that differs from the last one heard was reported since. One that does not only ends an absence
that was no fault of the device. So a restart of the gateway neither revives a dead sensor, nor
leaves a steady one without a value.
"""

from agent.engine.devices.device import Device
from agent.engine.devices.status import AWAITED, UNHEARD
from agent.formats import Reading


def is_news(reading: Reading, device: Device) -> bool:
    channels = (device.channel(field.name) for field in reading.source.fields)
    last = [c.raw if c is not None and c.invalid_from < c.heard else None for c in channels]
    return device.status == UNHEARD or last != list(reading.values)


def was_cut_off(device: Device, slot: float) -> bool:
    """Say whether it was in good time until an outage, or the agent's own break, silenced it."""
    was_in_time = 0 <= device.silence_from - device.last_vote <= device.cadence.patience(slot)
    return device.status == AWAITED or (device.is_absent and bool(device.outage) and was_in_time)
