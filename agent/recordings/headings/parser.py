"""Takes the name of a column or a series apart: name, unit, tags and other words in brackets."""

import re
from functools import lru_cache
from typing import NamedTuple

from agent.recordings.headings.translation import MEASURED, plain_words, quantity_of, terms_of
from agent.recordings.headings.units import fits, is_unit, may_be_unit, respelled, with_latin_units
from agent.recordings.headings.words import PLACE_WORDS, QUALIFIER_WORDS, ROLE_WORDS

Tags = tuple[tuple[str, str], ...]

ENTITY = re.compile(r"(?:binary_)?sensor\.(\w+)")

_BRACKETS = str.maketrans("（）［］\u00a0\u202f", "()[]  ")
_BRACKETED = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]|\{(.*)\}")
_TAG = re.compile(r'\s*([^=:,"]+?)\s*[=:]\s*(?:"([^"]*)"|((?:\\.|[^,])*))\s*(?:,|$)')
_LAST_WORD = re.compile(
    r"(.*?[^\s,/])(\s*,\s*|\s+/\s*|\s+(?:[ie]n (?!hg))?|_|/?(?=[°%℃℉]))"
    r"((?:deg |° |% |in (?=hg)|mm )?[^\s,_]+)",
    re.I,
)
# What a database calls a column of numbers, or the summary that a dashboard took of it.
NEUTRAL = "value|state|reading|mean|avg|average|median|last|first"
_ONLY_NEUTRAL = re.compile(rf"(?:[\W_]*(?:{NEUTRAL}))*[\W_]*", re.I)
_NEUTRAL_ENDING = re.compile(rf"(?:\s*[.:]\s*(?:(?:{NEUTRAL})_?)+)+$", re.I)
_FUNCTIONS = ("", "min", "max", "sum", "count")  # their brackets hold the name
_AVERAGED_OVER = re.compile(r"\b[0-9]+[ -]?(?:s|sec|min)(?:ute|ond)?s?\b", re.I)


class Heading(NamedTuple):
    name: str
    unit: str
    tags: Tags
    aside: str
    """Words in brackets that are no unit, and may be a place."""


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    """Take out the unit and the tags. The name is empty where it only says `value` or the like.

    >>> read_heading("Temp, °F (S/N: 77)")
    Heading(name='Temp', unit='°F', tags=(('S/N', '77'),), aside='')
    >>> read_heading('power.mean {room="attic"}')
    Heading(name='power', unit='', tags=(('room', 'attic'),), aside='')
    >>> read_heading("avg(temp)")[:2], read_heading("Humidity (east)")
    (('temp', ''), Heading(name='Humidity', unit='', tags=(), aside='east'))
    """
    text = with_latin_units(text.translate(_BRACKETS))
    name = _NEUTRAL_ENDING.sub("", " ".join(_BRACKETED.sub(" ", text).split())).rstrip(" ,")
    name, unit = _without_unit("" if _is_neutral(name) else name)
    tags: Tags = ()
    asides = []
    for found in _BRACKETED.finditer(text):
        inside = "".join(part or "" for part in found.groups()).strip()
        if not is_unit(inside) and (pairs := tags_in(inside)):
            tags += pairs
            continue
        for part in (part.strip(' "') for part in re.split(r"[,;] ", inside)):
            if _is_unit_of(name, unit, bare := re.sub(r"^[ie]n (?!hg)", "", part, flags=re.I)):
                unit = bare
            elif _is_neutral(_AVERAGED_OVER.sub("", part)):
                continue
            elif _says_what(part) or name.lower() in _FUNCTIONS:
                words, own = _without_unit(re.sub(r"[()]", " ", part).strip())
                name, unit = f"{name} {words}".strip(), unit or own
            else:
                asides.append(part)
    name = "" if _is_neutral(name) else name.removesuffix(" -")
    return Heading(name, respelled(unit, quantity_of(name)), tags, " ".join(asides))


def tags_in(text: str) -> Tags:
    """The pairs of a text such as `room=attic,node=7`; none if it is anything else."""
    pairs, position = [], 0
    while position < len(text) and (pair := _TAG.match(text, position)):
        pairs.append((pair[1], pair[2] or re.sub(r"\\(.)", r"\1", pair[3] or "").strip()))
        position = pair.end()
    return tuple(pairs) if position == len(text) else ()


def plain_name(heading: str) -> str:
    """A heading as one word, in English where it says what its column is for.

    >>> plain_name("Sensor ID"), plain_name("Gerät")
    ('sensor_id', 'device')
    """
    words = plain_words(heading)
    return "_".join(
        "room" if PLACE_WORDS.get(word) == "room" else ROLE_WORDS.get(word, word) for word in words
    )


def _is_neutral(text: str) -> bool:
    return _ONLY_NEUTRAL.fullmatch(plain_name(text)) is not None and not is_unit(text)


def _says_what(text: str) -> bool:
    """Say whether words in brackets tell what is measured, or how."""
    terms = terms_of(text)
    return (
        any(term in MEASURED for term in terms)
        or all(term in QUALIFIER_WORDS or term == "raw" for term in terms)
        or quantity_of(text) is not None
        or _without_unit(text)[1] != ""
    )


def _is_unit_of(name: str, unit: str, text: str) -> bool:
    """Say whether text in brackets is the unit, where the heading may have given one already."""
    quantity = quantity_of(name)
    if fits(text, quantity):
        return True
    if text.lower() == "min" and (quantity or unit):
        return False  # the least, and not minutes
    if len(text) == 1 and text.isupper() and quantity and quantity_of(name, text) is None:
        return False  # `Temp (A)` and `Temp (B)` are two probes
    return is_unit(text) if unit else may_be_unit(text)


def _without_unit(name: str) -> tuple[str, str]:
    if name.startswith(("°", "%")) and is_unit(name):
        return "", name
    found = _LAST_WORD.fullmatch(name)
    if found is None or not is_unit(found[3]):
        return name, _glued_unit(name)
    rest, gap, unit = found.groups()
    if unit.isalpha() and "," not in gap:
        # `Room C` is a room and `Hall RH` a humidity, but `Temp C` and `Mains kW` end in units.
        quantity = quantity_of(rest)
        if unit.lower() == "min" or (unit.lower() == "in" and quantity != "rain"):
            return name, ""
        if quantity is None or not (fits(unit, quantity) or len(unit) > 2):
            is_symbol = len(unit) > 1 and not unit.istitle() and gap != "_"
            if quantity or not is_symbol or quantity_of(name):
                return name, ""
    # An identifier such as `temp_f` stays whole, because it is the field's name in live traffic.
    return name if gap == "_" else rest, unit


def _glued_unit(name: str) -> str:
    """The unit at the end of a name such as `windspeedmph`, or before its `_Avg`."""
    terms = [term for term in terms_of(name) if term not in QUALIFIER_WORDS]
    if len(terms) < 2:
        return ""
    rest, unit = " ".join(terms[:-1]), terms[-1]
    quantity = quantity_of(rest) or quantity_of(rest, respelled(unit))
    return unit if fits(unit, quantity) and any(term in MEASURED for term in terms) else ""
