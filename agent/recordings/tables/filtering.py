"""Leaves out the series and cells that are no readings, and renames those that would mislead."""

from collections.abc import Callable

import numpy as np

from agent.formats.naming import tokens_of
from agent.recordings.description import LeftOut
from agent.recordings.headings.parser import ENTITY
from agent.recordings.headings.translation import meaning_of, quantity_of
from agent.recordings.headings.units import respelled
from agent.recordings.parsing.numbers import Special, Value
from agent.recordings.tables.columns import NO_MEASUREMENT, NO_NUMBER, is_measurement
from agent.recordings.tables.samples import Samples
from agent.recordings.tables.series import Series
from agent.recordings.tables.series_cells import Track, holds, numbers_of, rows_of
from agent.vocabulary import Kind
from agent.wording import listing

# A faulty total falls now and then. Amounts per row fall about as often as they rise.
_MIN_SHARE_OF_FALLS = 0.25
_MIN_FALLS = 3


def sift(samples: Samples, on_bad: Callable[[int, str], None]) -> None:
    for series, tracks in list(samples.tracks.items()):
        if left_out := _why_left_out(series, tracks):
            samples.left_out.append(left_out)
            del samples.tracks[series]
        else:
            _report_text(samples, series, on_bad)
    readable = {one for one, tracks in samples.tracks.items() if holds(tracks, _is_reading)}
    samples.regroup(
        (series, track.only(lambda value: not _is_text(value)))
        for series, track in samples.pairs()
        if series in readable
    )
    names = {series: _named_as_state(series, tracks) for series, tracks in samples.tracks.items()}
    samples.regroup((names[series], track) for series, track in samples.pairs())
    _part_by_unit(samples)
    _mark_amounts(samples)


def _is_reading(value: Value) -> bool:
    return isinstance(value.content, float | int | str)


def _is_text(value: Value) -> bool:
    return value.content is Special.TEXT


def _why_left_out(series: Series, tracks: list[Track]) -> LeftOut | None:
    name = series.device if ENTITY.fullmatch(series.device) else series.field
    if series.is_entity and series.field == series.device and "." in series.device:
        return LeftOut(series.device, "no sensor")  # a light, a switch or a thermostat's mode
    if not is_measurement(series.field, series.unit):
        return LeftOut(name, NO_MEASUREMENT)
    if not holds(tracks, lambda value: _is_reading(value) or _is_text(value)):
        is_named = series.device in (name, series.field)
        return LeftOut(name if is_named else f"{series.device}: {name}", NO_NUMBER)
    return None


def _report_text(samples: Samples, series: Series, on_bad: Callable[[int, str], None]) -> None:
    """Name each cell of text, or only the first in a series of nothing else."""
    has_readings = holds(samples.tracks[series], _is_reading)
    for track in samples.tracks[series]:
        cells, texts = track.column.cells, track.only(_is_text)
        for row in texts.rows() if len(texts.codes) else ():
            line, text = int(samples.lines[row]), cells.texts[cells.codes[row]][:60]
            if not has_readings:
                name = f"{series.field[:60]!r} of {series.device[:60]!r}"
                why = f"it holds no numbers, only text such as {text!r}"
                on_bad(line, f"{name} is left out, because {why}")
                return
            on_bad(line, f"{'a cell' if cells.is_varied else repr(text)} is not a number")


def _named_as_state(series: Series, tracks: list[Track]) -> Series:
    """Rename a series of states, such as `high_temperature`, that would pass for a level."""
    kinds = {type(value.content) for track in tracks for value in track.values()}
    if bool not in kinds or float in kinds:
        return series
    meanings = [
        meaning_of(series.field, series.unit),
        *map(meaning_of, tokens_of(series.field)[-1:]),
    ]
    if any(meaning.certain and meaning.field.kind is not Kind.BOOLEAN for meaning in meanings):
        return series._replace(field=f"{series.field}_state", unit="")
    return series


def _part_by_unit(samples: Samples) -> None:
    """Make a series for each unit in the cells, since a dashboard writes 950 W and then 1.2 kW."""

    def part(series: Series, track: Track, unit: str) -> tuple[Series, Track]:
        own = respelled(unit, quantity_of(series.field)) or series.unit
        return series._replace(unit=own), track.only(lambda value: value.unit == unit)

    samples.regroup(
        part(series, track, unit)
        for series, track in samples.pairs()
        for unit in sorted({value.unit for value in track.values()})
    )


def _mark_amounts(samples: Samples) -> None:
    """Keep the rain or the energy of each row's period from being judged as a running total."""
    marked = {}
    for series, tracks in samples.tracks.items():
        field = meaning_of(series.field, series.unit).field
        if field.kind is Kind.COUNTER:
            order = np.argsort(samples.times[rows_of(tracks)], kind="stable")
            numbers = numbers_of(tracks)[order]
            if _is_per_period(numbers[~np.isnan(numbers)]):
                marked[series] = series._replace(gloss=f"period {field.quantity}")
    if marked:
        samples.regroup((marked.get(series, series), track) for series, track in samples.pairs())
        names = listing([repr(name[:60]) for name in dict.fromkeys(one.field for one in marked)])
        samples.notes.append(f"{names}: taken as an amount for each row, not as a running total")


def _is_per_period(numbers: np.ndarray) -> bool:
    steps = np.diff(numbers)
    falls = int(np.count_nonzero(steps < 0))
    if not falls or falls < _MIN_SHARE_OF_FALLS * np.count_nonzero(steps):
        return False
    stays_down = np.mean(numbers < np.maximum.accumulate(numbers)) > 0.5
    return bool(np.median(numbers) == 0 or (falls >= _MIN_FALLS and stays_down))
