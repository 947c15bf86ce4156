"""Turns the rows of a table into samples: a time, a series and a value each."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from agent.recordings.choices import Choices
from agent.recordings.columns import (
    DEVICES,
    PLACES,
    SUBJECTS,
    TEXT,
    Columns,
    assign_columns,
    plain_name,
)
from agent.recordings.description import LeftOut
from agent.recordings.grid import EMPTY, Grid
from agent.recordings.header import Header, time_of
from agent.recordings.headings import quantity_of, read_heading
from agent.recordings.labels import tells_series_apart
from agent.recordings.numbers import Value, is_number, read_values
from agent.recordings.series import Series, SeriesLabel, name_series
from agent.recordings.times import read_time_column

SAMPLE = np.dtype([("time", float), ("line", np.uintc), ("series", np.uintc), ("cell", np.uintc)])

_NO_DATA = ("", "null", "undefined")
_NEVER_THOUSANDS = ("temperature", "humidity")
_TOTALS = ("total", "totals", "sum", "grand total")


@dataclass
class Samples:
    """`rows` are of the type `SAMPLE`; a `cell` is an index into `texts` and `values`."""

    rows: np.ndarray
    series: list[Series]
    texts: list[str]
    values: list[Value]
    left_out: list[LeftOut]
    notes: list[str]

    def where(self, wanted: Callable[[Value], bool]) -> np.ndarray:
        """Which rows hold such a value."""
        return np.array(list(map(wanted, self.values)), dtype=bool).take(self.rows["cell"])

    def renumber(self, series: list[Series]) -> None:
        """Replace each series by another; those that become equal are joined."""
        numbers = {one: number for number, one in enumerate(dict.fromkeys(series))}
        new = np.array([numbers[one] for one in series], dtype=np.uintc)
        self.rows["series"], self.series = new[self.rows["series"]], list(numbers)


def numbers_of(values: Iterable[Value]) -> np.ndarray:
    return np.array([v.content if isinstance(v.content, float) else np.nan for v in values])


def read_samples(
    header: Header, lines: Iterable[str], choices: Choices, on_bad: Callable[[int, str], None]
) -> Samples:
    grid = Grid(header, lines, on_bad)
    times, notes = _times(grid, header, choices, on_bad)
    columns = assign_columns(grid, header.time, choices.columns)
    faults = _faulty_rows(grid, columns)
    is_whole = ~np.isin(grid.lines, list(faults))
    for line in grid.lines[~is_whole].tolist():
        on_bad(line, faults[line])
    grid.keep(is_whole)
    times = times[is_whole]
    texts, values, cells = _values(grid, columns, choices, header.delimiter)
    for column in sorted(columns.texts, key=lambda column: len(grid.distinct(column))):
        name, found = columns.names[column], grid.distinct(column)
        if not found:
            continue  # its only cells were in rows that have been dropped
        if tells_series_apart(grid, column, [*columns.labels], times, numbers_of(values)[cells]):
            columns.labels[column] = plain_name(name)
        else:
            reason = "a second value" if is_number(found[0]) else TEXT
            columns.left_out.append(LeftOut(name, reason))
    samples = Samples(np.empty(0, SAMPLE), [], texts, values, columns.left_out, notes)
    _fill(samples, grid, columns, times, cells)
    return samples


def _times(
    grid: Grid, header: Header, choices: Choices, on_bad: Callable[[int, str], None]
) -> tuple[np.ndarray, list[str]]:
    """The time of each row. Rows without one are reported, and dropped from the grid."""
    firsts, numbers = grid.combinations(header.time)
    parts = [[grid.texts[code] for code in grid.cells[firsts, c].tolist()] for c in header.time]
    stamps = parts[0]
    if len(parts) > 1:
        # A date alone would pass for midnight.
        stamps = [time_of(pair, (0, 1)) if all(pair) else "" for pair in zip(*parts, strict=True)]
    order = np.argsort(firsts).tolist()
    lines = grid.lines[firsts].tolist()
    cells: dict[str, int] = {}
    for index in order:
        cells.setdefault(stamps[index], lines[index])
    heading = " ".join(header.names[column] for column in header.time)
    seconds, notes = read_time_column(cells, heading, choices)
    by_stamp = dict(zip(cells, seconds, strict=True))
    times = np.array([by_stamp[stamp] for stamp in stamps], dtype=float)[numbers]
    undated = np.isnan(times)
    for line, number in zip(grid.lines[undated].tolist(), numbers[undated].tolist(), strict=True):
        on_bad(line, f"{stamps[number][:60]!r} is no time; write 2026-03-02 07:15:00")
    grid.keep(~undated)
    return times[~undated], notes


def _faulty_rows(grid: Grid, columns: Columns) -> dict[int, str]:
    """What is wrong with each line that has a time and still holds no readings."""
    faults = {}
    # A database leaves a tag empty for the series that do not have it.
    column = columns.label(SUBJECTS if columns.is_from_database else (*DEVICES, *PLACES))
    if column is not None and grid.distinct(column):
        lines = grid.lines[grid.cells[:, column] == EMPTY].tolist()
        faults = dict.fromkeys(lines, "the row names no device")
    for line, missing in grid.cut_short.items():
        if columns.value in missing:
            faults[line] = "the row ends before its value"
    # A spreadsheet adds up epoch seconds too, and their sum passes for a time.
    for code in grid.cells[-1:].ravel().tolist():
        if grid.texts[code].lower() in _TOTALS and np.count_nonzero(grid.cells == code) == 1:
            faults[int(grid.lines[-1])] = "the row holds totals"
    return faults


def _values(
    grid: Grid, columns: Columns, choices: Choices, delimiter: str
) -> tuple[list[str], list[Value], np.ndarray]:
    """The distinct texts of the measured columns, their values, and each cell's index in them."""
    block = grid.cells[:, list(columns.measured)]
    codes, firsts, cells = np.unique(block.ravel(), return_index=True, return_inverse=True)
    texts = [grid.texts[code] for code in codes.tolist()]
    lines = grid.lines[firsts // max(block.shape[1], 1)].tolist()
    small = (
        cell
        for column, heading in columns.measured.items()
        if quantity_of(*read_heading(heading)[:2]) in _NEVER_THOUSANDS
        for cell in grid.distinct(column)
    )
    values = read_values(dict(zip(texts, lines, strict=True)), choices.decimal, delimiter, small)
    return texts, values, cells.reshape(block.shape)


def _fill(
    samples: Samples, grid: Grid, columns: Columns, times: np.ndarray, cells: np.ndarray
) -> None:
    firsts, groups = grid.combinations(columns.labels)
    labels = [
        tuple((name, grid.texts[row[column]]) for column, name in columns.labels.items())
        for row in grid.cells[firsts].tolist()
    ]
    has_data = np.array([text.lower() not in _NO_DATA for text in samples.texts], dtype=bool)
    units = np.array([value.unit for value in samples.values], dtype=object)
    has_unit = units != ""
    origins: list[SeriesLabel] = []
    blocks = [samples.rows]
    seen: Counter[str] = Counter()
    for own, (column, heading) in zip(cells.T, columns.measured.items(), strict=True):
        seen[heading] += 1
        if seen[heading] > 1:
            samples.notes.append(f"several columns are called {heading[:60]!r}, and are numbered")
        # In a row that exists for one value, an empty cell is a failed read.
        is_kept = has_data[own] | (column == columns.value and not columns.is_from_database)
        present, numbers = np.unique(groups[is_kept], return_inverse=True)
        block = np.empty(len(numbers), SAMPLE)
        block["time"], block["line"] = times[is_kept], grid.lines[is_kept]
        block["series"], block["cell"] = numbers + len(origins), own[is_kept]
        marked = block[has_unit[block["cell"]]]
        beside = dict(zip(marked["series"].tolist(), units[marked["cell"]], strict=True))
        for group in present.tolist():
            unit = beside.get(len(origins), "")
            origins.append(SeriesLabel(heading, seen[heading], labels[group], unit))
        blocks.append(block)
    samples.rows = np.concatenate(blocks)
    samples.renumber(name_series(origins))
