"""Cells of a table as epoch seconds, however the date is spelled.

python-dateutil does not serve here, because it guesses: it reads 21.5 as a day of this month, swaps
day and month against the order that it is given, and takes GMT+0100 to be west of Greenwich.
"""

import re
from array import array
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np
from anyascii import anyascii

from agent.recordings.choices import Choices
from agent.recordings.headings.words import MONTHS
from agent.recordings.message import LAST_SECOND, TableError
from agent.recordings.parsing.numbers import readings_of
from agent.recordings.parsing.zones import HOURS_EAST, zone_in

_ZONES = "|".join(HOURS_EAST)
_CLOCK = re.compile(
    r"(?<![0-9])([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]+))?)?"
    r"\s*(?:([ap])(?:\.? ?m)?\b\.?)?"
    rf"\s*(z|{_ZONES})?\s*(?:([+-])([0-9]{{1,2}}):?([0-9]{{2}})?(?![0-9/.-]))?"
    rf"(?:\s*(?:{_ZONES}|\(.*\)))?"
)
_PART = re.compile(r"[0-9]+|[^\W0-9_]+")
_FILLER = re.compile(
    r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|t|at|of|st|nd|rd|th|de|um|uhr|klo?|[年月日]"
)
# `08.15.00` and `8h15`. Alone, `8.15` is a number.
_BARE_CLOCK = re.compile(r"[0-2]?[0-9](?:\.[0-5][0-9]\.|h)[0-5][0-9]")
_OTHER_CLOCK = re.compile(r"(?<=[0-9,lo] )([0-9]{1,2})[.h]([0-9]{2})(?:\.([0-9]{2}))?$")
_EPOCH = re.compile(r"[0-9]{9,13}(?:\.[0-9]+)?")
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}|(?:19|20)[0-9]{6}T")
_COMPACT = re.compile(r"((?:19|20)[0-9]{6})[ _-]?([0-9]{6}|[0-9]{4})?")
_COMPACT_DATE = re.compile(r"^((?:19|20)[0-9]{2})([0-9]{2})([0-9]{2}) ")
_DAY_THEN_CLOCK = re.compile(r"([2-7][0-9]{4})(?:[.,]0+)? (.+)")  # a spreadsheet's day number
_DOTTED = re.compile(r"[0-9]\. ?[0-9]{1,2}\. ?[0-9]")
_ROUNDED = re.compile(r"[0-9][.,][0-9]{1,8}[eE]\+?(?:09|9|1[0-9])")
_SPREADSHEET_DAYS = (20_000, 80_000)  # 1954 to 2119
_SPREADSHEET_DAY_OF_1970 = 25_569
_EARLIEST_EPOCH = 1e8  # 1973; a smaller number counts rows, or seconds since a start
_PATTERN = re.compile(r"\b(?:(d)d?\W+m{1,3}|mm?\W+dd?)\W+yy", re.IGNORECASE)
_ANY = "any"
_NUMBER = "number"
_EITHER = "either"
_KINDS = {kind: code for code, kind in enumerate((_ANY, _NUMBER, "dmy", "mdy", _EITHER))}


def is_time(cell: str) -> bool:
    """Say whether a cell can be a time, as any number can."""
    return bool(_readings(cell, UTC))


def is_date(cell: str) -> bool:
    """Say whether a cell looks like a time without a heading that says so."""
    readings = _readings(cell, UTC)
    return bool(readings) and readings.get(_NUMBER, _EARLIEST_EPOCH) >= _EARLIEST_EPOCH


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(cell.lower()) is not None or _BARE_CLOCK.fullmatch(cell) is not None


