"""Settles the units that a table does not give, from its values where they leave no doubt."""

import re
from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from agent.formats.fields.lexicon import HEATED, IN_AIR
from agent.formats.naming import tokens_of
from agent.recordings.description import UnitSource
from agent.recordings.headings.translation import meaning_of, quantity_of
from agent.recordings.headings.units import fits, respelled
from agent.recordings.message import RecordingError
from agent.recordings.tables.series import Series
from agent.wording import listing

_WHOLE_HOUSE = re.compile(r"house(?:hold)?|home|grid|mains|site|p1|dsmr|electricity|solar|pv")
# These keep `home_office_plug_power` and `solar_lamp_power` from passing for a house.
_SMALL_LOAD = re.compile(r"plug|socket|outlet|lamp|lights?|charger|assistant|server|cinema|office")
# No air that people live in stays above 45 °C, and none reaches 120 °F.
_AIR_IN_FAHRENHEIT = (45.0, 120.0)
# Indoors this is a mild day in °C, and a frost in °F.
_AIR_IN_CELSIUS = (10.0, 35.0)
_OUTDOORS = re.compile(r"out(?:doors?|side)|porch|patio|garden|weather|garage|attic|loft")
_FEWEST_ALIKE = 3  # thermometers; two that both run hot may be on one boiler
# A house or its roof peaks above 0.1 kW and below 30, and as watts that would be a night light.
_PEAK_IN_KILOWATTS = (0.1, 30.0)
_AIR_PRESSURE_IN_INCHES = (24.0, 32.0)  # from 1,800 m up to the record at sea level
_AIR_PRESSURE_IN_PASCALS = (80_000.0, 109_000.0)
_TRIMMED_PERCENT = 5  # so that a few glitches decide nothing

Numbers = Callable[[int], np.ndarray]
"""Gives the numbers of the series with this index."""
Span = tuple[float, float]


class Units(NamedTuple):
    """For each series its unit and where that comes from, and notes on what was assumed."""

    units: list[tuple[str, UnitSource]]
    notes: list[str]


def settle_units(
    series: Sequence[Series],
    numbers: Numbers,
    chosen: Mapping[str, str],
    fixed: Mapping[int, str],
) -> Units:
    """Only Home Assistant's entities are converted, since that export cannot hold a unit.

    `chosen` has the flags' units by pattern, and `fixed` those of the settings by index.
    """
    units: list[tuple[str, UnitSource]] = [(one.unit, "file") for one in series]
    for index, unit in fixed.items():
        units[index] = unit, "setting"
    for pattern, unit in chosen.items():
        matched = [index for index, one in enumerate(series) if _is_meant(one, pattern, unit)]
        if not matched:
            raise RecordingError(
                f"--unit {pattern}={unit} fits no device or field that can be measured in "
                f"{unit!r}; replay the file without it to see their names"
            )
        for index in matched:
            units[index] = respelled(unit), "option"
    unstated = {
        index: meaning.field
        for index, one in enumerate(series)
        if not units[index][0]
        and (meaning := meaning_of(one.field, gloss=one.gloss)).field.unit
        and meaning.is_identity
        and len(numbers(index))
    }
    guesses = _guesses(series, numbers, {i: field.quantity for i, field in unstated.items()})
    remarks: dict[tuple[str, str, bool], list[str]] = {}
    for index, field in unstated.items():
        unit, is_certain = guesses.get(index, ("", False))
        is_certain = is_certain and series[index].is_entity
        # `baromin` names its unit, and `pressure_in` its place. The values tell which this is.
        is_certain |= unit == "inHg" and series[index].field.lower().endswith("in")
        units[index] = (unit, "inferred") if is_certain else (field.unit, "assumed")
        if unit:
            remarks.setdefault((unit, field.unit, is_certain), []).append(series[index].device)
    notes = [_remark(*key, devices) for key, devices in remarks.items()]
    if assumed := sorted({unit for unit, source in units if source == "assumed"}):
        notes.append(
            f"where the file gives no unit, it is assumed to be {', '.join(assumed)}; say "
            "otherwise with --unit NAME=UNIT"
        )
    return Units(units, notes)


