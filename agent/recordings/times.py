"""Cells of a table as epoch seconds, however the date is spelled.

python-dateutil does not serve here, because it guesses: it reads 21.5 as a day of this month, swaps
day and month against the order that it is given, and takes GMT+0100 to be west of Greenwich.
"""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

from agent.recordings.choices import Choices, DateOrder
from agent.recordings.message import LAST_SECOND, TableError
from agent.recordings.numbers import readings_of
from agent.recordings.zones import HOURS_EAST, zone_in

_ZONES = "|".join(HOURS_EAST)
_CLOCK = re.compile(
    r"(?<![0-9])([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]+))?)?\s*(?:([ap])\.?m\b\.?)?"
    rf"\s*(z|{_ZONES})?\s*(?:([+-])([0-9]{{1,2}}):?([0-9]{{2}})?(?![0-9/.-]))?"
    rf"(?:\s*(?:{_ZONES}|\(.*\)))?"
)
_PART = re.compile(r"[0-9]+|[^\W0-9_]+")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTH = {name: number for number, name in enumerate(_MONTHS.split(), 1)}
_FILLER = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|t|at|of|st|nd|rd|th|[年月日]")
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}|(?:19|20)[0-9]{6}T")
_COMPACT = re.compile(r"((?:19|20)[0-9]{6})[ _-]?([0-9]{6}|[0-9]{4})?")
_DAY_THEN_CLOCK = re.compile(r"([2-7][0-9]{4})(?:[.,]0+)? (.+)")  # a spreadsheet's day number
_DOTTED = re.compile(r"[0-9]\. ?[0-9]{1,2}\. ?[0-9]")
_ROUNDED = re.compile(r"[0-9][.,][0-9]{1,8}[eE]\+?(?:09|9|1[0-9])")
_SPREADSHEET_DAYS = (20_000, 80_000)  # 1954 to 2119
_SPREADSHEET_DAY_OF_1970 = 25_569
_EARLIEST_EPOCH = 1e8  # 1973; a smaller number counts rows, or seconds since a start
_PATTERN = re.compile(r"\b(?:(d)d?\W+m{1,3}|mm?\W+dd?)\W+yy", re.IGNORECASE)
_ANY = "any"
_NUMBER = "number"


class Times(NamedTuple):
    seconds: list[float | None]
    notes: list[str]


def is_time(cell: str) -> bool:
    """Say whether a cell can be a time, as any number can."""
    return bool(_readings(cell, UTC))


def is_date(cell: str) -> bool:
    """Say whether a cell looks like a time without a heading that says so."""
    readings = _readings(cell, UTC)
    return bool(readings) and readings.get(_NUMBER, _EARLIEST_EPOCH) >= _EARLIEST_EPOCH


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(cell.lower()) is not None


def read_time_column(cells: Mapping[str, int], heading: str, choices: Choices) -> Times:
    """Like `read_times`, with the zone and the order of day and month that a heading gives."""
    pattern, zone = _PATTERN.search(heading), choices.zone or zone_in(heading)
    usual: DateOrder | None = None if pattern is None else "dmy" if pattern[1] else "mdy"
    seconds = read_times(cells, choices.date_order, zone or UTC, usual)
    read = [(cell, time) for cell, time in zip(cells, seconds, strict=True) if time is not None]
    notes = []
    if read and read[0][1] < _EARLIEST_EPOCH and not is_date(read[0][0]):
        notes.append("the times are no dates, and are taken as seconds since 1970")
    elif any(_lacks_zone(cell) for cell, _ in read[:1] + read[-1:]):
        notes.append(
            f"times are taken as {zone}" + ("" if choices.zone else ", as their heading says")
            if zone
            else "the times name no zone and are taken as UTC; say otherwise with --timezone"
        )
    return Times(seconds, notes)


def read_times(
    cells: Mapping[str, int],
    order: DateOrder | None,
    zone: tzinfo = UTC,
    usual: DateOrder | None = None,
) -> list[float | None]:
    """Read distinct cells, each given with its first line; None where one is no time.

    A date such as 01/02/2026 takes the order that the rest of the file shows, or else the `usual`
    one. `zone` is that of the times which name none.
    """
    parsed = [_readings(cell, zone) for cell in cells]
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
    chosen = order or "".join(shown) or usual
    numbers = [readings[_NUMBER] for readings in parsed if _NUMBER in readings]
    low, high = _SPREADSHEET_DAYS
    in_days = bool(numbers) and low < min(numbers) and max(numbers) < high
    # Among dates, a plain number is a footer or a slip, not a time.
    numbers_count = 2 * len(numbers) >= sum(map(bool, parsed))
    times: list[float | None] = []
    for (cell, line), readings in zip(cells.items(), parsed, strict=True):
        if _NUMBER in readings:
            number = readings[_NUMBER]
            time = _from_days(number, zone) if in_days else _from_epoch(number)
            times.append(time if numbers_count else None)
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


def _lacks_zone(cell: str) -> bool:
    readings = _readings(cell, UTC)
    if _NUMBER in readings:
        return readings[_NUMBER] < _SPREADSHEET_DAYS[1]
    return readings != _readings(cell, timezone.max)


def _from_days(days: float, zone: tzinfo) -> float:
    since_1970 = timedelta(seconds=round((days - _SPREADSHEET_DAY_OF_1970) * 86_400))
    return (datetime(1970, 1, 1, tzinfo=zone) + since_1970).timestamp()


def _from_epoch(number: float) -> float:
    # Milli-, micro- and nanoseconds are told apart by their size.
    units = (unit for unit in (1e9, 1e6, 1e3) if number >= unit * _EARLIEST_EPOCH)
    return number / next(units, 1.0)


def _readings(cell: str, zone: tzinfo) -> dict[str, float]:
    """The time under each order of day and month that allows it, or a plain number."""
    if len(cell) > 80:
        return {}
    if compact := _COMPACT.fullmatch(cell):
        cell = f"{compact[1]}T{compact[2] or '00'}" if len(cell) != 10 else cell
    if _ISO_DATE.match(cell):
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
    if clock := _CLOCK.search(text):
        since_midnight = _time_of_day(clock)
        if (offset := _offset(clock)) is not None and since_midnight is not None:
            since_midnight, zone = since_midnight - offset, UTC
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
