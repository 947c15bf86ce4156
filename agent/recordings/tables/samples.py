"""Sorts the cells of a table into series."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from agent.recordings.choices import Choices
from agent.recordings.description import LeftOut
from agent.recordings.headings.parser import plain_name, read_heading
from agent.recordings.headings.translation import quantity_of
from agent.recordings.message import RecordingError
from agent.recordings.parsing.numbers import Value, is_number, read_values
from agent.recordings.parsing.times import TimeColumn
from agent.recordings.tables.cells import ABSENT, ValueColumn
from agent.recordings.tables.columns import (
    DEVICES,
    PLACES,
    SUBJECTS,
    TEXT,
    Columns,
    assign_columns,
    names_things,
    renamed,
)
from agent.recordings.tables.grid import Grid
from agent.recordings.tables.header import Header
from agent.recordings.tables.labels import tells_series_apart
from agent.recordings.tables.series import Series, SeriesLabel, name_series
from agent.recordings.tables.series_cells import Track
from agent.recordings.tables.unit_columns import UnitCell

_NO_DATA = ("", "null", "undefined")
_NEVER_THOUSANDS = ("temperature", "humidity")
_TOTALS = ("total", "totals", "sum", "grand total")


@dataclass
class Samples:
    """`times` and `lines` are by row."""

    times: np.ndarray
    lines: np.ndarray
    tracks: dict[Series, list[Track]]
    left_out: list[LeftOut]
    notes: list[str]

    def regroup(self, pairs: Iterable[tuple[Series, Track]]) -> None:
        """Replace the series; tracks that are given the same one are joined."""
        tracks: dict[Series, list[Track]] = {}
        for series, track in pairs:
            if len(track.codes):
                tracks.setdefault(series, []).append(track)
        self.tracks = tracks

    def pairs(self) -> list[tuple[Series, Track]]:
        return [(series, track) for series, tracks in self.tracks.items() for track in tracks]


def read_samples(
    header: Header,
    lines: Iterable[str],
    title: str,
    choices: Choices,
    on_bad: Callable[[int, str], None],
) -> Samples:
    """`title` names the values where their heading does not."""
    times = TimeColumn(" ".join(header.names[index] for index in header.time), choices, on_bad)
    grid = Grid(
        header, lines, times, lambda name: names_things(renamed(name, choices.columns)), on_bad
    )
    columns = assign_columns(grid, choices.columns)
    _drop_faulty_rows(grid, columns, on_bad)
    measured = _values(grid, columns, choices, header.delimiter)
    for column in sorted(columns.texts, key=lambda column: len(grid.distinct(column))):
        name, found = columns.names[column], grid.distinct(column)
        if not found:
            continue  # its only cells were in rows that have been dropped
        if tells_series_apart(grid, column, [*columns.labels], [*measured.values()]):
            columns.labels[column] = plain_name(name)
        else:
            reason = "a second value" if is_number(found[0]) else TEXT
            columns.left_out.append(LeftOut(name, reason))
    samples = Samples(grid.times, grid.lines, {}, columns.left_out, times.notes)
    origins, tracks = _tracks(grid, columns, measured, samples.notes)
    samples.regroup(zip(name_series(origins, title), tracks, strict=True))
    return samples


def _drop_faulty_rows(grid: Grid, columns: Columns, on_bad: Callable[[int, str], None]) -> None:
    """Report and drop the lines that have a time and still hold no readings."""

    def drop(is_faulty: np.ndarray, fault: str) -> None:
        for line in grid.lines[is_faulty]:
            on_bad(int(line), fault)
        grid.keep(~is_faulty)

    # A spreadsheet adds up epoch seconds too, and their sum passes for a time.
    for cells in grid.columns.values() if len(grid) else ():
        is_like_last = cells.codes == cells.codes[-1]
        if cells.texts[cells.codes[-1]].lower() in _TOTALS and is_like_last.sum() == 1:
            drop(is_like_last, "the row holds totals")
            break
    if columns.value is not None:
        drop(grid.columns[columns.value].codes == ABSENT, "the row ends before its value")
    # A database leaves a tag empty for the series that do not have it.
    column = columns.label(SUBJECTS if columns.is_from_database else (*DEVICES, *PLACES))
    if column is not None and grid.distinct(column):
        codes = grid.columns[column].codes
        if codes[0] > ABSENT and codes[1:].max(initial=0) <= ABSENT:
            codes[1:] = codes[0]  # some loggers give their serial number once
        drop(codes <= ABSENT, "the row names no device")


def _values(
    grid: Grid, columns: Columns, choices: Choices, delimiter: str
) -> dict[int, ValueColumn]:
    """Read the measured columns together, since one may show how another means 1,234."""
    first_lines: dict[str, int] = {"": 0}
    small = []
    for column, heading in columns.measured.items():
        cells = grid.columns[column]
        lines = np.zeros(len(cells.texts), dtype=np.uintc)
        lines[cells.codes[::-1]] = grid.lines[::-1]
        for code in cells.present():
            text, line = cells.texts[code], int(lines[code])
            first_lines[text] = min(first_lines.get(text, line), line)
        if quantity_of(*read_heading(heading)[:2]) in _NEVER_THOUSANDS:
            small += cells.distinct()
    in_order = dict(sorted(first_lines.items(), key=lambda pair: pair[1]))
    values = dict(
        zip(in_order, read_values(in_order, choices.decimal, delimiter, small), strict=True)
    )
    unused = Value(None)
    return {
        column: ValueColumn(cells, [values.get(text, unused) for text in cells.texts])
        for column in columns.measured
        for cells in [grid.columns[column]]
    }


def _tracks(
    grid: Grid, columns: Columns, measured: dict[int, ValueColumn], notes: list[str]
) -> tuple[list[SeriesLabel], list[Track]]:
    """One track for each measured column and each combination of labels, and what names it."""
    groups = _groups(grid, columns)
    origins, tracks = [], []
    seen: Counter[str] = Counter()

    def text(column: int, group: np.ndarray) -> str:
        cells = grid.columns[column]
        return cells.texts[int(cells.codes[group[0]])]

    for index, column in measured.items():
        heading = columns.measured[index]
        seen[heading] += 1
        if seen[heading] == 2:
            notes.append(f"several columns are called {heading[:60]!r}, and are numbered")
        # In a row that exists for one value, an empty cell is a failed read.
        is_required = index == columns.value and not columns.is_from_database
        has_data = np.array([is_required or t.lower() not in _NO_DATA for t in column.cells.texts])
        for group in groups:
            track = Track.of(column, group, has_data)
            if not len(track.codes):
                continue
            labels = tuple((name, text(label, group)) for label, name in columns.labels.items())
            units = tuple(
                UnitCell(columns.names[unit], text(unit, group), is_own)
                for unit, is_own in columns.units_of(index)
            )
            beside = next((value.unit for value in track.values() if value.unit), "")
            origins.append(SeriesLabel(heading, seen[heading], labels, units, beside))
            tracks.append(track)
    return origins, tracks


def _groups(grid: Grid, columns: Columns) -> list[np.ndarray]:
    """The rows of each combination of labels and units."""
    for column in (*columns.labels, *columns.units):
        if grid.columns[column].is_varied:
            raise RecordingError(
                f"the column {columns.names[column][:60]!r} names too many different things; "
                "replay a part of the file, or leave the column out with --column NAME="
            )
    numbers = grid.combinations([*columns.labels, *columns.units])
    order = np.argsort(numbers, kind="stable").astype(np.uintc)
    return np.split(order, np.cumsum(np.bincount(numbers)))[:-1]
