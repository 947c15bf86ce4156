"""Finds the devices of a table whose headings alone must tell them.

A spare word in a heading may be a place, as in `Shed temperature`, or anything else, as in
`Measured temperature`. It becomes a device only on evidence.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from agent.recordings.headings.parser import ENTITY, NEUTRAL
from agent.recordings.headings.translation import HEIGHT, MEASURED, quantity_of, terms_of
from agent.recordings.headings.units import fits
from agent.recordings.headings.words import PLACE_WORDS, QUALIFIER_WORDS, WITH_UNIT_WORDS

UNNAMED_DEVICE = "sensor"
"""The device of a file whose columns name only quantities."""

MAX_QUANTITY_WORDS = 4  # volatile organic compounds parts
# After a point, a space marks an abbreviation: `Rel. Luftdruck`.
_QUALIFIED = re.compile(r"(.*\S)(?:\s*[/:]\s*|\.)([^\W\d][^./:]*)")
_WORD = re.compile(r"[^\s_-]+")
_PUNCTUATION = " _-.,:/"
# More words that say what is measured, or how, and never where.
_NO_PLACE = re.compile(
    rf"(?:{NEUTRAL}|field|active|speed|celsius|fahrenheit|pt|)[0-9]*|ch|channel|like|index"
    r"|(?:im|ex)port(?:ed)?|returned|delivered|received|produced|consumed|total"
)
# One weather station gives these in several forms, so two such columns need not be two devices.
_IN_SEVERAL_FORMS = ("pressure", "rain", "wind_speed", "wind_gust")


class Label(NamedTuple):
    """A heading's name, unit and words in brackets."""

    name: str
    unit: str
    aside: str


class Split(NamedTuple):
    """Either is empty if the name does not say it. `a.b` is explicit about where."""

    where: str
    what: str
    is_explicit: bool = False


def split_place(name: str, unit: str) -> Split:
    """Tell where from what.

    >>> split_place("hall/north.humidity", "")[:2], split_place("Living room power factor", "")[:2]
    (('hall/north', 'humidity'), ('Living room', 'power factor'))
    >>> split_place("Relative humidity", "%")[:2], split_place("Den", "°F")[:2]
    (('', 'Relative humidity'), ('Den', ''))
    """
    if entity := ENTITY.fullmatch(name):
        return Split(name, entity[1], True)
    if _names_no_place(name):
        return Split("", name)
    if qualified := _QUALIFIED.fullmatch(name):
        left, right = qualified.groups()
        if not quantity_of(left) or quantity_of(right):
            return Split("", name) if _names_no_place(left) else Split(left, right, True)
        if not split_place(left, unit).where:
            return Split(right, left, True)
    words = [word.span() for word in _WORD.finditer(name)]
    core = _words_for(quantity_of(name, unit), name, words) or _other_words(name, words)
    if core is None:
        return Split(name, "")
    first, last = core
    while first and _names_no_place(name[slice(*words[first - 1])]):
        first -= 1
    while last < len(words) and _names_no_place(name[slice(*words[last])]):
        last += 1
    # A number beside a place belongs to it: `Room 2 temperature`.
    while 0 < first < last - 1 and name[slice(*words[first])].isdigit():
        first += 1
    start, end = words[first][0], words[last - 1][1]
    # Without the word `soil`, its humidity would pass for that of the air.
    if quantity_of(name[start:end], unit) != quantity_of(name, unit):
        return Split("", name)
    place = " ".join(part.strip(_PUNCTUATION) for part in (name[:start], name[end:]))
    return Split(place.strip(), name[start:end])


def devices_and_fields(labels: Sequence[Label]) -> list[tuple[str, str]]:
    """The device and the field for each heading. They depend on each other."""
    splits = [_split(label) for label in labels]
    places = _places(labels, splits)
    found = []
    for label, (where, what, _) in zip(labels, splits, strict=True):
        if where in places:
            found.append((where, what or label.name or "value"))
            continue
        # `Guest Room2` goes with `Guest Room`.
        is_unknown = not what and quantity_of(label.name, label.unit) is None
        owners = [place for place in places if is_unknown and _begins_with(label.name, place)]
        found.append((max(owners, key=len, default=""), label.name or "value"))
    unplaced = {field for place, field in found if not place}
    own = min(unplaced) if len(unplaced) == 1 else UNNAMED_DEVICE
    return [(place or own, field) for place, field in found]


def _split(label: Label) -> Split:
    split = split_place(label.name, label.unit)
    if not label.aside:
        return split
    if not split.what:
        return Split(label.aside, label.name)
    return split._replace(where=f"{split.where} {label.aside}".strip())


def _places(labels: Sequence[Label], splits: Sequence[Split]) -> set[str]:
    """The spare words for which there is evidence."""
    kinds = [quantity_of(label.name, label.unit) for label in labels]
    spare = {split.where for split in splits} - {""}
    if len(labels) == 1 or (not any(kinds) and not any(split.what for split in splits)):
        return spare  # `time,den,loft` has nothing else to tell its columns apart
    rivals = defaultdict(set)
    for label, split, kind in zip(labels, splits, kinds, strict=True):
        is_rival = kind and kind not in _IN_SEVERAL_FORMS
        rivals[kind if is_rival else (label.name, label.unit)].add(split.where)
    certain = {where for places in rivals.values() if len(places) > 1 for where in places}
    certain = (certain | {split.where for split in splits if split.is_explicit}) - {""}
    uses = Counter(split.where for split, kind in zip(splits, kinds, strict=True) if kind)
    likely = certain | {where for where in spare if uses[where] > 1 or _is_room(where)}
    worded = {split.where for split in splits if split.what}
    if likely and all(split.where in likely or split.where in worded - {""} for split in splits):
        return spare  # every heading names its place
    return likely if len(likely) > 1 else certain


def _is_room(text: str) -> bool:
    return any(term in PLACE_WORDS for term in terms_of(text))


def _words_for(
    quantity: str | None, name: str, words: list[tuple[int, int]]
) -> tuple[int, int] | None:
    """The shortest run of words that names the quantity, and of those the last."""
    for length in range(1, MAX_QUANTITY_WORDS + 1) if quantity else ():
        for first in reversed(range(len(words) - length + 1)):
            if quantity_of(name[words[first][0] : words[first + length - 1][1]]) == quantity:
                last = first + length
                has_unit = last < len(words) and fits(name[slice(*words[last])], quantity)
                return first, last + has_unit
    return None


def _other_words(name: str, words: list[tuple[int, int]]) -> tuple[int, int] | None:
    """The words from the first to the last that say what is measured, as in `Dew point`."""
    for length in range(1, MAX_QUANTITY_WORDS + 1):
        runs = [
            (first, first + length)
            for first in range(len(words) - length + 1)
            if _says_what(name[words[first][0] : words[first + length - 1][1]])
        ]
        if runs:
            return runs[0][0], runs[-1][1]
    return None


def _says_what(text: str) -> bool:
    return any(term in MEASURED for term in terms_of(text))


def _names_no_place(text: str) -> bool:
    return all(
        term in MEASURED
        or term in QUALIFIER_WORDS
        or (term in WITH_UNIT_WORDS and term != "bar" and len(term) > 1)
        or _NO_PLACE.fullmatch(term)
        or HEIGHT.fullmatch(term)
        for term in terms_of(text)
    )


def _begins_with(name: str, place: str) -> bool:
    return name.startswith(place) and not name[len(place) : len(place) + 1].isalpha()