class TimeColumn:
    """Takes a file's times row by row, and settles them once all are known.

    A date such as 01/02/2026 takes the order that the rest of the file shows, or else the one in
    the `heading`, which may also give the zone.
    """

    def __init__(self, heading: str, choices: Choices, on_bad: Callable[[int, str], None]) -> None:
        self.notes: list[str] = []
        self._choices, self._on_bad = choices, on_bad
        self._named_zone = choices.zone or zone_in(heading)
        self._zone = self._named_zone or UTC
        pattern = _PATTERN.search(heading)
        self._usual_order = "" if pattern is None else "dmy" if pattern[1] else "mdy"
        self._seconds, self._kinds = array("d"), array("B")
        self._if_month_first = array("d")  # for the rows that can be read either way
        self._examples: dict[str, tuple[str, int]] = {}
        self._first = self._last = ""
        self._last_readings: dict[str, float] = {}

    def add(self, cell: str, line: int) -> bool:
        """Take a row's time. A cell that is none is reported, and the row is not counted."""
        readings = self._last_readings if cell == self._last else _readings(cell, self._zone)
        if not readings:
            self._on_bad(line, f"{cell[:60]!r} is no time; write 2026-03-02 07:15:00")
            return False
        self._first, self._last, self._last_readings = self._first or cell, cell, readings
        kind = next(iter(readings))
        self._seconds.append(readings[kind])
        if kind == _NUMBER and _ROUNDED.fullmatch(cell):
            raise TableError(
                line,
                f"the time {cell!r} has lost digits, as happens in a spreadsheet; export it "
                "again with the column formatted as a whole number or a date",
            )
        if len(readings) == 2:
            kind = _EITHER
            self._if_month_first.append(readings["mdy"])
        if kind not in self._examples and (kind != _EITHER or _is_ambiguous(cell, readings)):
            self._examples[kind] = cell, line
        self._kinds.append(_KINDS[kind])
        return True

    def finish(self, lines: np.ndarray) -> np.ndarray:
        """The epoch seconds of the rows, which stand on these lines; NaN for any that has none."""
        seconds, kinds = np.frombuffer(self._seconds), np.frombuffer(self._kinds, dtype=np.uint8)
        if self._order() == "mdy":
            seconds[kinds == _KINDS[_EITHER]] = np.frombuffer(self._if_month_first)
            seconds[kinds == _KINDS["dmy"]] = np.nan
        else:
            seconds[kinds == _KINDS["mdy"]] = np.nan
        self._read_numbers(seconds, kinds == _KINDS[_NUMBER])
        is_bad = ~((seconds >= 0) & (seconds <= LAST_SECOND))
        seconds[is_bad] = np.nan
        for line in lines[is_bad]:
            self._on_bad(int(line), "the time is out of range, or is not written like the others")
        if not is_bad.all():
            self._take_notes(float(seconds[is_bad.argmin()]))
        return seconds

    def _order(self) -> str:
        shown = {
            order: self._examples[order] for order in ("dmy", "mdy") if order in self._examples
        }
        if self._choices.date_order is None and len(shown) == 2:
            raise TableError(
                max(line for _, line in shown.values()),
                f"{shown['dmy'][0]!r} has the day first but {shown['mdy'][0]!r} the month; make "
                "the dates alike, or choose with --date-order dmy or --date-order mdy",
            )
        order = self._choices.date_order or "".join(shown) or self._usual_order
        if not order and _EITHER in self._examples:
            cell, line = self._examples[_EITHER]
            raise TableError(
                line,
                f"the date {cell!r} is ambiguous: the day or the month may come first; say which "
                "with --date-order dmy or --date-order mdy",
            )
        return order

    def _read_numbers(self, seconds: np.ndarray, is_number: np.ndarray) -> None:
        # Among dates, a plain number is a footer or a slip, not a time.
        if 2 * np.count_nonzero(is_number) < len(seconds):
            seconds[is_number] = np.nan
            return
        low, high = _SPREADSHEET_DAYS
        if ((seconds > low) & (seconds < high))[is_number].all():
            for row in np.flatnonzero(is_number):
                seconds[row] = _from_days(float(seconds[row]), self._zone)
            return
        # Milli-, micro- and nanoseconds are told apart by their size.
        for unit in (1e9, 1e6, 1e3):
            in_unit = is_number & (seconds >= unit * _EARLIEST_EPOCH)
            np.divide(seconds, unit, out=seconds, where=in_unit)
            is_number = is_number & ~in_unit

    def _take_notes(self, first: float) -> None:
        if first < _EARLIEST_EPOCH and not is_date(self._first):
            self.notes.append("the times are no dates, and are taken as seconds since 1970")
        elif not (_lacks_zone(self._first) or _lacks_zone(self._last)):
            return
        elif self._named_zone is None:
            self.notes.append(
                "the times name no zone and are taken as UTC; say otherwise with --timezone"
            )
        else:
            source = "" if self._choices.zone else ", as their heading says"
            self.notes.append(f"times are taken as {self._named_zone}{source}")


