"""Finds the header of a table, and the columns that hold its times."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from unicodedata import normalize

from agent.formats.naming import tokens_of
from agent.recordings.times import is_clock, is_date, is_time
from agent.recordings.units import is_unit

HEADER_LINES = 60
"""How far down a header is looked for."""
DELIMITERS = (",", ";", "\t", "|")

_ROWS_TRIED = 3
_LONGEST_HEADING = 400  # the names are taken apart word by word
# Where a table has several times, the earliest word here picks one.
_TIME_WORDS = (
    "changed", "timestamp", "stamp", "datetime", "time", "zeit", "uhrzeit", "zeitstempel", "date",
    "datum", "day", "recorded", "updated", "created", "ts", "tst", "epoch",
)  # fmt: skip
_WRAPPED = re.compile(r'="(.*)"|\'(.*)', re.DOTALL)


@dataclass(frozen=True)
class Header:
    delimiter: str
    line: int
    """The number of the header's last line."""
    names: list[str]
    time: tuple[int, ...]
    """One column, or a date and a time of day."""


def find_header(lines: Sequence[str]) -> Header | None:
    """Find a row of names with times below it. A title or notes may stand above."""
    candidates = []
    for delimiter in DELIMITERS:
        rows = [(line, split(text, delimiter)) for line, text in enumerate(lines, 1)]
        rows = [(line, row) for line, row in rows if sum(map(bool, row)) > 1]
        for index, (line, names) in enumerate(rows):
            if not is_header(names):
                continue
            below = [row for _, row in rows[index + 1 :]]
            if below and _holds_units(below[0], names):
                line, names = rows[index + 1][0], _with_units(names, below.pop(0))
            below = below[:_ROWS_TRIED]
            if not (time := _time_columns(names, below)):
                continue
            timed = [is_time(time_of(row, time)) for row in below]
            is_named = _time_rank(names[time[0]]) < len(_TIME_WORDS)
            merit = (is_named, timed[0], sum(timed), sum(map(bool, names)), -line)
            candidates.append((merit, Header(delimiter, line, names, time)))
            if is_named and all(timed):
                break  # any later header opens a further section of this table
    return max(candidates, key=lambda pair: pair[0])[1] if candidates else None


def is_header(row: Sequence[str]) -> bool:
    return (
        max(map(len, row)) <= _LONGEST_HEADING
        and not is_time(row[0])
        and not any(map(is_date, row))
    )


def time_of(row: Sequence[str], columns: Sequence[int]) -> str:
    return " ".join(row[index] for index in columns if index < len(row)).strip()


def clean(cell: str) -> str:
    """Take off padding, and the marks with which spreadsheets keep text from being converted."""
    cell = cell.strip().strip("\ufeff\u200b\x1a\0")
    if not cell.isascii():
        cell = normalize("NFC", cell)
    if cell.startswith(("=", "'")) and (wrapped := _WRAPPED.fullmatch(cell)):
        return (wrapped[1] or wrapped[2] or "").removesuffix("'")
    return cell


def split(line: str, delimiter: str) -> list[str]:
    try:
        return [clean(cell) for cell in next(csv.reader([line], **dialect(delimiter)), [])]
    except csv.Error:
        return []


def dialect(delimiter: str) -> dict[str, Any]:
    return {"delimiter": delimiter, "skipinitialspace": True}


def _time_columns(names: list[str], rows: list[list[str]]) -> tuple[int, ...]:
    """Go by the cells first, so that neither a row counter nor a run time passes for the time."""
    ranked = sorted(range(len(names)), key=lambda index: _time_rank(names[index]))
    cells = {index: [time_of(row, [index]) for row in rows] for index in ranked}
    dates = [index for index in ranked if any(map(is_date, cells[index]))]
    clocks = [index for index in ranked if any(map(is_clock, cells[index]))]
    named = [index for index in ranked if _time_rank(names[index]) < len(_TIME_WORDS)]
    numbers = [index for index in named if any(map(is_time, cells[index]))]
    for date in [*dates, *numbers]:
        if any(":" in cell for cell in cells[date]):
            return (date,)
        if clocks and any(is_date(time_of(row, (date, clocks[0]))) for row in rows):
            return date, clocks[0]
        if date in named:
            return (date,)
    # A serial number looks like epoch seconds, so without a heading these are the last resort.
    return tuple(dates[:1])


def _time_rank(name: str) -> int:
    tokens = tokens_of(name)
    ranks = (rank for rank, word in enumerate(_TIME_WORDS) if word in tokens)
    return next(ranks, len(_TIME_WORDS))


def _holds_units(row: list[str], names: list[str]) -> bool:
    """Data loggers put the units in a second row of the header."""
    return (
        len(row) == len(names)
        and not any(map(is_time, row))
        and any(is_unit(cell.strip("()[]")) for cell in row)
        and any(_time_rank(name) < len(_TIME_WORDS) for name in names)
    )


def _with_units(names: list[str], units: list[str]) -> list[str]:
    return [
        f"{name} [{unit.strip('()[]')}]" if name and unit.strip("()[]-") else name
        for name, unit in zip(names, units, strict=True)
    ]
