"""Reads several recordings as one."""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from pathlib import PurePath

from agent.formats.native import TABLE_PREFIX
from agent.recordings.message import Message
from agent.recordings.recording import Recording
from agent.recordings.series import UNNAMED_DEVICE


def merged(recordings: Mapping[str, Recording]) -> Iterator[Message]:
    """Yield the messages of recordings, which are given by file name, in order of time.

    Some apps export a file for each sensor and name it nowhere inside. Where such files cover the
    same time, each one's device is named after its file.
    """
    periods = {
        name: description.period
        for name, description in ((name, one.describe()) for name, one in recordings.items())
        if description.period and any(s.device == UNNAMED_DEVICE for s in description.series)
    }
    overlap = any(later[0] < earlier[1] for earlier, later in pairwise(sorted(periods.values())))
    streams = [
        _named(recording, name) if overlap and name in periods else recording
        for name, recording in recordings.items()
    ]
    return heapq.merge(*streams, key=lambda message: message.time)


def _named(messages: Iterable[Message], file: str) -> Iterator[Message]:
    topic = TABLE_PREFIX + PurePath(file.removesuffix(".gz")).stem
    for message in messages:
        is_unnamed = message.topic == TABLE_PREFIX + UNNAMED_DEVICE
        yield message._replace(topic=topic) if is_unnamed else message
