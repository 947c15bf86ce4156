"""CSV histories as messages, with an account of how they were read."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import msgspec
import numpy as np

from agent.formats import Inputs
from agent.formats.naming import describe, tokens_of
from agent.formats.native import TABLE_OFFLINE, TABLE_PREFIX
from agent.formats.quantities import plain_unit
from agent.recordings.choices import Choices
from agent.recordings.columns import NO_MEASUREMENT, is_measurement
from agent.recordings.description import Description, LeftOut, SeriesDescription
from agent.recordings.header import Header
from agent.recordings.headings import ENTITY, keyed, quantity_of
from agent.recordings.inference import settle_units
from agent.recordings.message import Message, RecordingError, TableError
from agent.recordings.numbers import Special
from agent.recordings.samples import Samples, numbers_of, read_samples
from agent.recordings.series import Series
from agent.recordings.spellings import join_spellings
from agent.recordings.stated import Stated, notes_on
from agent.vocabulary import Kind
from agent.wording import counted, listing

_CHUNK = 65_536


class Table:
    """A whole table in memory, since its rows may come in any order.

    Raises `TableError` where it cannot be read without guessing.
    """

    def __init__(
        self,
        header: Header,
        lines: Iterable[bytes],
        choices: Choices,
        inputs: Inputs,
        on_bad: Callable[[int, str], None],
    ) -> None:
        self.progress = 0.0
        samples = read_samples(header, islice(_decoded(lines), header.line, None), choices, on_bad)
        join_spellings(samples)
        _drop_other_series(samples)
        _drop_text(samples, on_bad)
        _rename_states(samples)
        _part_by_unit(samples)
        self._values = [value.content for value in samples.values]
        self.description, self._keys = _described(samples, choices, Stated(inputs))
        # Ties go by name, so that the order of rows and columns does not matter.
        names = [(one.device, one.field) for one in samples.series]
        rank = {name: place for place, name in enumerate(sorted(set(names)))}
        ranks = np.array([rank[name] for name in names], dtype=np.intp)
        rows = samples.rows
        self._rows = rows[np.lexsort((rows["line"], ranks[rows["series"]], rows["time"]))]

    def __iter__(self) -> Iterator[Message]:
        """One message for each device and time, in order of time."""
        current: tuple[float, str] | None = None
        report: dict[str, object] = {}
        for start in range(0, len(self._rows), _CHUNK):
            self.progress = start / len(self._rows)
            for time, _, series, cell in self._rows[start : start + _CHUNK].tolist():
                device, key = self._keys[series]
                if (time, device) != current or key in report:
                    if current:
                        yield _message(*current, report)
                    current, report = (time, device), {}
                report[key] = self._values[cell]
        if current:
            yield _message(*current, report)
        self.progress = 1.0


def _drop_other_series(samples: Samples) -> None:
    is_kept = np.ones(len(samples.series), dtype=bool)
    for number, one in enumerate(samples.series):
        if one.is_entity and one.field == one.device and "." in one.device:
            left_out = LeftOut(one.device, "no sensor")  # a light, a switch or a thermostat's mode
        elif not is_measurement(one.field, one.unit):
            name = one.device if ENTITY.fullmatch(one.device) else one.field
            left_out = LeftOut(name, NO_MEASUREMENT)
        else:
            continue
        is_kept[number] = False
        samples.left_out.append(left_out)
    samples.rows = samples.rows[is_kept[samples.rows["series"]]]


def _drop_text(samples: Samples, on_bad: Callable[[int, str], None]) -> None:
    """Report and drop cells of text, and series of nothing else."""
    rows = samples.rows
    measures = samples.where(lambda value: isinstance(value.content, float | int | str))
    is_text = samples.where(lambda value: value.content is Special.TEXT)
    numeric = np.isin(rows["series"], rows["series"][measures])
    textual = np.isin(rows["series"], rows["series"][is_text]) & ~numeric
    _, firsts = np.unique(rows["series"][textual & is_text], return_index=True)
    for _, line, number, cell in rows[textual & is_text][firsts].tolist():
        series = samples.series[number]
        on_bad(
            line,
            f"{series.field[:60]!r} of {series.device[:60]!r} is left out, because it holds no "
            f"numbers, only text such as {samples.texts[cell][:60]!r}",
        )
    for _, line, _, cell in rows[is_text & numeric].tolist():
        on_bad(line, f"{samples.texts[cell][:60]!r} is not a number")
    samples.rows = rows[~is_text & ~textual]


def _rename_states(samples: Samples) -> None:
    """Rename series of states, such as `high_temperature`, that would pass for levels."""
    series = samples.rows["series"]
    states = np.setdiff1d(
        series[samples.where(lambda value: isinstance(value.content, bool))],
        series[samples.where(lambda value: isinstance(value.content, float))],
    )
    for number in states.tolist():
        one = samples.series[number]
        meanings = map(describe, (keyed(one.field, one.unit), *tokens_of(one.field)[-1:]))
        if any(meaning.certain and meaning.field.kind is not Kind.BOOLEAN for meaning in meanings):
            samples.series[number] = one._replace(field=f"{one.field}_state", unit="")


def _part_by_unit(samples: Samples) -> None:
    """Make a series for each unit in the cells, since a dashboard writes 950 W and then 1.2 kW."""
    rows = samples.rows
    units = sorted({"", *(value.unit for value in samples.values)})
    unit_of = np.array([units.index(value.unit) for value in samples.values], dtype=np.int64)
    pairs = rows["series"].astype(np.int64) * len(units) + unit_of[rows["cell"]]
    distinct, rows["series"] = np.unique(pairs, return_inverse=True)
    parted = []
    for pair in distinct.tolist():
        one = samples.series[pair // len(units)]
        parted.append(one._replace(unit=units[pair % len(units)] or one.unit))
    samples.renumber(parted)


def _described(
    samples: Samples, choices: Choices, settings: Stated
) -> tuple[Description, list[tuple[str, str]]]:
    """The description, and for each series the device and the key under which it reports."""
    rows = samples.rows[np.lexsort((samples.rows["time"], samples.rows["series"]))]
    sizes = np.bincount(rows["series"], minlength=len(samples.series))
    values = numbers_of(samples.values)[rows["cell"]]
    numbers = [part[~np.isnan(part)] for part in np.split(values, np.cumsum(sizes))[:-1]]
    statements = {i: s for i, one in enumerate(samples.series) if (s := settings.about(one))}
    fixed = {index: statement.unit for index, statement in statements.items() if statement.unit}
    units, unit_notes = settle_units(samples.series, numbers, choices.units, fixed)
    unit_notes += notes_on(samples.series, statements)
    keys, described = [], []
    for one, (unit, source), size, own in zip(samples.series, units, sizes, numbers, strict=True):
        # The decoders are not told an assumed unit, or they would take it for a fact.
        stated = "" if source == "assumed" else unit
        if source == "option":
            _refuse_contradiction(one._replace(unit=unit), settings)
        # What the settings state, the decoders apply by themselves.
        keys.append((one.device, keyed(one.field, one.unit if source == "setting" else stated)))
        quantity = quantity_of(one.field, stated)
        span = (float(own.min()), float(own.max())) if len(own) else None
        described.append(
            SeriesDescription(one.device, one.field, quantity, unit, source, int(size), span)
        )
    devices = {one.device for one in described}
    description = Description(
        "table",
        f"a table of {counted(len(rows), 'reading')} from {counted(len(devices), 'device')}",
        (float(rows["time"].min()), float(rows["time"].max())) if len(rows) else None,
        tuple(sorted(described, key=lambda one: (one.device, one.field, one.unit))),
        tuple(sorted(set(samples.left_out))),
        (*samples.notes, *unit_notes, *_unknowns(described), *_conflicts(rows, samples.series)),
    )
    return description, keys


def _refuse_contradiction(chosen: Series, settings: Stated) -> None:
    statement = settings.about(chosen)
    if statement and statement.unit and plain_unit(statement.unit) != plain_unit(chosen.unit):
        raise RecordingError(
            f"--unit gives {chosen.field[:60]!r} of {chosen.device[:60]!r} in {chosen.unit}, but "
            f"[inputs.fields] in {statement.unit}; drop one of the two"
        )


def _unknowns(described: list[SeriesDescription]) -> Iterator[str]:
    names = sorted({one.field for one in described if not (one.quantity or one.unit) and one.span})
    if names:
        yield (
            f"what {listing([repr(name[:60]) for name in names])} measure"
            f"{'s' * (len(names) == 1)} is unknown, so few checks apply; name a column as in "
            "--column 'NAME=hall temperature (°C)', or give a unit with --unit NAME=°C"
        )


def _conflicts(rows: np.ndarray, series: list[Series]) -> Iterator[str]:
    """Two values at one time betray sensors that were merged. `rows` are by series and time."""
    same = (np.diff(rows["series"]) == 0) & (np.diff(rows["time"]) == 0)
    conflicts = rows[1:][same & (np.diff(rows["cell"]) != 0)]
    if len(conflicts):
        first = conflicts[conflicts["line"].argmin()]
        yield (
            f"{series[first['series']].device[:60]!r} has two values of one field at one time on "
            f"line {first['line']}, which happens {counted(len(conflicts), 'time')} in the file; "
            "if a column tells sensors apart, name it with --column NAME=device"
        )


def _message(time: float, device: str, report: dict[str, object]) -> Message:
    if Special.UNAVAILABLE not in report.values():
        payload = msgspec.json.encode(report)
    elif set(report.values()) == {Special.UNAVAILABLE}:
        payload = TABLE_OFFLINE
    else:
        payload = msgspec.json.encode(
            {key: None if value is Special.UNAVAILABLE else value for key, value in report.items()}
        )
    return Message(time, TABLE_PREFIX + device, payload, False)


def _decoded(lines: Iterable[bytes]) -> Iterator[str]:
    for number, line in enumerate(lines, 1):
        try:
            yield line.decode().removeprefix("\ufeff")  # files that were joined keep their marks
        except UnicodeDecodeError as error:
            around = line[max(error.start - 20, 0) : error.end + 20]
            raise TableError(
                number,
                f"{repr(around)[1:]} is not UTF-8; name the file's code page, as in "
                "--encoding cp1252, or save it as UTF-8",
            ) from None
