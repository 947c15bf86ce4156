"""Works out what each column of a table holds, from its heading and its cells."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from agent.formats.naming import is_diagnostic
from agent.recordings.description import LeftOut
from agent.recordings.headings.parser import plain_name, read_heading
from agent.recordings.headings.places import split_place
from agent.recordings.headings.translation import gloss_of, quantity_of, with_unit
from agent.recordings.headings.units import DURATIONS
from agent.recordings.message import RecordingError
from agent.recordings.parsing.numbers import form_of, is_failed, is_number, is_text
from agent.recordings.parsing.times import is_clock, is_date
from agent.recordings.tables.cells import ABSENT, Cells
from agent.recordings.tables.grid import Grid
from agent.recordings.tables.header import MAX_HEADING_LENGTH
from agent.recordings.tables.unit_columns import is_unit_cell, is_unit_heading

# In each list, an earlier name outranks a later one.
DEVICES = (
    "entity_id", "statistic_id", "device", "device_id", "device_name", "entity", "sensor",
    "sensor_id", "sensor_name", "node", "node_id", "serial", "serial_number", "mac", "mac_address",
)  # fmt: skip
PLACES = (
    "room", "location", "place", "position", "area", "zone", "site", "station", "probe", "channel",
    "label", "id", "host", "tags",
)  # fmt: skip
"""Names of columns that tell series apart if they hold text; as numbers, they may be readings."""
SUBJECTS = ("measurement", "series", "metric", "name", "topic")
"""Names of columns whose cells may name a device, a quantity, both, or a unit."""
QUANTITY_HEADINGS = ("quantity", "field", "variable", "parameter")
_VALUES = ("value", "state", "reading")
# Home Assistant adds these columns for thermostats and humidifiers.
_ATTRIBUTES = {"current_temperature": "temperature", "current_humidity": "humidity"}
_COUNTER = re.compile(r"|no|nr|n|index|row|line|record|entry_id|unnamed_0")
_BOOKKEEPING = re.compile(
    r"result|table|domain|start|stop|lat(?:itude)?|long?(?:itude)?|elevation|interval|location"
    r"|year|month|day|hour|minute|second"
)
_SETTING = re.compile(r"(?:^|_)(?:set_(?:temp|point|hum)|(?:mode|setting|program|event)$)")
MAX_COUNTED_ROWS = 100_000
_FEWEST_COUNTED = 4  # rows; three readings in a row rise by one often enough

NO_MEASUREMENT = "a setting, a run time or a device's own health"
NO_NUMBER = "never holds a number"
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
    units: list[int] = field(default_factory=list)
    """The columns that give units."""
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
        return self.label((*SUBJECTS, "statistic_id")) is not None or "_value" in self.names

    def units_of(self, column: int) -> list[tuple[int, bool]]:
        """The columns that may give a column's unit, and whether each can be about no other."""
        headings = [self.names[unit] for unit in self.units]
        if len(set(headings)) < len(headings):
            return [(column + 1, True)] if column + 1 in self.units else []
        is_own = self.value is not None or len(self.measured) == 1
        return [(unit, is_own) for unit in self.units]


def is_measurement(name: str, unit: str) -> bool:
    return not (
        is_diagnostic(with_unit(name, unit))
        or is_diagnostic(with_unit(gloss_of(name, unit), unit))
        or _SETTING.search(plain_name(name))
        or unit.lower() in DURATIONS
    )


def names_things(heading: str) -> bool:
    """Say whether a column with this heading may name devices, places or quantities."""
    return _plain(heading) in (*DEVICES, *PLACES, *SUBJECTS, *QUANTITY_HEADINGS, "table")


def renamed(heading: str, new_headings: Mapping[str, str]) -> str:
    matches = (new for old, new in new_headings.items() if old.casefold() == heading.casefold())
    return next(matches, heading)


def assign_columns(grid: Grid, new_headings: Mapping[str, str]) -> Columns:
    for old in new_headings:
        if old.casefold() not in map(str.casefold, grid.names):
            known = ", ".join(map(repr, grid.names))
            raise RecordingError(f"--column names {old!r}, but the columns are {known:.600}")
    names = [renamed(name, new_headings) for name in grid.names]
    columns = Columns(names)
    rest = {}
    for index, cells in grid.columns.items():
        name = _plain(names[index])
        if is_unit_heading(names[index]) and not cells.is_varied and _gives_units(cells):
            columns.units.append(index)
        elif name in (*DEVICES, *SUBJECTS, *QUANTITY_HEADINGS) or (
            name in (*PLACES, "unit") and _names_places(cells, name)
        ):
            columns.labels[index] = "place" if name == "unit" else name
        else:
            rest[index] = name
    if not {"value", "state", "reading"}.isdisjoint(rest.values()):
        for index in [index for index in rest if _names_quantities(grid.columns[index])]:
            columns.labels[index] = "quantity"
            del rest[index]
    columns.value = _value_column(columns, rest)
    # Home Assistant's statistics give a total as `state`, and any other sensor as `mean`.
    second_value = "mean" if columns.label(["statistic_id"]) is not None else None
    for index, name in rest.items():
        if index == columns.value or name == second_value:
            columns.measured[index] = names[index]
        elif columns.value is not None and name in _ATTRIBUTES:
            columns.measured[index] = _ATTRIBUTES[name]
        elif not (texts := grid.distinct(index)):
            if name:
                columns.left_out.append(LeftOut(names[index], "empty"))
        elif reason := _why_left_out(grid, index, names[index], name, texts):
            columns.left_out.append(LeftOut(grid.names[index] or f"column {index + 1}", reason))
        elif any(map(is_text, texts)) and not _holds_readings(names[index], texts):
            columns.texts.append(index)
        elif columns.value is None:
            columns.measured[index] = names[index]
        else:
            columns.texts.append(index)
    return columns


