"""Puts a column's name in the words that the decoders know.

The field keeps the file's name for it. The gloss travels beside it, where it changes the meaning.
"""

import re
from functools import lru_cache

from anyascii import anyascii

from agent.formats.decoders.native import TABLE_GLOSS
from agent.formats.fields.units import Meaning, is_canonical
from agent.formats.naming import describe, tokens_of
from agent.recordings.headings.units import fits
from agent.recordings.headings.words import (
    DERIVED_WORDS,
    MEDIUM_WORDS,
    OTHER_WORDS,
    PLACE_WORDS,
    QUALIFIER_WORDS,
    QUANTITY_WORDS,
    WITH_UNIT_WORDS,
)

MEASURED = QUANTITY_WORDS | DERIVED_WORDS | OTHER_WORDS
_TERM_OF = MEASURED | QUALIFIER_WORDS | MEDIUM_WORDS | PLACE_WORDS

HEIGHT = re.compile(r"[0-9]+c?m")
"""Weather services say how high they measure, as in `temperature_2m`."""

MAX_PHRASE_WORDS = 3  # point de rosée
MAX_COMPOUND_LETTERS = 40
# Shorter words turn up inside others by chance, as `rain` does in `drain`.
_MIN_HEAD_LETTERS = 7
_MIN_PART_LETTERS = 3
_SHORT_PARTS = ("in", "rh", "hi", "lo")
_LINKS = ("", "s", "n")  # Wohnung-s-temperatur
_GLUED_UNITS = ("c", "f", "hpa", "mb", "mbar", "mmhg", "inhg", "mph", "kmh", "kph", "ms", "mm")
_MIXED_CASE_UNIT = re.compile(r"(?<=[a-z])(?:hPa|kPa|kWh)$")
_MERCURY = re.compile(r"[ _](mm|in)[ _]?hg$", re.IGNORECASE)
_DIGITS = re.compile(r"([0-9]+)")


@lru_cache(maxsize=4096)
def terms_of(name: str) -> tuple[str, ...]:
    """The words of a name, in English where they are known.

    >>> terms_of("Außentemperatur"), terms_of("Point de rosée")
    (('outdoor', 'temperature'), ('of', 'of', 'dew_point'))
    >>> terms_of("temp2f"), terms_of("drain")
    (('temperature', '2', 'f'), ('drain',))
    """
    name = _MERCURY.sub(r" \1hg", name)
    words = plain_words(_MIXED_CASE_UNIT.sub(lambda unit: f" {unit[0].lower()}", name))
    terms: list[str] = []
    while words:
        lengths = range(min(len(words), MAX_PHRASE_WORDS), 1, -1)
        length = next((n for n in lengths if "".join(words[:n]) in _TERM_OF), 1)
        terms += _terms_in("".join(words[:length]))
        del words[:length]
    return tuple(terms)


def plain_words(name: str) -> list[str]:
    """The words of a name without accents, and in Latin letters."""
    return [re.sub(r"\W", "", anyascii(token).lower()) or token for token in tokens_of(name)]


def is_known(word: str) -> bool:
    return any(term in _TERM_OF for term in terms_of(word))


@lru_cache(maxsize=4096)
def gloss_of(name: str, unit: str) -> str:
    """Say what a name measures, without where and how.

    >>> gloss_of("Humedad del suelo", "%"), gloss_of("Abs. Luftdruck", "")
    ('soil humidity', 'barometer')
    >>> gloss_of("Abs Humidity", ""), gloss_of("Wind", "km/h")
    ('absolute humidity', 'wind_speed')
    """
    terms = list(terms_of(name))
    if not any(term in QUANTITY_WORDS for term in terms):
        terms = [_with_unit(term, unit) for term in terms]
    if [term for term in terms if term not in QUALIFIER_WORDS] == ["heat"] and unit.startswith("°"):
        return "heat_index"
    if "pressure" in terms and not {"air", "atmospheric", "station"}.isdisjoint(terms):
        terms = ["barometer" if term == "pressure" else term for term in terms if term != "station"]
    kept = [
        term
        for term in terms
        if term not in PLACE_WORDS
        and not HEIGHT.fullmatch(term)
        and not (unit and term in _GLUED_UNITS)
        and (term not in QUALIFIER_WORDS or (term == "absolute" and "humidity" in terms))
    ]
    # English puts the medium first, and the Romance languages put it last.
    return " ".join(sorted(kept, key=lambda term: term not in MEDIUM_WORDS)) or name


@lru_cache(maxsize=4096)
def keyed(name: str, unit: str, gloss: str = "") -> str:
    """The key under which the decoders get a field, its unit and, if they need it, its gloss."""
    plain, glossed = with_unit(name, unit), with_unit(gloss or gloss_of(name, unit), unit)
    if _judged_as(describe(plain)) == _judged_as(describe(glossed)):
        return plain
    return f"{name}{TABLE_GLOSS}{glossed}"


def with_unit(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def meaning_of(name: str, unit: str = "", gloss: str = "") -> Meaning:
    return describe(keyed(name, unit, gloss).rpartition(TABLE_GLOSS)[2])


def quantity_of(name: str, unit: str = "", gloss: str = "") -> str | None:
    """The quantity, if it is one that the agent knows."""
    quantity = meaning_of(name, unit, gloss).field.quantity
    return quantity if is_canonical(quantity) else None


def _judged_as(meaning: Meaning) -> object:
    quantity = meaning.field.quantity
    return is_canonical(quantity) and (quantity, meaning.scale, meaning.offset, meaning.certainty)


def _with_unit(term: str, unit: str) -> str:
    named = WITH_UNIT_WORDS.get(term)
    return named if named and fits(unit, describe(named).field.quantity) else term


def _terms_in(word: str) -> list[str]:
    if word in _TERM_OF:
        return [_TERM_OF[word]]
    pieces = [piece for piece in _DIGITS.split(word) if piece]
    parts = [_compound(piece) for piece in pieces]
    if not any(parts):
        return [word]
    return [term for piece, terms in zip(pieces, parts, strict=True) for term in terms or [piece]]


def _compound(word: str) -> list[str]:
    """The terms of a word that says what is measured. Only its beginning may be unknown."""
    for start in range(len(word)) if len(word) <= MAX_COMPOUND_LETTERS else ():
        parts = _parts(word[start:])
        if not any(part in MEASURED for part in parts):
            continue
        if start == 0 or len(parts[0]) >= _MIN_HEAD_LETTERS or parts[0] == "temp":
            return [*filter(None, [word[:start]]), *(_TERM_OF.get(part, part) for part in parts)]
    return []


@lru_cache(maxsize=4096)
def _parts(text: str) -> tuple[str, ...]:
    """Cut a text into known words, which a unit may follow; none if that cannot be done."""
    for end in range(len(text), 1, -1):
        word, rest = text[:end], text[end:]
        is_part = len(word) >= _MIN_PART_LETTERS or word in _SHORT_PARTS
        if not (is_part and (word in _TERM_OF or word in WITH_UNIT_WORDS)):
            continue
        if not rest or rest in _GLUED_UNITS:
            return (word, rest) if rest else (word,)
        for link in _LINKS:
            if rest.startswith(link) and (others := _parts(rest.removeprefix(link))):
                return word, *others
    return ()
