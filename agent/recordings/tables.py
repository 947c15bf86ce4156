"""CSV histories: Home Assistant's export, long tables and wide ones."""

import csv
from array import array
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

import msgspec
import numpy as np

from agent.formats.naming import describe, split_unit
from agent.formats.native import TABLE_OFFLINE, TABLE_PREFIX
from agent.recordings.columns import HEADER_LINES, Columns, Series, clean, dialect, find_columns
from agent.recordings.message import Message, TableError
from agent.recordings.numbers import Decimal, Special, Value, read_values
from agent.recordings.times import DateOrder, read_times
from agent.vocabulary import Kind

_LONGEST_RECORD = 20
_CHUNK = 65_536


class _Distinct:
    """Numbers distinct cells, so that each is stored and interpreted once."""

    def __init__(self) -> None:
        self.first_lines: dict[str, int] = {}
        self._numbers: dict[str, int] = {}

    def number(self, cell: str, line: int) -> int:
        number = self._numbers.get(cell)
        if number is None:
            number = self._numbers[cell] = len(self._numbers)
            self.first_lines[cell] = line
        return number


class Table:
    """A whole table in memory, at 16 bytes a value, since its rows may come in any order.

    Raises `TableError` where it cannot be read without guessing.
    """

    def __init__(
        self,
        lines: Iterable[bytes],
        date_order: DateOrder | None,
        decimal: Decimal | None,
        on_bad: Callable[[int, str], None],
    ) -> None:
        self.progress = 0.0
        self._on_bad = on_bad
        self._stamps, self._cells = _Distinct(), _Distinct()
        self._series: dict[Series, int] = {}
        text = _decoded(lines)
        head = list(islice(text, HEADER_LINES))
        columns = find_columns(head)
        if columns is None:
            raise TableError(
                1,
                "this is a JSON array, but a capture has one message on each line; convert it "
                "with jq -c '.[]'"
                if head[0].lstrip().startswith("[")
                else f"found neither a capture nor a table in the lines from {head[0][:60]!r}; a "
                "table needs a header such as time,device,quantity,value, then rows with times",
            )
        samples = self._collect(columns, chain(head[columns.line :], text))
        self._samples = np.frombuffer(samples, dtype=np.uintc).reshape(-1, 4)
        self._times = np.array(read_times(self._stamps.first_lines, date_order), dtype=float)
        self._values = read_values(self._cells.first_lines, decimal, columns.delimiter)

    def __iter__(self) -> Iterator[Message]:
        """One message for each device and time, in order of time."""
        samples = self._sorted(self._usable())
        series = self._keyed_series(samples)
        times = self._times.tolist()
        current: tuple[float, str] | None = None
        report: dict[str, object] = {}
        for start in range(0, len(samples), _CHUNK):
            self.progress = start / len(samples)
            for _, stamp, number, cell in samples[start : start + _CHUNK].tolist():
                (device, key), (content, unit) = series[number], self._values[cell]
                if unit and not split_unit(key)[1]:
                    key = f"{key} [{unit}]"
                if (times[stamp], device) != current or key in report:
                    if current:
                        yield _message(*current, report)
                    current, report = (times[stamp], device), {}
                report[key] = content
        if current:
            yield _message(*current, report)
        self.progress = 1.0

    def _collect(self, columns: Columns, lines: Iterable[str]) -> "array[int]":
        samples = array("I")
        width = len(columns.names)
        for line, row in _records(lines, columns):
            if not any(row) or row[0].startswith("#") or row == columns.names:
                continue
            if any(row[width:]) or len(row) <= max(*columns.time, columns.value or 0):
                self._on_bad(
                    line,
                    f"the row has {len(row)} cells and the header {width}; a value that holds "
                    f"{columns.delimiter!r} needs quotes",
                )
                continue
            row += [""] * (width - len(row))
            if columns.device is not None and not row[columns.device]:
                self._on_bad(line, "the row names no device")
                continue
            stamp = self._stamps.number(columns.time_of(row), line)
            for series, cell in columns.cells_of(row):
                if series is not None:
                    number = self._series.setdefault(series, len(self._series))
                    samples.extend((line, stamp, number, self._cells.number(cell, line)))
        return samples

    def _holds(self, wanted: Callable[[Value], bool], samples: np.ndarray) -> np.ndarray:
        return np.array([wanted(value) for value in self._values], dtype=bool).take(samples[:, 3])

    def _usable(self) -> np.ndarray:
        """Report and drop rows without a time, cells of text, and series of nothing else."""
        samples = self._samples
        stamps, cells = list(self._stamps.first_lines), list(self._cells.first_lines)
        undated = np.isnan(self._times)[samples[:, 1]]
        for line, stamp in dict(samples[undated, :2].tolist()).items():
            self._on_bad(line, f"{stamps[stamp][:60]!r} is no time; write 2026-03-02 07:15:00")
        samples = samples[~undated]
        measures = self._holds(lambda value: isinstance(value.content, float | int | str), samples)
        is_text = self._holds(lambda value: value.content is Special.TEXT, samples)
        numeric = np.isin(samples[:, 2], samples[measures, 2])
        textual = np.isin(samples[:, 2], samples[is_text, 2]) & ~numeric
        series = list(self._series)
        _, firsts = np.unique(samples[textual & is_text, 2], return_index=True)
        for line, _, number, cell in samples[textual & is_text][firsts].tolist():
            device, key = series[number]
            self._on_bad(
                line,
                f"{key[:60]!r} of {device[:60]!r} is left out, because it holds no numbers, only "
                f"text such as {cells[cell][:60]!r}",
            )
        for line, _, _, cell in samples[is_text & numeric].tolist():
            self._on_bad(line, f"{cells[cell][:60]!r} is not a number")
        usable: np.ndarray = samples[~is_text & ~textual]
        return usable

    def _sorted(self, samples: np.ndarray) -> np.ndarray:
        # Ties go by name, so that the order of rows and columns does not matter.
        rank = {series: place for place, series in enumerate(sorted(self._series))}
        ranks = np.array([rank[series] for series in self._series], dtype=np.intp)
        return samples[np.lexsort((ranks[samples[:, 2]], self._times[samples[:, 1]]))]

    def _keyed_series(self, samples: np.ndarray) -> list[Series]:
        """Rename series of states, such as `high_temperature`, that would pass for levels."""
        has_numbers = set(
            samples[
                self._holds(lambda value: isinstance(value.content, float), samples), 2
            ].tolist()
        )
        has_states = set(
            samples[self._holds(lambda value: isinstance(value.content, bool), samples), 2].tolist()
        )
        return [
            (device, f"{key}_state")
            if number in has_states - has_numbers and _is_level(key)
            else (device, key)
            for (device, key), number in self._series.items()
        ]


def _is_level(key: str) -> bool:
    meaning = describe(key)
    return meaning.certain and meaning.field.kind is not Kind.BOOLEAN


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


def _decoded(lines: Iterable[bytes]) -> Iterator[str]:
    for number, line in enumerate(lines, 1):
        try:
            yield line.decode()
        except UnicodeDecodeError as error:
            around = line[max(error.start - 20, 0) : error.end + 20]
            raise TableError(
                number,
                f"{repr(around)[1:]} is not UTF-8; name the file's code page, as in "
                "--encoding cp1252, or save it as UTF-8",
            ) from None


def _records(lines: Iterable[str], columns: Columns) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with the number of its first line."""
    reader = csv.reader((f"{line}\n" for line in lines), **dialect(columns.delimiter))
    start = 1
    try:
        for row in reader:
            if reader.line_num > start and (
                reader.line_num - start > _LONGEST_RECORD or row[-1].endswith("\n")
            ):
                raise csv.Error("a quote is never closed")
            yield columns.line + start, [clean(cell) for cell in row]
            start = reader.line_num + 1
    except csv.Error as error:
        raise TableError(columns.line + start, f"{error}; check the row's quotes") from None
