"""Cells of a table as numbers, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Hashable, Iterable, Mapping
from enum import Enum
from typing import NamedTuple
from unicodedata import normalize

from agent.formats.fields.units import STATE_WORDS
from agent.formats.parsing import NO_VALUE, SWITCH_WORDS
from agent.recordings.choices import Decimal
from agent.recordings.headings.units import is_unit, respelled
from agent.recordings.message import TableError

_SPELLING = str.maketrans("−–’", "--'")
_CELL = re.compile(r"([+-]?[0-9.,' ]*[0-9][.,]?(?:[eE][+-]?[0-9]+)?) ?([^0-9.,'/:+ -].{0,11})?")
_SYNTAX = {
    style: re.compile(
        rf"[+-]?(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{2,3}})*[{group}' ][0-9]{{3}})"
        rf"(?:[{mark}][0-9]*)?(?:[eE][+-]?[0-9]+)?"
    )
    for style, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_PLAIN = {"point": str.maketrans("", "", ",' "), "comma": str.maketrans(",", ".", ".' ")}
_FAILED = NO_VALUE - {"unavailable"} | {"", "na", "n/a", "#n/a", "#nv", "n/d", "\\n", "undefined"}
_DASHES = re.compile(r"[-–—]+(?:[.,]-+)?")  # as a display shows a missing sensor
_USUAL_NUMBER = re.compile(
    r"-?(?:(?P<whole>[0-9]{1,20})|(?P<either>[1-9][0-9]{0,2}\.[0-9]{3})"
    r"|(?P<fraction>[0-9]{1,20}\.[0-9]{1,20}))"
)
_WORDS = SWITCH_WORDS | STATE_WORDS | {"wahr": True, "falsch": False}


class Special(Enum):
    UNAVAILABLE = "unavailable"
    TEXT = "text"


class Value(NamedTuple):
    """What a cell holds. None is a failed read; a word such as `open` is left to the decoder."""

    content: float | bool | str | Special | None
    unit: str = ""


def is_number(cell: str) -> bool:
    return bool(_parse(cell)[0])


def is_text(cell: str) -> bool:
    """Say whether a cell is neither a number, a state nor a failed read."""
    numbers, value = _parse(cell)
    return not numbers and value.content is Special.TEXT


def is_failed(cell: str) -> bool:
    numbers, value = _parse(cell)
    return not numbers and value.content is None


def readings_of(text: str) -> dict[str, float]:
    """The number that a text is under each decimal style that allows it.

    >>> readings_of("1.234,5"), readings_of("1,234")
    ({'comma': 1234.5}, {'point': 1234.0, 'comma': 1.234})
    """
    text = _respell(text)
    found = {}
    for style, syntax in _SYNTAX.items():
        if syntax.fullmatch(text):
            try:
                found[style] = float(text.translate(_PLAIN[style]))
            except ValueError:
                continue
    return found


def form_of(cell: str) -> tuple[Hashable, float]:
    """What cells share that are read alike but for their digits, and the cell's least reading.

    >>> form_of("1,5")[0] == form_of("22,25")[0] != form_of("1,250")[0], form_of("1,250")[1]
    (True, 1.25)
    """
    if usual := _USUAL_NUMBER.fullmatch(cell):
        return usual.lastgroup, float(cell)
    numbers, value = _parse(cell)
    least = min(numbers.values(), key=abs, default=math.nan)
    return (*numbers, len(set(numbers.values())), math.isinf(least), value), least


def read_values(
    cells: Mapping[str, int], decimal: Decimal | None, delimiter: str, small: Iterable[str] = ()
) -> list[Value]:
    """Read distinct cells, each given with its first line.

    A cell such as 1.234 takes the style that the rest of the file shows. The `small` cells are
    known to be below a thousand, and so show it too.
    """
    parsed = [_parse(cell) for cell in cells]
    shown = {next(iter(numbers)) for numbers, _ in parsed if len(numbers) == 1}
    for numbers, _ in () if shown else map(_parse, small):
        if len(set(numbers.values())) > 1:
            shown.add(min(numbers, key=lambda style: abs(numbers[style])))
    style: str | None = decimal or (min(shown) if len(shown) == 1 else None)
    values = []
    for (cell, line), (numbers, value) in zip(cells.items(), parsed, strict=True):
        if decimal and numbers and decimal not in numbers:
            value = Value(Special.TEXT)
        elif len(set(numbers.values())) == 1:
            value = _finite(next(iter(numbers.values())), value.unit)
        elif numbers and style:
            value = _finite(numbers[style], value.unit)
        elif numbers and not shown and "," not in cell and delimiter != ";":
            # Software that groups thousands with points separates its cells with semicolons.
            value = _finite(numbers["point"], value.unit)
        elif numbers:
            raise TableError(
                line,
                f"{cell!r} is {numbers['point']:g} with a decimal point and "
                f"{numbers['comma']:g} with a decimal comma; say which with --decimal point or "
                "--decimal comma",
            )
        values.append(value)
    return values


def _parse(cell: str) -> tuple[dict[str, float], Value]:
    word = cell.lower()
    if word == "unavailable":
        return {}, Value(Special.UNAVAILABLE)
    if word in _FAILED or _DASHES.fullmatch(word):
        return {}, Value(None)
    if word in _WORDS:
        return {}, Value(word if word in STATE_WORDS else _WORDS[word])
    text = _respell(cell)
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    found = _CELL.fullmatch(text) if len(text) < 64 else None
    if found is None or (found[2] and not is_unit(found[2])):
        return {}, Value(Special.TEXT)
    return readings_of(found[1]), Value(Special.TEXT, respelled(found[2] or ""))


def _respell(text: str) -> str:
    """Full-width digits, narrow spaces and typographic signs as plain ones."""
    return text if text.isascii() else normalize("NFKC", text).translate(_SPELLING)


def _finite(number: float, unit: str) -> Value:
    return Value(number if math.isfinite(number) else None, unit)
