"""Finds the header of a table and works out what its columns hold."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any
from unicodedata import normalize

from agent.formats.naming import describe, is_diagnostic, split_unit, tokens_of
from agent.recordings.numbers import is_unit
from agent.recordings.times import is_time

HEADER_LINES = 60
"""How far down a header is looked for."""

_DELIMITERS = (",", ";", "\t", "|")
_DATES = ("date", "datum", "day")
_CLOCKS = ("time", "zeit", "uhrzeit")
_TIMES = (
    "last_changed",
    "timestamp",
    "time_stamp",
    "datetime",
    "date_time",
    *_CLOCKS,
    *_DATES,
    "last_updated",
    "created_at",
    "ts",
    "tst",
    "epoch",
    "time_utc",
    "timestamp_utc",
)
_DEVICES = (
    "entity_id",
    "device",
    "device_id",
    "device_name",
    "entity",
    "sensor",
    "sensor_id",
    "node",
    "name",
)
_QUANTITIES = ("quantity", "field", "measurement", "metric", "variable", "parameter")
_VALUES = ("value", "state", "reading")
_UNITS = ("unit", "unit_of_measurement")
# Home Assistant adds these columns for thermostats and humidifiers.
_ATTRIBUTES = {"current_temperature": "temperature", "current_humidity": "humidity"}
_ENTITY = re.compile(r"(?:binary_)?sensor\.(\w+)")
_QUALIFIED = re.compile(r"(.*\S)\s*[./:]\s*([^\W\d][^./:]*)")
_WORD_BREAK = re.compile(r"[ _-]+")
_WRAPPED = re.compile(r'="(.*)"|\'(.*)', re.DOTALL)

Series = tuple[str, str]
"""A device, and the key under which it reports: `temperature` or `temperature [°F]`."""


@dataclass(frozen=True)
class Columns:
    """The header's place, and the index of each role."""

    delimiter: str
    line: int
    names: list[str]
    time: tuple[int, ...]
    """One column, or a date and a time of day."""
    device: int | None
    quantity: int | None
    value: int | None
    unit: int | None
    measured: dict[int, str]
    """The columns that are named after what they measure."""
    entities: bool
    """Whether the devices are Home Assistant's entities."""

    def time_of(self, row: Sequence[str]) -> str:
        return " ".join([row[index] for index in self.time]).strip()

    def cells_of(self, row: Sequence[str]) -> Iterator[tuple[Series | None, str]]:
        """Yield each value of a row with its series; None where it is not a measurement."""
        device = None if self.device is None else row[self.device]
        if self.value is not None:
            quantity = "" if self.quantity is None else row[self.quantity]
            unit = "" if self.unit is None else row[self.unit]
            unit = unit or split_unit(self.names[self.value])[1]
            yield _long_series(device, quantity, unit, self.entities), row[self.value]
        for index, name in self.measured.items():
            if row[index]:
                yield _wide_series(device, name), row[index]


def clean(cell: str) -> str:
    """Take off padding, and the marks with which spreadsheets keep text from being converted."""
    cell = cell.strip().strip("\ufeff\u200b\x1a\0")
    if not cell.isascii():
        cell = normalize("NFC", cell)
    if cell.startswith(("=", "'")) and (wrapped := _WRAPPED.fullmatch(cell)):
        return (wrapped[1] or wrapped[2] or "").removesuffix("'")
    return cell


def find_columns(lines: Sequence[str]) -> Columns | None:
    """Find a row of names with times below it. A title or notes may stand above."""
    candidates = []
    for delimiter in _DELIMITERS:
        rows = [_split(line, delimiter) for line in lines]
        for index, names in enumerate(rows):
            below = [row for row in rows[index + 1 :] if any(row)][:3]
            if sum(map(bool, names)) < 2 or any(is_time(name) for name in names[:1]):
                continue
            columns, is_named = _assign(delimiter, index + 1, names)
            if _holds_units(units := rows[index + 1 : index + 2], columns):
                columns, _ = _assign(delimiter, index + 2, _with_units(names, units[0]))
                below = below[1:]
            timed = [
                len(row) > max(columns.time) and sum(map(bool, row)) > 1
                and is_time(columns.time_of(row))
                for row in below
            ]  # fmt: skip
            if any(timed) and not is_time(columns.time_of(names)):
                candidates.append(((is_named, timed[0], sum(map(bool, names)), -index), columns))
            if any(timed) and timed[0]:
                break
    return max(candidates, key=lambda pair: pair[0])[1] if candidates else None


