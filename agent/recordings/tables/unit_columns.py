"""Columns that give the unit of other columns, row by row."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from agent.recordings.headings.parser import plain_name
from agent.recordings.headings.translation import quantity_of
from agent.recordings.headings.units import fits, may_be_unit, respelled

_US = ("°F", "inHg", "mph", "in")
# weewx numbers its systems in `usUnits`. In its METRIC, rain is in centimetres.
_SYSTEMS = {
    **dict.fromkeys(("1", "us", "imperial", "english"), _US),
    "16": ("°C", "mbar", "km/h", "cm"),
    **dict.fromkeys(("17", "metricwx"), ("°C", "mbar", "m/s", "mm")),
    "metric": ("°C", "hPa"),  # programs differ on its wind and rain
}


class UnitCell(NamedTuple):
    heading: str
    text: str
    is_own: bool
    """Whether it can be about no other column."""


def is_unit_heading(heading: str) -> bool:
    """`Unit`, `usUnits` and `Temp Units` are; `Unit 2 temperature` is not."""
    words = plain_name(heading).split("_")
    if words in (["usunits"], ["us", "unit"], ["unit", "of", "measurement"], ["unit", "system"]):
        return True
    return words[-1] == "unit" or (len(words) == 2 and words[0] == "unit" and bool(_about(heading)))


def is_unit_cell(text: str) -> bool:
    return _system(text) is not None or may_be_unit(text)


def stated_unit(name: str, cells: Sequence[UnitCell]) -> str:
    """The unit that a row's cells give to the series of this name, if any."""
    quantity = quantity_of(name)
    # One that names the quantity outranks a general one.
    for heading, text, is_own in sorted(cells, key=lambda cell: _about(cell.heading) is None):
        if _about(heading) not in (None, quantity):
            continue
        system = _system(text)
        for unit in system or (text,):
            # `in` is a unit of pressure too, but a system names that first.
            if fits(unit, quantity):
                return respelled(unit, quantity)
        if is_own and text and not system:
            return respelled(text)
    return ""


def _system(text: str) -> tuple[str, ...] | None:
    return _SYSTEMS.get(re.sub(r"[.,]0+$", "", text.lower()))


def _about(heading: str) -> str | None:
    words = [word for word in plain_name(heading).split("_") if word != "unit"]
    named = (quantity_of(" ".join(words), unit) for unit in ("", "mbar", "mph"))
    return next(filter(None, named), None) if words else None
