"""Takes the name of a column or a series apart: place, measurement, unit and tags."""

import re
from functools import lru_cache
from typing import NamedTuple

from agent.formats.naming import describe, tokens_of
from agent.formats.quantities import is_canonical
from agent.recordings.units import fits, is_unit, respelled

Tags = tuple[tuple[str, str], ...]

ENTITY = re.compile(r"(?:binary_)?sensor\.(\w+)")

_BRACKETS = str.maketrans("（）［］\u00a0\u202f", "()[]  ")
_BRACKETED = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]|\{(.*)\}")
_TAG = re.compile(r'\s*([^=:,"]+?)\s*[=:]\s*(?:"([^"]*)"|((?:\\.|[^,])*))\s*(?:,|$)')
_LAST_WORD = re.compile(
    r"(.*?[^\s,])(\s*,\s*|\s+(?:in (?!hg))?|_|(?=[°%℃℉]))((?:deg |° |% |in (?=hg)|mm )?[^\s,_]+)",
    re.I,
)
_QUALIFIED = re.compile(r"(.*\S)\s*[./:]\s*([^\W\d][^./:]*)")
_WORD = re.compile(r"[^\s_-]+")
_PUNCTUATION = " _-.,:/"
# What a database calls a column of numbers, or the summary that a dashboard took of it.
_NEUTRAL = "value|state|reading|mean|avg|average|median|last|first"
_ONLY_NEUTRAL = re.compile(rf"(?:[\W_]*(?:{_NEUTRAL}))*[\W_]*", re.I)
_NEUTRAL_ENDING = re.compile(rf"(?:\s*[.:]\s*(?:(?:{_NEUTRAL})_?)+)+$", re.I)
# Words that say what is measured, or how, and never where.
_NO_PLACE = re.compile(
    rf"(?:{_NEUTRAL}|field|ch|channel|relative|rel|abs|absolute|air|ambient|atmospheric|barometric"
    r"|current|min|max|minimum|maximum|active|apparent|reactive|dew|dewpoint|point|pt|vpd|radon"
    r"|intensity|temp[eé]ratu+r[ae]?|)[0-9]*"
)
# Endings that name a measurement, though none that the agent knows.
_UNJUDGED = re.compile(r"(?:dew.?(?:point|pt)|vpd|radon|intensity)$", re.I)
_MOST_WORDS = 4  # volatile organic compounds parts
_LONGEST_SYMBOL = 4  # in brackets, `kvar` is a unit; `attic` and `Den` are places


class Heading(NamedTuple):
    name: str
    unit: str
    tags: Tags


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    """Take out the unit and the tags. The name is empty where it only says `value` or the like.

    >>> read_heading("Temp, °F (S/N: 77)")
    Heading(name='Temp', unit='°F', tags=(('S/N', '77'),))
    >>> read_heading('power.mean {room="attic"}')
    Heading(name='power', unit='', tags=(('room', 'attic'),))
    """
    text = text.translate(_BRACKETS)
    name = _NEUTRAL_ENDING.sub("", " ".join(_BRACKETED.sub(" ", text).split())).rstrip(" ,")
    name, unit = _without_unit(name)
    tags: Tags = ()
    for found in _BRACKETED.finditer(text):
        inside = "".join(part or "" for part in found.groups()).strip()
        if is_unit(inside):
            unit = inside
        elif pairs := tags_in(inside):
            tags += pairs
        elif _ONLY_NEUTRAL.fullmatch(inside):
            continue
        elif unit or _reads_as_place(inside) or text[found.end() :][:1].isalpha():
            tags += (("place", inside),)
        else:
            unit = inside
    return Heading("" if _ONLY_NEUTRAL.fullmatch(name) else name, respelled(unit), tags)


