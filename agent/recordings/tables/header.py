"""Finds the header of a table, and the columns that hold its times."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Any
from unicodedata import normalize

from agent.recordings.headings.parser import plain_name
from agent.recordings.headings.units import is_unit
from agent.recordings.parsing.numbers import is_number, is_text
from agent.recordings.parsing.times import is_clock, is_date, is_time

HEADER_LINES = 60
"""How far down a header is looked for."""
DELIMITERS = (",", ";", "\t", "|")

_ROWS_TRIED = 3
MAX_HEADING_LENGTH = 400  # the names are taken apart word by word
# Where a table has several times, the earliest word here picks one.
_TIME_WORDS = (
    "changed", "timestamp", "stamp", "datetime", "time", "date",
    "day", "recorded", "updated", "created", "ts", "tst", "epoch",
)  # fmt: skip
_DATE_PARTS = ("year", "month", "day")
_CLOCK_PARTS = ("hour", "minute", "second")
_HOUR_IN_DIGITS = re.compile(r"([0-9]{1,2}?)([0-9]{2})?")  # 6, 06 or 0630
_ZONE_THEN_VALUE = re.compile(r"[+-](?:0[0-9]|[0-9]{4}),")  # as in `08:00:00 +0100,21`
_WRAPPED = re.compile(r'="(.*)"|\'(.*)', re.DOTALL)


@dataclass(frozen=True)
class Header:
    delimiter: str
    line: int
    """The number of the header's last line."""
    names: list[str]
    time: tuple[int, ...]
    """One column; a date and a time of day; or a year, a month, a day and so on."""


def find_header(lines: Sequence[str], delimiters: Sequence[str] = DELIMITERS) -> Header | None:
    """Find a row of names with times below it. A title or notes may stand above."""
    candidates = []
    for delimiter in delimiters:
        rows = [(line, split(text, delimiter)) for line, text in enumerate(lines, 1)]
        rows = [(line, row) for line, row in rows if sum(map(bool, row)) > 1]
        for index, (line, names) in enumerate(rows):
            if not is_header(names):
                continue
            below = [row for _, row in rows[index + 1 :]]
            if below and _holds_units(below[0], names):
                line, names = rows[index + 1][0], _with_units(names, below.pop(0))
            # A further row may say how each column was summarised.
            if below and len(below[0]) == len(names) and _holds_only_words(below[0]):
                line, below = next(at for at, row in rows if row is below[0]), below[1:]
            below = below[:_ROWS_TRIED]
            if not below or not (time := _time_columns(names, below)):
                continue
            if index:
                names = _with_groups(rows[index - 1][1], names, time)
            timed = [is_time(time_of(row, time)) for row in below]
            is_named = len(time) > 2 or is_time_heading(names[time[0]])
            merit = (is_named, timed[0], sum(timed), sum(map(bool, names)), -line)
            candidates.append((merit, Header(delimiter, line, names, time)))
            if is_named and all(timed):
                break  # any later header opens a further section of this table
    return max(candidates, key=lambda pair: pair[0])[1] if candidates else None


def bare_columns(lines: Sequence[str]) -> Header | None:
    """Invent the header of a file that has only a time and one value on each line."""
    # The comma comes last: in `08:00:00;-18,5` it is a decimal mark, and -18 is no time zone.
    for delimiter in (";", "\t", "|", " ", ","):
        rows = [(line, split(text.strip(), delimiter)) for line, text in enumerate(lines)]
        rows = [(line, row[:-1] if row[-1] == "" else row) for line, row in rows if any(row)]
        rows = [(line, row) for line, row in rows if not row[0].startswith("#")]
        fitting = [(line, row) for line, row in rows if _is_time_and_value(row)]
        if 2 * len(fitting) > len(rows):
            line, row = fitting[0]
            names = ["date", "time", "value"][-len(row) :]
            return Header(delimiter, line, names, tuple(range(len(row) - 1)))
    return None


def is_time_heading(name: str) -> bool:
    return _time_rank(name) < len(_TIME_WORDS)


def is_header(row: Sequence[str]) -> bool:
    return (
        max(map(len, row)) <= MAX_HEADING_LENGTH
        and not is_time(row[0])
        and not any(map(is_date, row))
    )


