"""The rows of a table in memory: the time of each, and its cells column by column."""

import csv
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from agent.recordings.message import TableError
from agent.recordings.parsing.times import TimeColumn, is_date
from agent.recordings.tables.cells import ABSENT_TEXT, Cells, CellWriter
from agent.recordings.tables.header import Header, clean, dialect, is_header, time_of

MAX_RECORD_LINES = 20  # beyond that, a quote was left open
MAX_NAMES = 30_000
"""Distinct texts in a column that names devices; above the default of `limits.devices`."""
# A distinct text takes about 400 bytes until it is read, so the other columns share a budget.
MAX_SHARED_TEXTS = 20_000
_MIN_TEXTS = 500
_BATCH_CELLS = 20_000


class Grid:
    """`lines[row]` is a row's line number. `columns` lacks those that hold the time.

    A header that recurs with other columns, as in InfluxDB's export or in files that were joined,
    opens a section. Its columns are matched by name.
    """

    def __init__(
        self,
        header: Header,
        lines: Iterable[str],
        times: TimeColumn,
        names_things: Callable[[str], bool],
        on_bad: Callable[[int, str], None],
    ) -> None:
        self._header, self._times, self._on_bad = header, times, on_bad
        self._names_things = names_things
        self._indices = {key: index for index, key in enumerate(_numbered(header.names))}
        self._writers: dict[int, CellWriter] = {}
        self._lines = array("I")
        self._read(_records(lines, header, on_bad))
        self.names = [name for name, _ in self._indices]
        self.columns: dict[int, Cells] = {}
        for index in sorted(self._writers):
            self._writers[index].pad(len(self._lines))
            self.columns[index] = self._writers.pop(index).finish()
        self.lines = np.frombuffer(self._lines, dtype=np.uintc)
        self.times = times.finish(self.lines)
        self.keep(~np.isnan(self.times))

    def __len__(self) -> int:
        return len(self.lines)

    def keep(self, rows: np.ndarray) -> None:
        if not rows.all():
            self.times, self.lines = self.times[rows], self.lines[rows]
            for cells in self.columns.values():
                cells.keep(rows)

    def distinct(self, column: int) -> list[str]:
        """The texts of a column, without the empty one."""
        return self.columns[column].distinct()

    def combinations(self, columns: Iterable[int], rows: np.ndarray | None = None) -> np.ndarray:
        """Number the distinct combinations of cells from 0, and give each row's number."""
        numbers = np.zeros(len(self) if rows is None else len(rows), dtype=np.uint8)
        for column in columns:
            cells = self.columns[column]
            size = len(cells.texts)
            key = numbers.astype(np.min_scalar_type((int(numbers.max(initial=0)) + 1) * size))
            key *= size
            key += cells.codes if rows is None else cells.codes[rows]
            distinct = np.unique(key)
            numbers = np.searchsorted(distinct, key).astype(np.min_scalar_type(len(distinct)))
        return numbers

    def _read(self, records: Iterator[tuple[int, list[str]]]) -> None:
        header = self._header
        columns, time = list(range(len(header.names))), list(header.time)
        marker = header.names[time[0]] or max(header.names)
        batch: list[list[str]] = []
        for line, row in records:
            if len(row) != len(columns) or marker in row or row[0].startswith("#"):
                row = [clean(cell) for cell in row]
                if marker in row and is_header(row):
                    self._write(batch, columns)
                    known = self._indices
                    columns = [known.setdefault(key, len(known)) for key in _numbered(row)]
                    time = [columns.index(index) for index in header.time if index in columns]
                    continue
                if not self._fit(line, row, len(columns), time):
                    continue
            stamp = time_of(row, time)
            if (stamp or any(map(clean, row))) and self._times.add(stamp, line):
                self._lines.append(line)
                batch.append(row)
                if len(batch) * len(columns) >= _BATCH_CELLS:
                    self._write(batch, columns)
        self._write(batch, columns)

    def _write(self, batch: list[list[str]], columns: list[int]) -> None:
        """Move a batch of rows into their columns."""
        names = [name for name, _ in self._indices]
        for place, index in enumerate(columns):
            if index in self._header.time:
                continue
            if index not in self._writers:
                share = max(MAX_SHARED_TEXTS // len(columns), _MIN_TEXTS)
                capacity = MAX_NAMES if self._names_things(names[index]) else share
                self._writers[index] = CellWriter(capacity)
            self._writers[index].pad(len(self._lines) - len(batch))
            self._writers[index].extend([row[place] for row in batch])
        batch.clear()

    def _fit(self, line: int, row: list[str], width: int, time: list[int]) -> bool:
        """Bring a row to the header's width. False means that it holds no data."""
        if not any(row) or (row[0].startswith("#") and not is_date(time_of(row, time))):
            return False
        if any(row[width:]) or len(row) <= max(1, *time):
            advice = f"; a value that holds {self._header.delimiter!r} needs quotes"
            self._on_bad(
                line,
                f"the row has {len(row)} cells and the header {width}"
                + (advice if len(row) > width else ""),
            )
            return False
        row[:] = row[:width] + [ABSENT_TEXT] * (width - len(row))
        return True


def _numbered(names: list[str]) -> Iterator[tuple[str, int]]:
    """Each name, and how often it has occurred."""
    seen: Counter[str] = Counter()
    for name in names:
        seen[name] += 1
        yield name, seen[name]


def _records(
    lines: Iterable[str], header: Header, on_bad: Callable[[int, str], None]
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with the number of its first line."""
    reader = csv.reader((f"{line}\n" for line in lines), **dialect(header.delimiter))
    while True:
        start = reader.line_num + 1
        try:
            row = next(reader, None)
        except csv.Error as error:
            if reader.line_num == start and "field limit" in str(error):
                limit = csv.field_size_limit()
                on_bad(header.line + start, f"a cell is longer than {limit:,} characters")
                continue
            raise TableError(header.line + start, f"{error}; check the row's quotes") from None
        if row is None:
            return
        extra = reader.line_num - start
        if extra and (extra > MAX_RECORD_LINES or row[-1].endswith("\n")):
            raise TableError(header.line + start, "a quote is never closed; check the row's quotes")
        yield header.line + start, row