def _is_ambiguous(cell: str, readings: dict[str, float]) -> bool:
    # Where dates are written with points, the day comes first.
    return readings["dmy"] != readings["mdy"] and not _DOTTED.search(cell)


def _lacks_zone(cell: str) -> bool:
    readings = _readings(cell, UTC)
    if _NUMBER in readings:
        return readings[_NUMBER] < _SPREADSHEET_DAYS[1]
    return readings != _readings(cell, timezone.max)


def _from_days(days: float, zone: tzinfo) -> float:
    since_1970 = timedelta(seconds=round((days - _SPREADSHEET_DAY_OF_1970) * 86_400))
    return (datetime(1970, 1, 1, tzinfo=zone) + since_1970).timestamp()


def _readings(cell: str, zone: tzinfo) -> dict[str, float]:
    """The time under each order of day and month that allows it, or a plain number."""
    if len(cell) > 80:
        return {}
    if compact := _COMPACT.fullmatch(cell):
        cell = f"{compact[1]}T{compact[2] or '00'}" if len(cell) != 10 else cell
    if _EPOCH.fullmatch(cell):
        return {_NUMBER: float(cell)}
    if _ISO_DATE.match(cell) and not _OTHER_CLOCK.search(cell):
        try:
            moment = datetime.fromisoformat(cell)
            return {_ANY: (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()}
        except ValueError:
            pass
    if (day := _DAY_THEN_CLOCK.fullmatch(cell)) and is_clock(day[2]):
        date = datetime.fromtimestamp(_from_days(int(day[1]), UTC), UTC)
        return _spelled_out(f"{date:%Y-%m-%d} {day[2].lower()}", zone)
    if cell.isascii() and cell.isdigit():
        return {_NUMBER: float(cell)}
    if numbers := readings_of(cell):
        return {_NUMBER: min(numbers.values())}
    return _spelled_out(cell.lower(), zone)


def _spelled_out(text: str, zone: tzinfo) -> dict[str, float]:
    since_midnight: timedelta | None = timedelta()
    text = _OTHER_CLOCK.sub(lambda clock: ":".join(filter(None, clock.groups())), text)
    if clock := _CLOCK.search(text):
        since_midnight = _time_of_day(clock)
        if (offset := _offset(clock)) is not None and since_midnight is not None:
            since_midnight, zone = since_midnight - offset, UTC
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    text = _COMPACT_DATE.sub(r"\1-\2-\3", text)
    parts = [part for part in _PART.findall(text) if not _FILLER.fullmatch(part)]
    digits = [part for part in parts if part.isascii() and part.isdigit()]
    if len(parts) != 3 or since_midnight is None:
        return {}
    dates: dict[str, tuple[str, str | int, str]] = {}
    if len(digits) == 2:
        name = anyascii(next(part for part in parts if part not in digits))
        month = MONTHS.get(name[:4]) or MONTHS.get(name[:3], 0)
        day, year = digits[::-1] if len(digits[0]) == 4 else digits
        dates[_ANY] = (year, month, day)
    elif len(digits) == 3 and len(digits[0]) == 4:
        dates[_ANY] = (digits[0], digits[1], digits[2])
    elif len(digits) == 3:
        first, second, year = digits
        dates = {"dmy": (year, second, first), "mdy": (year, first, second)}
    readings = {}
    for order, (year, month_number, day) in dates.items():
        try:
            date = datetime(_full_year(year), int(month_number), int(day), tzinfo=zone)
            readings[order] = (date + since_midnight).timestamp()
        except (ValueError, OverflowError):
            continue
    return readings


def _time_of_day(clock: re.Match[str]) -> timedelta | None:
    hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
    fraction, half = clock.group(4, 5)
    if hour > (12 if half else 24) or minute > 59 or second > 60:
        return None
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    return timedelta(hours=hour, minutes=minute, seconds=second + float(f"0.{fraction or 0}"))


def _offset(clock: re.Match[str]) -> timedelta | None:
    name, sign, hours, minutes = clock.group(6, 7, 8, 9)
    if sign:
        return int(f"{sign}1") * timedelta(hours=int(hours), minutes=int(minutes or 0))
    return timedelta(hours=HOURS_EAST.get(name, 0)) if name else None


def _full_year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year >= 70 else 2000)
