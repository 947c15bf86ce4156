"""Reads captures and CSV histories for `hubtrust replay`, and writes lines of captures."""

from agent.recordings.captures import capture_line
from agent.recordings.message import Message, RecordingError
from agent.recordings.recording import Recording

__all__ = ["Message", "Recording", "RecordingError", "capture_line"]
