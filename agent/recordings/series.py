"""Gives each series of a table a device and a field, from its heading and its row's labels."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from agent.recordings.columns import DEVICES, PLACES, QUANTITY_HEADINGS, SUBJECTS, UNITS, plain_name
from agent.recordings.headings import ENTITY, Tags, quantity_of, read_heading, split_place, tags_in
from agent.recordings.units import is_unit, respelled

UNNAMED_DEVICE = "sensor"
"""The device of a file whose columns name only quantities."""

_TAG_ORDER = {name: rank for rank, name in enumerate((*DEVICES, *PLACES))}
# Tags that describe a query or a kind of entity, and no device.
_IDLE_TAGS = ("start", "stop", "domain", "job", "result", "table")


class SeriesLabel(NamedTuple):
    """All that a table says about a series."""

    heading: str
    occurrence: int
    """2 for the second column with this heading."""
    labels: Tags
    cell_unit: str
    """The unit that is written beside its numbers."""


class Series(NamedTuple):
    device: str
    field: str
    unit: str
    is_entity: bool = False
    """Whether it comes from Home Assistant."""


class _Parts(NamedTuple):
    name: str
    unit: str
    tags: dict[str, str]


def name_series(origins: Sequence[SeriesLabel]) -> list[Series]:
    """The series for each origin. Names depend on each other, so all are given at once."""
    parts = [_parts_of(origin) for origin in origins]
    telling = _telling_tags(parts)
    untagged = {
        (part.name, part.unit or origin.cell_unit): None
        for part, origin in zip(parts, origins, strict=True)
        if not part.tags
    }
    placed = dict(zip(untagged, _by_name_alone(list(untagged)), strict=True))
    named = []
    for (name, unit, tags), origin in zip(parts, origins, strict=True):
        if tags:
            first = next(iter(tags))
            texts = (text for key, text in tags.items() if key == first or key in telling)
            device = " ".join(dict.fromkeys(texts))
            entity = ENTITY.fullmatch(tags[first])
            field = name or (entity[1] if entity else tags[first])
            if not name and not unit:
                unit = read_heading(field).unit
        else:
            device, field = placed[name, unit or origin.cell_unit]
        is_entity = "entity_id" in tags or "entity" in tags or bool(ENTITY.fullmatch(device))
        if origin.occurrence > 1:
            field = f"{field} {origin.occurrence}"
        named.append(Series(device, field, unit, is_entity))
    return named


def folded(name: str) -> str:
    """A name without what differs by a slip of the hand: letter case and spacing."""
    return " ".join(name.casefold().split())


def _parts_of(origin: SeriesLabel) -> _Parts:
    name, unit, own_tags = read_heading(origin.heading)
    tags: dict[str, str] = {}
    for key, text in (*origin.labels, *own_tags):
        for inner, value in (tags_in(text) if key == "tags" else ()) or ((key, text),):
            if value and plain_name(inner) not in _IDLE_TAGS:
                tags.setdefault(plain_name(inner), value)
    stated = [tags.pop(key) for key in UNITS if key in tags]
    words = [tags.pop(key) for key in QUANTITY_HEADINGS if key in tags]
    for key in [key for key in SUBJECTS if key in tags]:
        # Home Assistant files each entity under its unit. Alone, `A` or `F` is a sensor's name.
        if is_unit(tags[key]) and (len(tags) > 1 or not tags[key].isalpha()):
            stated.append(tags.pop(key))
    for word in words:
        name, unit = _amended(name, unit, tags, word)
    for key in SUBJECTS:
        if not name and key in tags:
            name, unit = _amended(name, unit, tags, tags.pop(key))
    # The subject of a row that has other tags is mostly the name of a table, such as `climate`.
    order = sorted(tags, key=lambda key: (key in SUBJECTS, _TAG_ORDER.get(key, len(_TAG_ORDER))))
    return _Parts(name, respelled(stated[0]) if stated else unit, {key: tags[key] for key in order})


def _amended(name: str, unit: str, tags: dict[str, str], cell: str) -> tuple[str, str]:
    """Read a cell that names what is measured as if it were the heading."""
    heading = read_heading(cell)
    for key, text in heading.tags:
        tags.setdefault(plain_name(key), text)
    return " ".join(filter(None, (heading.name, name))), heading.unit or unit


def _telling_tags(parts: Sequence[_Parts]) -> set[str]:
    """The tags without which two series would be taken for one."""
    identities = [(folded(part.name), folded(next(iter(part.tags.values()), ""))) for part in parts]
    telling = set()
    for key in dict.fromkeys(key for part in parts for key in part.tags):
        longer = [
            (name, f"{device}\n{folded(part.tags.get(key, ''))}")
            for (name, device), part in zip(identities, parts, strict=True)
        ]
        # A cell that was left empty opens no series.
        tagged = [index for index, part in enumerate(parts) if key in part.tags]
        if len({longer[index] for index in tagged}) > len({identities[index] for index in tagged}):
            telling.add(key)
            identities = longer
    return telling


def _by_name_alone(headings: Sequence[tuple[str, str]]) -> list[tuple[str, str]]:
    """The device and the field for each name and unit, where nothing else tells the device."""
    splits = {name: split_place(name, unit) for name, unit in headings}
    kinds = {name: quantity_of(name, unit) for name, unit in headings}
    sightings = Counter(kinds.values())
    places = {
        place
        for name, (place, word) in splits.items()
        # `Den (°F)` beside `Loft (°F)` is a place. `Light (lx)` beside `Temperature` is none.
        if place and (word or (kinds[name] and sightings[kinds[name]] > 1))
    }
    has_own = any(not place for place, _ in splits.values())
    found = {}
    for name, (place, word) in splits.items():
        if place and place not in places:
            owners = [known for known in places if _begins_with(name, known) and not kinds[name]]
            place = max(owners, key=len, default="" if has_own else place)
        found[name] = place, word or name or "value"
    unplaced = [field for place, field in found.values() if not place]
    own = unplaced[0] if len(unplaced) == 1 else UNNAMED_DEVICE
    return [(found[name][0] or own, found[name][1]) for name, _ in headings]


def _begins_with(name: str, place: str) -> bool:
    return name.startswith(place) and not name[len(place) : len(place) + 1].isalpha()
