"""What reading a recording yields, and how it fails."""

from typing import NamedTuple


class RecordingError(Exception):
    """A file cannot be replayed. The message names the file, the place, the cause and the fix."""


class Message(NamedTuple):
    """An MQTT message and its time in epoch seconds."""

    time: float
    topic: str
    payload: bytes
    retain: bool
