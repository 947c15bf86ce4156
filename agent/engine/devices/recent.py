"""Each channel's last few readings, for people to look at.

They are packed in single precision and are not saved, to spare memory and the SD card.
"""

import math
import struct

from agent.engine.devices.fields import FieldRecord
from agent.monitor.interface import assess, is_quiet

READINGS = 48
_READING = struct.Struct("<df?")
_FLOAT32_MAX = 3.4e38


def keep(record: FieldRecord, wall: float) -> None:
    """Keep the last reading that the field had in a slot."""
    channel = record.channel
    raw = channel.raw
    shown = math.copysign(_FLOAT32_MAX, raw) if abs(raw) > _FLOAT32_MAX else raw
    is_flagged = channel.device.condemned or math.isnan(raw)
    if not is_quiet(channel):
        found = assess(channel)
        is_flagged = found.is_suspect or found.has_failed
    kept = record.recent[(1 - READINGS) * _READING.size :]
    record.recent = kept + _READING.pack(wall, shown, is_flagged)


def readings(record: FieldRecord) -> list[tuple[float, float | None, bool]]:
    """Return (epoch time, value, flagged), oldest first."""
    return [
        (time, None if math.isnan(value) else float(f"{value:.7g}"), flagged)
        for time, value, flagged in _READING.iter_unpack(record.recent)
    ]
