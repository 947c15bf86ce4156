"""Each channel's last few readings, for people to look at.

They are packed in single precision and are not saved, to spare memory and the SD card.
"""

import math
import struct

from agent.engine.devices.fields import FieldRecord
from agent.monitor.interface import assess, is_quiet

READINGS = 48
_READING = struct.Struct("<df?")
_KEPT_BYTES = (READINGS - 1) * _READING.size
_FLOAT32_MAX = 3.4e38


def keep(record: FieldRecord, wall: float) -> None:
    """Keep the last reading that the field had in a slot."""
    channel = record.channel
    raw = channel.raw
    if is_quiet(channel):
        is_flagged = channel.device.condemned or math.isnan(raw)
    else:
        found = assess(channel)
        is_flagged = found.is_suspect or found.has_failed
    shown = math.copysign(_FLOAT32_MAX, raw) if abs(raw) > _FLOAT32_MAX else raw
    record.recent = record.recent[-_KEPT_BYTES:] + _READING.pack(wall, shown, is_flagged)


def readings(record: FieldRecord) -> list[tuple[float, float | None, bool]]:
    """Return (epoch time, value, flagged), oldest first."""
    return [
        (time, None if math.isnan(value) else float(f"{value:.7g}"), flagged)
        for time, value, flagged in _READING.iter_unpack(record.recent)
    ]
