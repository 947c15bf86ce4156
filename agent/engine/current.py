"""Decides what a `Current` value is evidence of."""

from agent.engine.device import Device
from agent.engine.standing import AWAITED, UNHEARD
from agent.formats import Reading, Unchanged


def evidence_in(reading: Reading, device: Device, slot: float) -> Reading | Unchanged | None:
    """A value that differs from the last one heard was reported since.

    One that does not only ends an absence that was no fault of the device. So a restart of the
    gateway neither revives a dead sensor, nor leaves a steady one without a value.
    """
    names = tuple(field.name for field in reading.source.fields)
    last = [channel.raw if (channel := device.channel(name)) else None for name in names]
    if device.standing == UNHEARD or last != list(reading.values):
        return reading
    was_in_time = 0 <= device.silence_from - device.last_vote <= device.cadence.patience(slot)
    is_cut_off = device.is_absent and bool(device.outage) and was_in_time
    return Unchanged(device.id, names) if is_cut_off or device.standing == AWAITED else None
