"""What reading a recording yields, and how it fails."""

from typing import NamedTuple

LAST_SECOND = 253_402_300_799.0
"""The end of the year 9999."""


class RecordingError(Exception):
    """A file cannot be replayed. The message names the file, the place, the cause and the fix."""


class TableError(Exception):
    """A line stops a table from being read; it becomes a `RecordingError` with the file's name."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(problem)
        self.line = line
        self.problem = problem


class Message(NamedTuple):
    """An MQTT message and its time in epoch seconds."""

    time: float
    topic: str
    payload: bytes
    retain: bool