def _holds_units(rows: list[list[str]], columns: Columns) -> bool:
    """Data loggers put the units in a second row of the header."""
    return any(
        len(row) == len(columns.names)
        and not is_time(columns.time_of(row))
        and any(cell and is_unit(cell.strip("()[]")) for cell in row)
        for row in rows
    )


def _with_units(names: list[str], units: list[str]) -> list[str]:
    return [
        f"{name} [{unit.strip('()[]')}]" if name and unit else name
        for name, unit in zip(names, units, strict=True)
    ]


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return [clean(cell) for cell in next(csv.reader([line], **dialect(delimiter)), [])]
    except csv.Error:
        return []


def dialect(delimiter: str) -> dict[str, Any]:
    return {"delimiter": delimiter, "skipinitialspace": True}


def _assign(delimiter: str, line: int, names: list[str]) -> tuple[Columns, bool]:
    plain = ["_".join(tokens_of(split_unit(name)[0])) for name in names]

    def place(choices: Sequence[str]) -> int | None:
        return next((plain.index(choice) for choice in choices if choice in plain), None)

    date, clock, named = place(_DATES), place(_CLOCKS), place(_TIMES)
    time = (named or 0,) if date is None or clock is None else (date, clock)
    device, quantity, value = place(_DEVICES), place(_QUANTITIES), place(_VALUES)
    entities = device is not None and plain[device] in ("entity_id", "entity")
    if value is not None and plain[value] == "state" and not entities and len(names) > 3:
        value = value if quantity is not None else None
    if value is not None and (device is not None or quantity is not None):
        measured = {plain.index(name): word for name, word in _ATTRIBUTES.items() if name in plain}
    else:
        value = None
        taken = (*time, device)
        measured = {
            index: name
            for index, name in enumerate(names)
            if name and index not in taken and plain[index] not in (*_TIMES, "index", "no", "row")
        }
    columns = Columns(
        delimiter, line, names, time, device, quantity, value, place(_UNITS), measured, entities
    )
    return columns, named is not None


@lru_cache(maxsize=4096)
def _long_series(device: str | None, quantity: str, unit: str, entities: bool) -> Series | None:
    if device is None:
        return _wide_series(None, f"{quantity} [{unit}]" if unit else quantity)
    entity = _ENTITY.fullmatch(device)
    if entities and not quantity and "." in device and entity is None:
        return None  # a light, a switch or a thermostat's mode
    word = quantity or (entity[1] if entity else device)
    return _series(device, f"{word} [{unit}]" if unit else word)


@lru_cache(maxsize=4096)
def _wide_series(device: str | None, header: str) -> Series | None:
    if device is not None:
        return _series(device, header)
    name, unit = split_unit(header)
    device, word = _split_name(name)
    return _series(device, f"{word} [{unit}]" if unit else word)


def _series(device: str, key: str) -> Series | None:
    return None if not device or not key or is_diagnostic(key) else (device, key)


def _split_name(name: str) -> tuple[str, str]:
    """Take a device and a measurement out of one name.

    >>> _split_name("hall/north.humidity"), _split_name("Living room power factor")
    (('hall/north', 'humidity'), ('Living room', 'power factor'))
    """
    if entity := _ENTITY.fullmatch(name):
        return name, entity[1]
    if qualified := _QUALIFIED.fullmatch(name):
        return qualified[1], qualified[2]
    whole = describe(name)
    if whole.certain and not is_diagnostic(name):
        for gap in reversed(list(_WORD_BREAK.finditer(name))):
            word = name[gap.end() :]
            if gap.start() and describe(word).named(name) == whole:
                return name[: gap.start()], word
    return name, name