def _plain(heading: str) -> str:
    return plain_name(read_heading(heading).name or re.sub(r"[(\[].*", "", heading))


def _gives_units(cells: Cells) -> bool:
    """A `unit` may also be an appliance or a flat, and `Outdoor unit` its temperature."""
    texts = [text for text in cells.distinct() if not is_failed(text)]
    return not texts or 2 * sum(map(is_unit_cell, texts)) >= len(texts)


def _names_places(cells: Cells, name: str) -> bool:
    texts, rows = cells.distinct(), len(cells.codes)
    if cells.is_varied:
        return False
    if name in ("id", "room", "station", "probe", "unit") and not any(map(is_text, texts)):
        return 0 < 2 * len(texts) <= rows  # these number things, or else the rows
    return any(map(is_text, texts)) and (name != "id" or len(texts) < rows)


def _names_quantities(cells: Cells) -> bool:
    """Say whether a column such as `type` holds the words for quantities, whatever its heading."""
    texts = cells.distinct()
    if cells.is_varied or not texts or not all(map(is_text, texts)):
        return False
    headings = (read_heading(text[:MAX_HEADING_LENGTH]) for text in texts)
    named = sum(bool(quantity_of(h.name)) and not split_place(h.name, "").where for h in headings)
    return 2 * named >= len(texts)


def _value_column(columns: Columns, rest: dict[int, str]) -> int | None:
    for choice in _VALUES if columns.labels or len(columns.units) == 1 else ():
        for index in (index for index, name in rest.items() if name == choice):
            # Beside columns named after quantities, `state` or `value` is only one more of them.
            if columns.label(
                ("entity_id", "statistic_id", "entity", *QUANTITY_HEADINGS)
            ) is not None or not any(map(quantity_of, rest.values())):
                return index
    return None


def _why_left_out(grid: Grid, index: int, heading: str, plain: str, cells: list[str]) -> str:
    name, unit, *_ = read_heading(heading)
    is_named = bool(unit or quantity_of(name) or not split_place(name, unit).where)
    if not heading and grid.names[index]:
        return "--column"
    if not (heading or _counts_rows(grid, index)):
        return "no heading"
    if not (plain or unit) or (plain and _COUNTER.fullmatch(plain)):
        return "a row counter"
    if not is_named and _counts_rows(grid, index):
        return "a row counter"
    is_time = not is_number(cells[0]) and (is_date(cells[0]) or is_clock(cells[0]))
    if is_time or _BOOKKEEPING.fullmatch(plain):
        return "no measurement"
    if all(map(is_failed, cells)):
        return NO_NUMBER
    return "" if is_measurement(name, unit) else NO_MEASUREMENT


def _counts_rows(grid: Grid, column: int) -> bool:
    cells = grid.columns[column]
    rows = np.flatnonzero(cells.codes[:MAX_COUNTED_ROWS] > ABSENT)
    numbers = np.array([form_of(text)[1] for text in cells.texts])[cells.codes[rows]]
    if cells.numbers is not None:
        numbers = np.where(np.isnan(cells.numbers[rows]), numbers, cells.numbers[rows])
    if len(numbers) < _FEWEST_COUNTED or np.isnan(numbers).any():
        return False
    # Rows may have been deleted, or listed newest first.
    steps = np.diff(numbers if numbers[0] < numbers[-1] else numbers[::-1])
    is_counting = steps.min() > 0 and np.median(steps) == 1
    # Elsewhere than in front, only the start tells a counter from a room that warms up.
    return bool(is_counting) and (column == 0 or bool(numbers.min() <= 1))


def _holds_readings(heading: str, cells: list[str]) -> bool:
    """Say whether text among these cells is a slip. `off` among `heat` and `cool` is no reading."""
    name, unit, *_ = read_heading(heading)
    return quantity_of(name, unit) is not None or 2 * sum(map(is_number, cells)) >= len(cells)