def tags_in(text: str) -> Tags:
    """The pairs of a text such as `room=attic,node=7`; none if it is anything else."""
    pairs, position = [], 0
    while position < len(text) and (pair := _TAG.match(text, position)):
        pairs.append((pair[1], pair[2] or re.sub(r"\\(.)", r"\1", pair[3] or "").strip()))
        position = pair.end()
    return tuple(pairs) if position == len(text) else ()


def quantity_of(name: str, unit: str = "") -> str | None:
    """The quantity, if it is one that the agent knows."""
    quantity = describe(keyed(name, unit)).field.quantity
    return quantity if is_canonical(quantity) else None


def keyed(name: str, unit: str) -> str:
    """The key under which the decoders get a field and its unit."""
    return f"{name} [{unit}]" if unit else name


def split_place(name: str, unit: str) -> tuple[str, str]:
    """Tell where from what. Either is empty if the name does not say it.

    >>> split_place("hall/north.humidity", ""), split_place("Living room power factor", "")
    (('hall/north', 'humidity'), ('Living room', 'power factor'))
    >>> split_place("Relative humidity", "%"), split_place("Den", "°F")
    (('', 'Relative humidity'), ('Den', ''))
    """
    if entity := ENTITY.fullmatch(name):
        return name, entity[1]
    if _names_no_place(name):
        return "", name
    if qualified := _QUALIFIED.fullmatch(name):
        left, right = qualified.groups()
        if not quantity_of(left) or quantity_of(right):
            return left, right
        if not split_place(left, unit)[0]:
            return right, left
    words = [word.span() for word in _WORD.finditer(name)]
    quantity = quantity_of(name, unit)
    core = _words_for(quantity, name, words)
    if core is None and not _UNJUDGED.search(name):
        return name, ""
    first, last = core or (len(words), len(words))
    while first and _names_no_place(name[slice(*words[first - 1])]):
        first -= 1
    while last < len(words) and _names_no_place(name[slice(*words[last])]):
        last += 1
    # A number beside a place belongs to it: `Room 2 temperature`.
    while 0 < first < last and name[slice(*words[first])].isdigit():
        first += 1
    if first == last:
        return name, ""
    start, end = words[first][0], words[last - 1][1]
    place = " ".join(part.strip(_PUNCTUATION) for part in (name[:start], name[end:]))
    return place.strip(), name[start:end]


def _words_for(
    quantity: str | None, name: str, words: list[tuple[int, int]]
) -> tuple[int, int] | None:
    """The shortest run of words that names the quantity, and of those the last."""
    for length in range(1, _MOST_WORDS + 1) if quantity else ():
        for first in reversed(range(len(words) - length + 1)):
            if quantity_of(name[words[first][0] : words[first + length - 1][1]]) == quantity:
                last = first + length
                has_unit = last < len(words) and fits(name[slice(*words[last])], quantity or "")
                return first, last + has_unit
    return None


def _names_no_place(text: str) -> bool:
    return all(map(_NO_PLACE.fullmatch, tokens_of(text)))


def _without_unit(name: str) -> tuple[str, str]:
    if name.startswith(("°", "%")) and is_unit(name):
        return "", name
    found = _LAST_WORD.fullmatch(name)
    if found is None or not is_unit(found[3]):
        return name, ""
    rest, gap, unit = found.groups()
    if unit.isalpha() and "," not in gap:
        # `Room C` is a room and `Hall RH` a humidity, but `Temp C` and `Mains kW` end in units.
        quantity = quantity_of(rest)
        if quantity is None or not (fits(unit, quantity) or len(unit) > 2):
            is_symbol = len(unit) > 1 and not unit.istitle() and gap != "_"
            if quantity or not is_symbol or quantity_of(name) or unit.lower() in ("in", "min"):
                return name, ""
    # An identifier such as `temp_f` stays whole, because it is the field's name in live traffic.
    return name if gap == "_" else rest, unit


def _reads_as_place(text: str) -> bool:
    is_words = re.fullmatch(r"[^\W\d][\w' -]{2,}", text) is not None
    return is_words and (len(text) > _LONGEST_SYMBOL or text.istitle())
