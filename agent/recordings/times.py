"""Cells of a table as epoch seconds, however the date is spelled. A time with no zone is UTC."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Literal

from agent.recordings.message import LAST_SECOND, TableError
from agent.recordings.numbers import readings_of

DateOrder = Literal["dmy", "mdy"]

_CLOCK = re.compile(
    r"(?<![0-9])([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]+))?)?\s*(?:([ap])\.?m\b\.?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:([+-])([0-9]{1,2}):?([0-9]{2})?(?![0-9/.-]))?(?:\s*(?:utc|\(.*\)))?"
)
_PART = re.compile(r"[0-9]+|[^\W0-9_]+")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTH = {name: number for number, name in enumerate(_MONTHS.split(), 1)}
_FILLER = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|t|at|of|st|nd|rd|th|[年月日]")
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}|(?:19|20)[0-9]{6}T")
_COMPACT = re.compile(r"((?:19|20)[0-9]{6})[ _-]?([0-9]{6}|[0-9]{4})?")
_DOTTED = re.compile(r"[0-9]\. ?[0-9]{1,2}\. ?[0-9]")
_ROUNDED = re.compile(r"[0-9][.,][0-9]{1,8}[eE]\+?(?:09|9|1[0-9])")
_SPREADSHEET_DAYS = (20_000, 80_000)  # 1954 to 2119
_SPREADSHEET_DAY_OF_1970 = 25_569
_ANY = "any"
_NUMBER = "number"


def is_time(cell: str) -> bool:
    return bool(_readings(cell))


def read_times(cells: Mapping[str, int], order: DateOrder | None) -> list[float | None]:
    """Read distinct cells, each given with its first line; None where one is no time.

    A date such as 01/02/2026 takes the order that the rest of the file shows.
    """
    parsed = [_readings(cell) for cell in cells]
    shown: dict[str, str] = {}
    for cell, readings in zip(cells, parsed, strict=True):
        if len(readings) == 1 and (only := next(iter(readings))) in ("dmy", "mdy"):
            shown.setdefault(only, cell)
        elif _NUMBER in readings and _ROUNDED.fullmatch(cell):
            raise TableError(
                cells[cell],
                f"the time {cell!r} has lost digits, as happens in a spreadsheet; export it "
                "again with the column formatted as a whole number or a date",
            )
    if order is None and len(shown) == 2:
        raise TableError(
            max(cells[cell] for cell in shown.values()),
            f"{shown['dmy']!r} has the day first but {shown['mdy']!r} the month; make the dates "
            "alike, or choose with --date-order dmy or --date-order mdy",
        )
    chosen = order or "".join(shown)
    numbers = [readings[_NUMBER] for readings in parsed if _NUMBER in readings]
    low, high = _SPREADSHEET_DAYS
    in_days = bool(numbers) and low < min(numbers) and max(numbers) < high
    # Among dates, a plain number is a footer or a slip, not a time.
    numbers_count = 2 * len(numbers) >= sum(map(bool, parsed))
    times: list[float | None] = []
    for (cell, line), readings in zip(cells.items(), parsed, strict=True):
        if _NUMBER in readings:
            times.append(_from_number(readings[_NUMBER], in_days) if numbers_count else None)
        elif _ANY in readings or not readings:
            times.append(readings.get(_ANY))
        elif chosen or _DOTTED.search(cell):
            # Where dates are written with points, the day comes first.
            times.append(readings.get(chosen or "dmy"))
        elif readings["dmy"] == readings["mdy"]:
            times.append(readings["dmy"])
        else:
            raise TableError(
                line,
                f"the date {cell!r} is ambiguous: the day or the month may come first; say which "
                "with --date-order dmy or --date-order mdy",
            )
    return [time if time is not None and 0 <= time <= LAST_SECOND else None for time in times]


def _from_number(number: float, in_days: bool) -> float:
    if in_days:
        return float(round((number - _SPREADSHEET_DAY_OF_1970) * 86_400))
    # Milli-, micro- and nanoseconds are told apart by their size.
    return number / next((unit for unit in (1e9, 1e6, 1e3) if number >= unit * 1e8), 1.0)


def _readings(cell: str) -> dict[str, float]:
    """The time under each order of day and month that allows it, or a plain number."""
    if len(cell) > 80:
        return {}
    if compact := _COMPACT.fullmatch(cell):
        cell = f"{compact[1]}T{compact[2] or '00'}" if len(cell) != 10 else cell
    if _ISO_DATE.match(cell):
        try:
            moment = datetime.fromisoformat(cell)
            return {_ANY: (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()}
        except ValueError:
            pass
    if cell.isascii() and cell.isdigit():
        return {_NUMBER: float(cell)}
    if numbers := readings_of(cell):
        return {_NUMBER: min(numbers.values())}
    return _spelled_out(cell.lower())


def _spelled_out(text: str) -> dict[str, float]:
    since_midnight: timedelta | None = timedelta()
    if clock := _CLOCK.search(text):
        since_midnight = _time_of_day(clock)
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    parts = [part for part in _PART.findall(text) if not _FILLER.fullmatch(part)]
    digits = [part for part in parts if part.isascii() and part.isdigit()]
    if len(parts) != 3 or since_midnight is None:
        return {}
    dates: dict[str, tuple[str, str | int, str]] = {}
    if len(digits) == 2:
        month = _MONTH.get(next(part for part in parts if part not in digits)[:3], 0)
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
            date = datetime(_full_year(year), int(month_number), int(day), tzinfo=UTC)
            readings[order] = (date + since_midnight).timestamp()
        except (ValueError, OverflowError):
            continue
    return readings


def _time_of_day(clock: re.Match[str]) -> timedelta | None:
    hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
    fraction, half, sign, zone_hours, zone_minutes = clock.group(4, 5, 6, 7, 8)
    if hour > (12 if half else 24) or minute > 59 or second > 60:
        return None
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    zone = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
    local = timedelta(hours=hour, minutes=minute, seconds=second + float(f"0.{fraction or 0}"))
    return local + zone if sign == "-" else local - zone


def _full_year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year >= 70 else 2000)
