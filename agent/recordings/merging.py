"""Reads several recordings as one."""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from pathlib import PurePath

from agent.formats.decoders.native import TABLE_PREFIX
from agent.recordings.description import Description
from agent.recordings.headings.places import UNNAMED_DEVICE
from agent.recordings.message import Message
from agent.recordings.recording import Recording


def merged(recordings: Mapping[str, Recording]) -> Iterator[Message]:
    """Yield the messages of recordings, which are given by file name, in order of time.

    Some apps export a file for each sensor and name it nowhere inside. Where such files cover the
    same time, each one's device is named after its file.
    """
    descriptions = {name: recording.describe() for name, recording in recordings.items()}
    stand_ins = {name: found for name, one in descriptions.items() if (found := _stand_in(one))}
    periods = sorted(filter(None, (descriptions[name].period for name in stand_ins)))
    overlap = any(later[0] < earlier[1] for earlier, later in pairwise(periods))
    is_shared = overlap and len(set(stand_ins.values())) < len(stand_ins)
    streams = [
        _named(recording, name) if is_shared and name in stand_ins else recording
        for name, recording in recordings.items()
    ]
    return heapq.merge(*streams, key=lambda message: message.time)


def _stand_in(description: Description) -> str | None:
    """Return the name that a table's only device got for want of one of its own."""
    if len({series.device for series in description.series}) != 1:
        return None
    first = description.series[0]
    return first.device if first.device in (UNNAMED_DEVICE, first.field) else None


def _named(messages: Iterable[Message], file: str) -> Iterator[Message]:
    topic = TABLE_PREFIX + PurePath(file.removesuffix(".gz")).stem
    return (message._replace(topic=topic) for message in messages)
