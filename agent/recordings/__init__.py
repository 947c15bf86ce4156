"""Reads captures, logs and CSV histories, says how it understood them, and writes captures."""

from agent.recordings.description import Description, LeftOut, SeriesDescription
from agent.recordings.logs.captures import capture_line
from agent.recordings.message import Message, RecordingError
from agent.recordings.recording import Recording

__all__ = [
    "Description",
    "LeftOut",
    "Message",
    "Recording",
    "RecordingError",
    "SeriesDescription",
    "capture_line",
]
