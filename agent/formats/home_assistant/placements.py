"""Gives each entity a device name and a field name, once, so that renames and moves keep them."""

from collections import Counter
from collections.abc import Collection
from itertools import chain, count
from typing import NamedTuple

from agent.formats.context import Context
from agent.formats.home_assistant.messages import Device, Entity
from agent.formats.identity.entity_names import entity_id_of

SPEAKER, STATESTREAM = "home_assistant", "ha_statestream"
MAX_NAME_LENGTH = 60


class Placement(NamedTuple):
    """`field` is empty for an entity that measures nothing. Entities of one `group` share a name.

    Without a registry entry, an entity that is missing may only be late, as after a restart.
    """

    name: str
    speaker: str
    field: str
    group: str
    is_registered: bool


class Placements:
    """`by_key` is saved."""

    def __init__(self, context: Context) -> None:
        self.by_key: dict[str, Placement] = {}
        self._context = context
        self._streamed: set[str] = set()

    def restore(self, saved: dict[str, Placement]) -> None:
        """Call this after the owners of names are restored."""
        self.by_key = saved
        owners, copies = self._context.identities.owners, self._context.copies
        names = (
            name.removesuffix(f"@{STATESTREAM}")
            for name, speaker in owners.items()
            if speaker == STATESTREAM
        )
        self._streamed = {name for name in names if not copies.is_known(name)}

    def came_by_statestream(self, entity: Entity) -> bool:
        """Say whether an earlier run read it from Statestream, whose ids it then keeps."""
        if placement := self.by_key.get(entity.key):
            return placement.speaker == STATESTREAM
        return entity.object_id in self._streamed and entity.domain.endswith("sensor")

    def device_id(self, placement: Placement) -> str | None:
        return self._context.identities.look_up(placement.name, placement.speaker)

    def add(self, newcomers: list[tuple[Entity, Device, str]]) -> None:
        """Place entities, each given with its device and the quantity that it measures, if any."""
        names = {one.group: one for one in reversed(self.by_key.values())}
        fields = {(one.name, one.field) for one in self.by_key.values()}
        kinds = Counter((_group_of(one, device), quantity) for one, device, quantity in newcomers)
        ordered = sorted(newcomers, key=lambda one: not self.came_by_statestream(one[0]))
        for entity, device, quantity in ordered:
            group = _group_of(entity, device)
            if quantity and self.came_by_statestream(entity):
                name, speaker, field = entity.object_id, STATESTREAM, entity.object_id
            else:
                sibling = names.get(group)
                name, speaker = sibling[:2] if sibling else self._new_name(entity, device)
                is_plain = kinds[group, quantity] == 1 and (name, quantity) not in fields
                field = quantity if is_plain else _spelled(entity.name) or quantity
                field = quantity and _unused(field, {f for n, f in fields if n == name})
            placement = Placement(name, speaker, field, group, bool(entity.registry_id))
            self._context.identities.claim(name, speaker)
            self.by_key[entity.key] = placement
            names.setdefault(group, placement)
            fields.add((name, field))

    def remove(self, keys: Collection[str]) -> list[Placement]:
        gone = [self.by_key.pop(key) for key in keys]
        kept = {one[:2] for one in self.by_key.values()}
        for name, speaker in {one[:2] for one in gone} - kept:
            self._context.identities.release(name, speaker)
            self._streamed.discard(name)
        return gone

    def _new_name(self, entity: Entity, device: Device) -> tuple[str, str]:
        name = device.name or entity.object_id
        if device.name and _is_apart(entity, device):
            name = f"{name} {entity.area}"
        longest = min(MAX_NAME_LENGTH, self._context.limits.id_length // 2)
        spelled = (_spelled(name) or entity.object_id or entity.domain)[:longest]
        return _unused(spelled, set(self._context.identities.owners) | self._names()), SPEAKER

    def _names(self) -> set[str]:
        return {one.name for one in self.by_key.values()}


def _is_apart(entity: Entity, device: Device) -> bool:
    """A probe in another room than its device is a device of its own, as a room needs."""
    return bool(entity.area) and entity.area != device.area


def _group_of(entity: Entity, device: Device) -> str:
    if not entity.device:
        return entity.key
    return f"{entity.device}/{entity.area}" if _is_apart(entity, device) else entity.device


def _spelled(name: str) -> str:
    return entity_id_of(name)[:MAX_NAME_LENGTH]


def _unused(name: str, taken: Collection[str]) -> str:
    numbered = (f"{name}_{number}" for number in count(2))
    return next(one for one in chain([name], numbered) if one not in taken)
