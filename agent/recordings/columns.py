"""Works out what each column of a table holds, from its heading and its cells."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from agent.formats.naming import is_diagnostic, tokens_of
from agent.recordings.description import LeftOut
from agent.recordings.grid import EMPTY, Grid
from agent.recordings.headings import keyed, quantity_of, read_heading, split_place
from agent.recordings.message import RecordingError
from agent.recordings.numbers import is_number, is_text
from agent.recordings.times import is_date
from agent.recordings.units import DURATIONS
from agent.released import former_names

# In each list, an earlier name outranks a later one.
DEVICES = (
    "entity_id", "device", "device_id", "device_name", "entity", "sensor", "sensor_id",
    "sensor_name", "node", "node_id", "serial", "serial_number", "mac",
)  # fmt: skip
PLACES = (
    "room", "location", "place", "position", "area", "zone", "site", "station", "probe", "channel",
    "label", "id", "host", "tags",
)  # fmt: skip
"""Names of columns that tell series apart if they hold text; as numbers, they may be readings."""
SUBJECTS = ("measurement", "series", "metric", "name", "topic")
"""Names of columns whose cells may name a device, a quantity, both, or a unit."""
QUANTITY_HEADINGS = ("quantity", "field", "variable", "parameter")
UNITS = ("unit", "units", "unit_of_measurement")
_VALUES = ("value", "state", "reading")
# Home Assistant adds these columns for thermostats and humidifiers.
_ATTRIBUTES = {"current_temperature": "temperature", "current_humidity": "humidity"}
_COUNTER = re.compile(r"|no|nr|n|index|row|line|record|entry_id|unnamed_0")
_BOOKKEEPING = re.compile(r"result|table|domain|start|stop|lat(?:itude)?|lon(?:gitude)?|elevation")
_SETTING = re.compile(r"(?:^|_)(?:set_(?:temp|point|hum)|(?:mode|setting|program|event)$)")
_FEWEST_COUNTED = 4  # rows; three readings in a row rise by one often enough

NO_MEASUREMENT = "a setting, a run time or a device's own health"
TEXT = "text"


@dataclass
class Columns:
    """The role of each column, by its index."""

    names: list[str]
    value: int | None = None
    """Set where one column holds the values of all series."""
    measured: dict[int, str] = field(default_factory=dict)
    """The columns of values, with their headings."""
    labels: dict[int, str] = field(default_factory=dict)
    """The columns that say which series a row belongs to, with their plain names."""
    texts: list[int] = field(default_factory=list)
    """Other columns of text, which may yet prove to be labels."""
    left_out: list[LeftOut] = field(default_factory=list)

    def label(self, choices: Sequence[str]) -> int | None:
        """The label with the best of some names."""
        by_name = {name: index for index, name in reversed(self.labels.items())}
        return next((by_name[choice] for choice in choices if choice in by_name), None)

    @property
    def is_from_database(self) -> bool:
        """Databases and dashboards name series, and fill the times at which these had no data."""
        return self.label(SUBJECTS) is not None or "_value" in self.names


def plain_name(heading: str) -> str:
    return "_".join(tokens_of(heading))


def is_measurement(name: str, unit: str) -> bool:
    return not (
        is_diagnostic(keyed(name, unit))
        or _SETTING.search(plain_name(name))
        or unit.lower() in DURATIONS
    )


def assign_columns(grid: Grid, time: Sequence[int], renamed: Mapping[str, str]) -> Columns:
    names = _renamed(grid.names, renamed)
    columns = Columns(names)
    plain = {
        index: plain_name(read_heading(name).name or re.sub(r"[(\[].*", "", name))
        for index, name in enumerate(names)
        if index not in time
    }
    for index, name in plain.items():
        if name in (*DEVICES, *SUBJECTS, *QUANTITY_HEADINGS, *UNITS) or (
            name in PLACES and _names_places(grid, index, name)
        ):
            columns.labels[index] = name
    rest = {index: name for index, name in plain.items() if index not in columns.labels}
    columns.value = _value_column(columns, rest)
    for index, name in rest.items():
        if index == columns.value:
            columns.measured[index] = names[index]
        elif columns.value is not None and name in _ATTRIBUTES:
            columns.measured[index] = _ATTRIBUTES[name]
        elif not (cells := grid.distinct(index)):
            if name:
                columns.left_out.append(LeftOut(names[index], "empty"))
        elif reason := _why_left_out(grid, index, names[index], name, cells):
            columns.left_out.append(LeftOut(grid.names[index] or f"column {index + 1}", reason))
        elif any(map(is_text, cells)) and not _holds_readings(names[index], cells):
            columns.texts.append(index)
        elif columns.value is None:
            columns.measured[index] = names[index]
        else:
            columns.texts.append(index)
    return columns


def _renamed(names: list[str], renamed: Mapping[str, str]) -> list[str]:
    new = {old.casefold(): name for old, name in renamed.items()}
    for old in renamed:
        if old.casefold() not in map(str.casefold, names):
            raise RecordingError(
                f"--column names {old!r}, but the columns are {', '.join(map(repr, names)):.600}"
            )
    return [new.get(name.casefold(), name) for name in names]


def _names_places(grid: Grid, index: int, name: str) -> bool:
    cells = grid.distinct(index)
    if name in ("id", "room", "station", "probe") and not any(map(is_text, cells)):
        return 0 < 2 * len(cells) <= len(grid.cells)  # these number things, or else the rows
    return any(map(is_text, cells)) and (name != "id" or len(cells) < len(grid.cells))


def _value_column(columns: Columns, rest: dict[int, str]) -> int | None:
    for choice in _VALUES if columns.labels else ():
        for index in (index for index, name in rest.items() if name == choice):
            # Beside columns named after quantities, `state` or `value` is only one more of them.
            if columns.label(("entity_id", "entity", *QUANTITY_HEADINGS)) is not None or not any(
                map(quantity_of, rest.values())
            ):
                return index
    return None


def _why_left_out(grid: Grid, index: int, heading: str, plain: str, cells: list[str]) -> str:
    name, unit, _ = read_heading(heading)
    is_named = bool(unit or quantity_of(name) or not split_place(name, unit)[0])
    if not heading and grid.names[index]:
        return "--column"
    if not (heading or _counts_rows(grid, index)):
        return "no heading"
    if not (plain or unit) or (plain and _COUNTER.fullmatch(plain)):
        return "a row counter"
    if not is_named and _counts_rows(grid, index):
        return "a row counter"
    if _BOOKKEEPING.fullmatch(plain) or (not is_number(cells[0]) and is_date(cells[0])):
        return "no measurement"
    return "" if is_measurement(name, unit) else NO_MEASUREMENT


def _counts_rows(grid: Grid, column: int) -> bool:
    codes = grid.cells[:, column]
    try:
        numbers = [float(grid.texts[code]) for code in codes[codes != EMPTY].tolist()]
    except ValueError:
        return False
    # Rows may have been deleted, or listed newest first.
    steps = np.diff(numbers if numbers[0] < numbers[-1] else numbers[::-1])
    is_counting = len(numbers) >= _FEWEST_COUNTED and steps.min() > 0 and np.median(steps) == 1
    # Elsewhere than in front, only the start tells a counter from a room that warms up.
    return bool(is_counting) and (column == 0 or min(numbers) <= 1)


def _holds_readings(heading: str, cells: list[str]) -> bool:
    """Say whether text among these cells is a slip. `off` among `heat` and `cool` is no reading."""
    name, unit, _ = read_heading(heading)
    return quantity_of(name, unit) is not None or 2 * sum(map(is_number, cells)) >= len(cells)


__getattr__ = former_names(__name__)
