"""Works out from an inventory what is read, what MQTT brings, and what each device is called."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from agent.formats.events import Described
from agent.formats.fields.units import Role
from agent.formats.home_assistant.duplicates import MQTT_PLATFORMS, MqttDuplicates
from agent.formats.home_assistant.links import Link
from agent.formats.home_assistant.messages import Device, Entity, Inventory
from agent.formats.home_assistant.placements import Placements
from agent.formats.home_assistant.selection import (
    IGNORE_LABEL,
    WATCH_LABEL,
    Omission,
    has_label,
    is_derived,
    is_elsewhere,
    meaning_of,
)

_NO_DEVICE = Device()
_METERS = ("power", "current")


class Layout:
    """`links` and `omitted` are by entity id, and `labelled` holds the ids of MQTT devices.

    Making one places the entities that are new.
    """

    def __init__(
        self, inventory: Inventory, placements: Placements, duplicates: MqttDuplicates
    ) -> None:
        self.links: dict[str, Link] = {}
        self.omitted: dict[str, Omission] = {}
        self.labelled: set[str] = set()
        self._inventory = inventory
        self._placements = placements
        self._siblings: dict[str, list[Entity]] = defaultdict(list)
        for entity in inventory.entities:
            self._siblings[entity.device or entity.key].append(entity)
        chosen = [
            one for one in inventory.entities if one.has_state and self._is_read(one, duplicates)
        ]
        self.labelled -= {link.device for link in self.links.values() if not link.is_climate}
        self.links = {k: link for k, link in self.links.items() if link.device not in self.labelled}
        self._link(chosen)

    def descriptions(self) -> Iterator[Described]:
        """A device is in the room of most of its entities."""
        members: dict[str, list[Link]] = defaultdict(list)
        for link in self.links.values():
            members[link.device].append(link)
        shares = Counter(links[0].entity.device for links in members.values())
        for device, links in members.items():
            first = links[0].entity
            is_whole = first.device and shares[first.device] == 1
            name = self._device_of(first).name if is_whole else first.title
            placed = [link.entity for link in links if link.field_name] or [first]
            rooms = Counter(one.area or self._device_of(one).area for one in placed)
            yield Described(device, name or first.title, rooms.most_common(1)[0][0])

    def _device_of(self, entity: Entity) -> Device:
        return self._inventory.devices.get(entity.device, _NO_DEVICE)

    def _is_wanted(self, entity: Entity) -> bool:
        is_labelled = has_label(entity, _NO_DEVICE, WATCH_LABEL)
        return is_labelled or self._placements.came_by_statestream(entity)

    def _is_read(self, entity: Entity, duplicates: MqttDuplicates) -> bool:
        """Say whether the API is to bring an entity. If not, note why."""
        device = self._device_of(entity)
        if self._role(entity) is Role.IGNORED:
            self.omitted[entity.id] = Omission.NO_MEASUREMENT
            return False
        derived = is_derived(entity, self._inventory.helpers)
        # A helper may be filed under the device that it switches, whose news it is not.
        twin = None if derived else duplicates.find(entity, device)
        linked = twin if self._quantity(entity) or entity.domain == "climate" else None
        is_wanted = self._is_wanted(entity) or has_label(entity, device, WATCH_LABEL)
        if has_label(entity, device, IGNORE_LABEL):
            omission = Omission.LABELLED
            self.labelled.update([linked] if linked else [])
        elif twin is not None:
            omission = Omission.ON_MQTT
            if linked:
                unit = self._inventory.temperature_unit
                self.links[entity.id] = Link(entity, linked, is_read=False, home_unit=unit)
        elif is_wanted:
            return True
        elif entity.platform in MQTT_PLATFORMS and not entity.topics:
            omission = Omission.UNPLACED
        elif derived and entity.domain != "climate":
            omission = Omission.DERIVED
        elif is_elsewhere(entity, device):
            omission = Omission.ELSEWHERE
        else:
            return True
        self.omitted[entity.id] = omission
        return False

    def _role(self, entity: Entity) -> Role | None:
        """None stands for a thermostat, or for the only switch of a device."""
        if entity.domain == "climate":
            return None
        if entity.domain == "switch":
            siblings = self._siblings[entity.device or entity.key]
            return None if sum(one.domain == "switch" for one in siblings) == 1 else Role.IGNORED
        return meaning_of(entity, entity.unit, is_wanted=self._is_wanted(entity)).role

    def _quantity(self, entity: Entity) -> str:
        if entity.domain == "climate":
            # Its temperature is rounded, and a helper's is another sensor's.
            siblings = self._siblings[entity.device or entity.key]
            sensors = (one for one in siblings if one.domain == "sensor")
            has_better = any(self._quantity(one) == "temperature" for one in sensors)
            is_copy = has_better or is_derived(entity, self._inventory.helpers)
            return "" if is_copy else "temperature"
        if self._role(entity) is not Role.MEASUREMENT:
            return ""
        return meaning_of(entity, entity.unit, is_wanted=self._is_wanted(entity)).field.quantity

    def _link(self, chosen: list[Entity]) -> None:
        placements = self._placements
        quantities = {entity.id: self._quantity(entity) for entity in chosen}
        # A battery or a switch is news of a device that is already there, so those come last.
        chosen.sort(key=lambda entity: not quantities[entity.id])
        used = {one.device for one in chosen if quantities[one.id] or self._role(one) is None}
        chosen = [one for one in chosen if one.device in used or quantities[one.id]]
        placements.add(
            [
                (entity, self._device_of(entity), quantities[entity.id])
                for entity in chosen
                if (placed := placements.by_key.get(entity.key)) is None
                or (quantities[entity.id] and not placed.field)
            ]
        )
        meters: dict[str, tuple[str, ...]] = defaultdict(tuple)
        for entity in chosen:
            placement = placements.by_key[entity.key]
            if (device := placements.device_id(placement)) is None:
                continue
            name = placement.field if quantities[entity.id] else ""
            if quantities[entity.id] in _METERS:
                meters[device] += (name,)
            # Only an outlet's meter is sure to measure nothing but what it switches.
            self.links[entity.id] = Link(
                entity,
                device,
                name,
                is_wanted=self._is_wanted(entity),
                home_unit=self._inventory.temperature_unit,
                meters=meters[device] if entity.device_class == "outlet" else (),
            )