def _is_meant(series: Series, pattern: str, unit: str) -> bool:
    names = [name.casefold() for name in (series.device, series.field)]
    is_exact = pattern.casefold() in names
    if quantity := quantity_of(series.field, series.unit):
        is_named = is_exact or any(fnmatchcase(name, pattern.casefold()) for name in names)
        return is_named and fits(unit, quantity)
    # Any unit fits an unknown quantity, so a pattern must not sweep these up.
    return pattern.casefold() == series.field.casefold() or (is_exact and series.is_entity)


def _remark(unit: str, usual: str, is_certain: bool, devices: list[str]) -> str:
    names = listing([repr(device[:60]) for device in devices])
    if is_certain:
        return f"{names}: read as {unit}, going by the values; if not, add --unit NAME={usual}"
    return f"{names}: read as {usual}, but the values may be {unit}; if so, add --unit NAME={unit}"


def _guesses(
    series: Sequence[Series], numbers: Numbers, quantities: Mapping[int, str]
) -> dict[int, tuple[str, bool]]:
    """Another unit that a series' values suggest, and whether that is certain."""
    thermometers = {
        i: _usual_span(numbers(i)) for i, kind in quantities.items() if kind == "temperature"
    }
    guesses = _fahrenheit(series, thermometers)
    is_american = any(is_certain for _, is_certain in guesses.values())
    for index, quantity in quantities.items():
        if quantity == "pressure":
            span = _usual_span(numbers(index))
            if _stays_within(span, _AIR_PRESSURE_IN_INCHES):
                guesses[index] = "inHg", is_american
            elif _stays_within(span, _AIR_PRESSURE_IN_PASCALS):
                guesses[index] = "Pa", False
        elif quantity == "power" and ((values := numbers(index)).round(1) != values).any():
            low, high = _PEAK_IN_KILOWATTS
            if low < np.abs(values).max() < high:
                is_house = _mentions(series[index], _WHOLE_HOUSE)
                guesses[index] = "kW", is_house and not _mentions(series[index], _SMALL_LOAD)
    return guesses


def _fahrenheit(
    series: Sequence[Series], thermometers: Mapping[int, Span]
) -> dict[int, tuple[str, bool]]:
    high = [i for i, span in thermometers.items() if _stays_within(span, _AIR_IN_FAHRENHEIT)]
    unheated = [index for index in thermometers if not _mentions(series[index], HEATED)]
    humid = {_stem(one) for one in series if quantity_of(one.field, one.unit) == "humidity"}
    candidates = [index for index in high if index in unheated]
    has_celsius = any(
        _stays_within(thermometers[index], _AIR_IN_CELSIUS)
        and not _mentions(series[index], _OUTDOORS)
        for index in unheated
    )
    certain = [
        index
        for index in candidates
        if _mentions(series[index], IN_AIR)
        or _stem(series[index]) in humid
        or (len(candidates) >= _FEWEST_ALIKE and not has_celsius)
    ]
    if certain and not has_celsius:
        # Home Assistant shows all temperatures in one unit, so the freezer follows the rooms.
        return dict.fromkeys(thermometers, ("°F", True))
    return {index: ("°F", index in certain) for index in high}


def _usual_span(values: np.ndarray) -> Span:
    shares = [_TRIMMED_PERCENT, 100 - _TRIMMED_PERCENT]
    low, high = np.percentile(values, shares, method="nearest")
    return float(low), float(high)


def _stays_within(span: Span, limits: Span) -> bool:
    return limits[0] <= span[0] and span[1] <= limits[1]


def _mentions(series: Series, words: re.Pattern[str]) -> bool:
    return any(map(words.fullmatch, tokens_of(series.device)))


def _stem(series: Series) -> tuple[str, ...]:
    """What the entities of one device have in common."""
    return tuple(token for token in tokens_of(series.device) if not quantity_of(token))
