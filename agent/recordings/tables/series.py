"""Gives each series of a table a device and a field, from its heading and its row's labels."""

from collections.abc import Sequence
from typing import NamedTuple

from agent.recordings.headings.parser import ENTITY, Tags, plain_name, read_heading, tags_in
from agent.recordings.headings.places import Label, devices_and_fields
from agent.recordings.headings.units import is_unit, respelled
from agent.recordings.tables.columns import DEVICES, PLACES, QUANTITY_HEADINGS, SUBJECTS
from agent.recordings.tables.header import MAX_HEADING_LENGTH
from agent.recordings.tables.unit_columns import UnitCell, stated_unit

_ENTITY_TAGS = ("entity_id", "statistic_id", "entity")
_UNIT_TAGS = ("unit", "unit_of_measurement")
_TAG_ORDER = {name: rank for rank, name in enumerate((*DEVICES, *PLACES))}
# Tags that describe a query or a kind of entity, and no device.
_IDLE_TAGS = ("start", "stop", "domain", "job", "result", "table")


class SeriesLabel(NamedTuple):
    """All that a table says about a series."""

    heading: str
    occurrence: int
    """2 for the second column with this heading."""
    labels: Tags
    unit_cells: tuple[UnitCell, ...]
    cell_unit: str
    """The unit that is written beside its numbers."""


class Series(NamedTuple):
    device: str
    field: str
    unit: str
    is_entity: bool = False
    """Whether it comes from Home Assistant."""
    gloss: str = ""
    """What it measures, where its values tell more than its name."""


class _Parts(NamedTuple):
    name: str
    unit: str
    tags: dict[str, str]
    aside: str


def name_series(origins: Sequence[SeriesLabel], title: str) -> list[Series]:
    """The series for each origin. Names depend on each other, so all are given at once.

    `title` stands in for a heading that says nothing, where no label does.
    """
    parts = [_parts_of(origin) for origin in origins]
    if title and len({origin.heading for origin in origins}) == 1:
        name, unit, _, aside = read_heading(title)
        parts = [
            part if part.name or part.tags else _Parts(name, part.unit or unit, {}, aside)
            for part in parts
        ]
    telling = _telling_tags(parts)
    labels = [
        Label(part.name, part.unit or origin.cell_unit, part.aside)
        for part, origin in zip(parts, origins, strict=True)
    ]
    untagged = list({label: None for label, p in zip(labels, parts, strict=True) if not p.tags})
    placed = dict(zip(untagged, devices_and_fields(untagged), strict=True))
    named = []
    for (name, unit, tags, _), origin, label in zip(parts, origins, labels, strict=True):
        if tags:
            first = next(iter(tags))
            texts = (text for key, text in tags.items() if key == first or key in telling)
            device = " ".join(dict.fromkeys(texts))
            entity = ENTITY.fullmatch(tags[first])
            field = name or (entity[1] if entity else tags[first])
            if not name and not unit:
                unit = read_heading(field[:MAX_HEADING_LENGTH]).unit
        else:
            device, field = placed[label]
        is_entity = any(key in tags for key in _ENTITY_TAGS) or bool(ENTITY.fullmatch(device))
        stated = stated_unit(field, origin.unit_cells)
        # Beside one column of values the row's unit holds. Among many, each heading knows better.
        unit = (stated or unit) if any(c.is_own for c in origin.unit_cells) else (unit or stated)
        if origin.occurrence > 1:
            field = f"{field} {origin.occurrence}"
        named.append(Series(device, field, unit, is_entity))
    return named


def folded(name: str) -> str:
    """A name without what differs by a slip of the hand: letter case and spacing."""
    return " ".join(name.casefold().split())


def _parts_of(origin: SeriesLabel) -> _Parts:
    name, unit, own_tags, aside = read_heading(origin.heading)
    tags: dict[str, str] = {}
    for key, text in (*origin.labels, *own_tags):
        for inner, value in (tags_in(text) if key == "tags" else ()) or ((key, text),):
            if value and plain_name(inner) not in _IDLE_TAGS:
                tags.setdefault(plain_name(inner), value)
    stated = [tags.pop(key) for key in _UNIT_TAGS if key in tags]
    words = [tags.pop(key) for key in QUANTITY_HEADINGS if key in tags]
    for key in [key for key in SUBJECTS if key in tags]:
        # Home Assistant files each entity under its unit. Alone, `A` or `F` is a sensor's name.
        if is_unit(tags[key]) and (len(tags) > 1 or not tags[key].isalpha()):
            stated.append(tags.pop(key))
    parts = _Parts(name, unit, tags, aside)
    for word in words:
        parts = _amended(parts, word)
    for key in SUBJECTS:
        if not parts.name and key in tags:
            parts = _amended(parts, tags.pop(key))
    if tags and parts.aside:
        tags.setdefault("place", parts.aside)
    # The subject of a row that has other tags is mostly the name of a table, such as `climate`.
    order = sorted(tags, key=lambda key: (key in SUBJECTS, _TAG_ORDER.get(key, len(_TAG_ORDER))))
    unit = respelled(stated[0]) if stated else parts.unit
    return parts._replace(unit=unit, tags={key: tags[key] for key in order})


def _amended(parts: _Parts, cell: str) -> _Parts:
    """Read a cell that names what is measured as if it were the heading."""
    heading = read_heading(cell[:MAX_HEADING_LENGTH])
    for key, text in heading.tags:
        parts.tags.setdefault(plain_name(key), text)
    name = " ".join(filter(None, (heading.name, parts.name)))
    return _Parts(name, heading.unit or parts.unit, parts.tags, heading.aside or parts.aside)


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
