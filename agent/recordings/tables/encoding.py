"""Settles how each series of a table is sent to the decoders, and gives an account of it."""

from collections.abc import Iterator

import numpy as np

from agent.formats.fields.units import plain_unit
from agent.quantities import BOOLEANS
from agent.recordings.choices import Choices
from agent.recordings.description import Description, SeriesDescription
from agent.recordings.headings.translation import keyed, quantity_of, terms_of
from agent.recordings.headings.words import DERIVED_WORDS, OTHER_WORDS
from agent.recordings.message import RecordingError
from agent.recordings.tables.overrides import Stated, notes_on
from agent.recordings.tables.samples import Samples
from agent.recordings.tables.series import Series
from agent.recordings.tables.series_cells import numbers_of, rows_of
from agent.recordings.tables.unit_inference import settle_units
from agent.wording import counted, listing


def account_of(
    samples: Samples, choices: Choices, settings: Stated
) -> tuple[Description, dict[Series, str]]:
    """The description, and the key under which each series reports."""
    series = list(samples.tracks)

    def numbers(index: int) -> np.ndarray:
        found = numbers_of(samples.tracks[series[index]])
        return found[~np.isnan(found)] if np.isnan(found).any() else found

    statements = {i: s for i, one in enumerate(series) if (s := settings.about(one))}
    fixed = {index: statement.unit for index, statement in statements.items() if statement.unit}
    units, unit_notes = settle_units(series, numbers, choices.units, fixed)
    keys, described = {}, []
    periods: list[float] = []
    for index, (one, (unit, source)) in enumerate(zip(series, units, strict=True)):
        # The decoders are not told an assumed unit, or they would take it for a fact.
        stated = "" if source == "assumed" else unit
        if source == "option":
            _refuse_contradiction(one._replace(unit=unit), settings)
        # What the settings state, the decoders apply by themselves.
        keys[one] = keyed(one.field, one.unit if source == "setting" else stated, one.gloss)
        span = _span(numbers(index))
        quantity = quantity_of(one.field, stated, one.gloss)
        if quantity in BOOLEANS and span and not {*span} <= {0, 1}:
            quantity = None
        rows = rows_of(samples.tracks[one])
        periods += _span(samples.times[rows]) or ()
        described.append(
            SeriesDescription(one.device, one.field, quantity, unit, source, len(rows), span)
        )
    readings = counted(sum(one.readings for one in described), "reading")
    notes = [*samples.notes, *unit_notes, *notes_on(series, statements)]
    description = Description(
        "table",
        f"a table of {readings} from {counted(len({one.device for one in series}), 'device')}",
        (min(periods), max(periods)) if periods else None,
        tuple(sorted(described, key=lambda one: (one.device, one.field, one.unit))),
        tuple(sorted(set(samples.left_out))),
        (*notes, *_unknowns(described), *_conflicts(samples)),
    )
    return description, keys


def _span(numbers: np.ndarray) -> tuple[float, float] | None:
    return (float(numbers.min()), float(numbers.max())) if len(numbers) else None


def _refuse_contradiction(chosen: Series, settings: Stated) -> None:
    statement = settings.about(chosen)
    if statement and statement.unit and plain_unit(statement.unit) != plain_unit(chosen.unit):
        raise RecordingError(
            f"--unit gives {chosen.field[:60]!r} of {chosen.device[:60]!r} in {chosen.unit}, but "
            f"[inputs.fields] in {statement.unit}; drop one of the two"
        )


def _unknowns(described: list[SeriesDescription]) -> Iterator[str]:
    names = {one.field for one in described if not (one.quantity or one.unit) and one.span}
    understood = DERIVED_WORDS.keys() | OTHER_WORDS.keys()
    if unknown := sorted(name for name in names if understood.isdisjoint(terms_of(name))):
        yield (
            f"what {listing([repr(name[:60]) for name in unknown])} measure"
            f"{'s' * (len(unknown) == 1)} is unknown, so few checks apply; name a column as in "
            "--column 'NAME=hall temperature (°C)', or give a unit with --unit NAME=°C"
        )


def _conflicts(samples: Samples) -> Iterator[str]:
    """Two values at one time betray sensors that were merged."""
    count, firsts = 0, []
    for series, tracks in samples.tracks.items():
        rows = rows_of(tracks)
        times = samples.times[rows]
        times.sort()
        repeated = times[1:][times[1:] == times[:-1]]
        if not len(repeated):
            continue
        order = np.argsort(samples.times[rows], kind="stable")
        numbers = np.nan_to_num(numbers_of(tracks)[order], copy=False, nan=np.inf)
        conflicts = rows[order[1:][(times[1:] == times[:-1]) & (numbers[1:] != numbers[:-1])]]
        if len(conflicts):
            count += len(conflicts)
            firsts.append((int(samples.lines[conflicts].min()), series.device))
    if firsts:
        line, device = min(firsts)
        yield (
            f"{device[:60]!r} has two values of one field at one time on line {line}, which "
            f"happens {counted(count, 'time')} in the file; if a column tells sensors apart, name "
            "it with --column NAME=device"
        )
