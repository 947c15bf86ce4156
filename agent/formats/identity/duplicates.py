"""Tells which entities of Home Assistant's statestream repeat a sensor that is read directly."""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any

from agent.formats.cache import Cache
from agent.formats.events import Source
from agent.formats.fields.lexicon import words
from agent.formats.fields.units import is_canonical
from agent.formats.identity.entity_names import comparable
from agent.formats.naming import classify, describe, tokens_of
from agent.vocabulary import Field

# What integrations add to a field's name, as in `plug_switch_0_power`.
_ADDED = words("switch channel energy total sensor air electric consumption w kwh 0")
_OPENINGS = words("contact door window opening")
# A copy that goes on alone for this many reports has lost its original.
_UNMATCHED_REPORTS = 10
MAX_LEFT_OUT = 8  # fields of one device
MAX_NAME = 64


class Duplicates:
    """An entity is a copy if its id is a device's name followed by that of one of its fields.

    A field that is left out counts too, such as a battery's voltage.
    Copies are saved, because after a restart one may arrive before its original.
    """

    def __init__(
        self,
        aliases: Mapping[str, str],
        new_cache: Callable[..., Cache[Any, Any]],
        sources: Callable[[], Iterable[Source]],
    ) -> None:
        self._senders: dict[str, list[str]] = {}
        for name, alias in aliases.items():
            self._senders.setdefault(alias, []).append(name)
        self._sources = sources
        self._in_use = False
        self._fields: Cache[str, dict[Field, str]] = new_cache()
        self._known: Cache[str, int] = new_cache()
        self._left_out: Cache[str, tuple[Field, ...]] = new_cache(2048)

    def note_left_out(self, device: str, field: Field) -> None:
        fields = self._left_out.get(device) or ()
        if field not in fields and len(fields) < MAX_LEFT_OUT and len(field.name) <= MAX_NAME:
            self.note(Source(device, self._left_out.put(device, (*fields, field))))

    def note(self, source: Source) -> None:
        """Hear of a device's fields. Without a statestream, this costs no memory."""
        if not self._in_use:
            return
        for name in (source.device, *self._senders.get(source.device, ())):
            stem = comparable(name)
            fields = self._fields.get(stem) or {}
            added = {one: source.device for one in source.fields if _quantity_of(one)}
            if not added.keys() <= fields.keys():
                self._fields.put(stem, fields | added, 1 + len(fields | added) // 4)

    def is_copy(self, entity: str, quantity: str, *, announced: bool, fresh: bool) -> bool:
        """`announced` says that discovery gave this entity a topic of its own."""
        if not self._in_use:
            self._in_use = True
            for source in list(self._sources()):
                self.note(source)
            for device, fields in self._left_out.items():
                self.note(Source(device, fields))
        if announced or self._has_original(entity, quantity):
            self._known.put(entity, _UNMATCHED_REPORTS)
            return True
        left = self._known.get(entity)
        if left and fresh:
            self._known.put(entity, left - 1)
        return bool(left)

    def is_known(self, entity: str) -> bool:
        return bool(self._known.get(entity))

    def snapshot(self) -> list[str]:
        return [entity for entity, left in self._known.items() if left]

    def restore(self, entities: Iterable[str]) -> None:
        for entity in entities:
            self._known.put(entity, _UNMATCHED_REPORTS)

    def presume(self, entities: Iterable[str], devices: Iterable[str]) -> None:
        """Go by names alone, for a state that was saved before copies were told apart."""
        stems = set(map(comparable, devices))
        self.restore(
            entity
            for entity in entities
            for stem, rest in _splits(entity)
            if stem in stems and len(rest) == 1 and is_canonical(describe(rest[0]).field.quantity)
        )

    def _has_original(self, entity: str, quantity: str) -> bool:
        for stem, rest in _splits(entity):
            for field, device in (self._fields.get(stem) or {}).items():
                is_door = quantity in _OPENINGS and field.quantity in _OPENINGS
                name = (*tokens_of(field.name), *tokens_of(field.quantity))
                allowed = _ADDED.union(name, _OPENINGS if is_door else ())
                is_alike = is_door or _quantity_of(field) == quantity
                if is_alike and device != entity and allowed.issuperset(rest):
                    return True
        return False


@lru_cache(maxsize=1024)
def _splits(entity: str) -> tuple[tuple[str, list[str]], ...]:
    parts = entity.split("_")
    return tuple((comparable("_".join(parts[:end])), parts[end:]) for end in range(1, len(parts)))


def _quantity_of(field: Field) -> str:
    """What an entity of this name would be taken for, without the fields beside it."""
    found = field.quantity if is_canonical(field.quantity) else classify(field.name).field.quantity
    return found if is_canonical(found) else ""
