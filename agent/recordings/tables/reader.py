"""CSV histories as messages."""

from collections.abc import Callable, Iterable, Iterator

import msgspec
import numpy as np

from agent.formats import Inputs
from agent.formats.decoders.native import TABLE_OFFLINE, TABLE_PREFIX
from agent.recordings.choices import Choices
from agent.recordings.message import Message
from agent.recordings.parsing.numbers import Special
from agent.recordings.tables.cells import ValueColumn
from agent.recordings.tables.encoding import account_of
from agent.recordings.tables.filtering import sift
from agent.recordings.tables.header import Header
from agent.recordings.tables.overrides import Stated
from agent.recordings.tables.samples import read_samples
from agent.recordings.tables.spellings import join_spellings

_BATCH_CELLS = 20_000


class Table:
    """A whole table in memory, since its rows may come in any order.

    `lines` begin below the header. Raises `TableError` where they cannot be read without guessing.
    """

    def __init__(
        self,
        header: Header,
        lines: Iterable[str],
        title: str,
        choices: Choices,
        inputs: Inputs,
        on_bad: Callable[[int, str], None],
    ) -> None:
        self.progress = 0.0
        samples = read_samples(header, lines, title, choices, on_bad)
        join_spellings(samples)
        sift(samples, on_bad)
        self.description, keys = account_of(samples, choices, Stated(inputs))
        self._times = samples.times
        # Ties go by name, so that the order of rows and columns does not matter.
        ranked = sorted(samples.tracks, key=lambda series: (series.device, series.field))
        self._keys = [(series.device, keys[series]) for series in ranked]
        names: dict[tuple[str, str], int] = {}
        self._ranks = np.array([names.setdefault(series[:2], len(names)) for series in ranked])
        # For each column, the number of each cell's series; one past the last where it has none.
        self._owners: dict[ValueColumn, np.ndarray] = {}
        for number, series in enumerate(ranked):
            for track in samples.tracks[series]:
                if track.column not in self._owners:
                    size = np.min_scalar_type(len(ranked))
                    self._owners[track.column] = np.full(len(self._times), len(ranked), size)
                self._owners[track.column][track.rows()] = number

    def __iter__(self) -> Iterator[Message]:
        """One message for each device and time, in order of time."""
        current: tuple[float, str] | None = None
        report: dict[str, object] = {}
        for rows in self._batches():
            for time, series, content in self._cells(rows):
                device, key = self._keys[series]
                if (time, device) != current or key in report:
                    if current:
                        yield _message(*current, report)
                    current, report = (time, device), {}
                report[key] = content
        if current:
            yield _message(*current, report)
        self.progress = 1.0

    def _batches(self) -> Iterator[np.ndarray]:
        """The rows in order of time. Rows of one time stay together."""
        if not self._owners:
            return
        order = np.argsort(self._times, kind="stable")
        start, size = 0, max(_BATCH_CELLS // len(self._owners), 1)
        while start < len(order):
            self.progress = start / len(order)
            last = self._times[order[min(start + size, len(order)) - 1]]
            end = int(np.searchsorted(self._times, last, side="right", sorter=order))
            yield order[start:end]
            start = end

    def _cells(self, rows: np.ndarray) -> Iterator[tuple[float, int, object]]:
        """The time, the series and the content of each reading in some rows, in order."""
        places, numbers, contents = [], [], []
        for column, owners in self._owners.items():
            own = rows[owners[rows] < len(self._keys)]
            places.append(own)
            numbers.append(owners[own])
            contents += column.contents(own)
        place, series = np.concatenate(places), np.concatenate(numbers)
        times = self._times[place]
        order = np.lexsort((place, self._ranks[series], times))
        ordered = map(contents.__getitem__, order.tolist())
        return zip(times[order].tolist(), series[order].tolist(), ordered, strict=True)


def _message(time: float, device: str, report: dict[str, object]) -> Message:
    if Special.UNAVAILABLE not in report.values():
        payload = msgspec.json.encode(report)
    elif set(report.values()) == {Special.UNAVAILABLE}:
        payload = TABLE_OFFLINE
    else:
        payload = msgspec.json.encode(
            {key: None if value is Special.UNAVAILABLE else value for key, value in report.items()}
        )
    return Message(time, TABLE_PREFIX + device, payload, False)