def time_of(row: Sequence[str], columns: Sequence[int]) -> str:
    """A row's time as one text. It is empty if a part is, since a date would pass for midnight."""
    parts = [clean(row[index]) if index < len(row) else "" for index in columns]
    if len(parts) < 2 or not all(parts):
        return "".join(parts) if all(parts) else ""
    date, clock = (parts[0], parts[1:]) if len(parts) == 2 else ("-".join(parts[:3]), parts[3:])
    if len(clock) == 1 and (digits := _HOUR_IN_DIGITS.fullmatch(clock[0])):
        clock = [digits[1], digits[2] or "00"]
    return f"{date} {':'.join(part.zfill(2) for part in clock)}".strip()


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
    if not dates and (parts := _date_parts(names, clocks)):
        return parts
    named = [index for index in ranked if is_time_heading(names[index])]
    numbers = [index for index in named if any(map(is_time, cells[index]))]
    hours = [index for index in ranked if plain_name(names[index]) in ("time", "hour", "hh")]
    for date in [*dates, *numbers]:
        if any(":" in cell for cell in cells[date]):
            return (date,)
        for clock in (*clocks[:1], *(hour for hour in hours if hour != date)):
            if any(is_date(time_of(row, (date, clock))) for row in rows):
                return date, clock
        if date in named:
            return (date,)
    # A serial number looks like epoch seconds, so without a heading these are the last resort.
    return tuple(dates[:1])


def _date_parts(names: list[str], clocks: list[int]) -> tuple[int, ...]:
    """The columns of a time that is spread over a year, a month, a day and so on."""
    by_name = {plain_name(name): index for index, name in reversed(list(enumerate(names)))}
    if not all(part in by_name for part in _DATE_PARTS):
        return ()
    if "time" in by_name:
        by_name.setdefault("hour", by_name["time"])  # many languages have one word for both
    clock = clocks[:1] or map(by_name.__getitem__, takewhile(by_name.__contains__, _CLOCK_PARTS))
    return (*(by_name[part] for part in _DATE_PARTS), *clock)


def _time_rank(name: str) -> int:
    tokens = plain_name(name[:MAX_HEADING_LENGTH]).split("_")
    ranks = (rank for rank, word in enumerate(_TIME_WORDS) if word in tokens)
    return next(ranks, len(_TIME_WORDS))


def _holds_units(row: list[str], names: list[str]) -> bool:
    """Data loggers put the units in a second row of the header."""
    return (
        len(row) == len(names)
        and not any(map(is_time, row))
        and any(is_unit(cell.strip("()[]")) for cell in row)
        and any(map(is_time_heading, names))
    )


def _holds_only_words(row: list[str]) -> bool:
    return not row[0] and all(re.fullmatch("|smp|avg|tot|min|max|std|wvc", c, re.I) for c in row)


def _is_time_and_value(row: list[str]) -> bool:
    if len(row) not in (2, 3) or (len(row) == 3 and not is_clock(row[1])):
        return False
    if _ZONE_THEN_VALUE.match(row[-1]):
        return False
    is_value = is_number(row[-1]) or not is_text(row[-1])
    return is_value and is_date(time_of(row, range(len(row) - 1)))


def _with_groups(above: list[str], names: list[str], time: tuple[int, ...]) -> list[str]:
    """Where headings repeat, the row above may hold the other half of each."""
    filled = list(filter(None, names))
    is_upper_half = len(above) == len(names) and not any(above[index] for index in time)
    if not is_upper_half or len(set(filled)) == len(filled) or any(map(is_number, above)):
        return names
    if 2 * sum(map(bool, above)) <= len(above) + 1:
        above = above.copy()
        for index in range(1, len(above)):
            above[index] = above[index] or above[index - 1]  # one name spans several columns
    return [
        f"{upper} {name}".strip() if name else "" for upper, name in zip(above, names, strict=True)
    ]


def _with_units(names: list[str], units: list[str]) -> list[str]:
    return [
        f"{name} [{unit.strip('()[]')}]" if name and unit.strip("()[]-") else name
        for name, unit in zip(names, units, strict=True)
    ]
