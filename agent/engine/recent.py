"""Each channel's last few readings, for people to look at.

They are packed in single precision and are not saved, to spare memory and the SD card.
"""

import math
import struct

from agent.monitor import Channel

READINGS = 48
_READING = struct.Struct("<df?")
_FLOAT32_MAX = 3.4e38


def record(channel: Channel, wall: float) -> None:
    """Keep the last reading that the channel had in a slot."""
    raw = channel.raw
    shown = math.copysign(_FLOAT32_MAX, raw) if abs(raw) > _FLOAT32_MAX else raw
    kept = channel.recent[(1 - READINGS) * _READING.size :]
    channel.recent = kept + _READING.pack(wall, shown, channel.is_suspect or channel.has_failed)


def readings(channel: Channel) -> list[tuple[float, float | None, bool]]:
    """Return (epoch time, value, flagged), oldest first."""
    return [
        (time, None if math.isnan(value) else float(f"{value:.7g}"), flagged)
        for time, value, flagged in _READING.iter_unpack(channel.recent)
    ]
