"""Ties the components of a discovered device together, whichever format reads each of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from agent.formats.cache import Cache
from agent.formats.context import Context
from agent.formats.discovery.catalogue import Entity
from agent.formats.events import Described
from agent.formats.fields.relays import MAX_METERS


@dataclass(slots=True)
class _Device:
    area: str = ""
    sensor_topic: str = ""
    meters: tuple[str, ...] = ()


class DiscoveredDevices:
    """`devices_on` gives the ids of the devices that report on a topic."""

    def __init__(self, context: Context, devices_on: Callable[[str], Iterable[str]]) -> None:
        self._context = context
        self._devices_on = devices_on
        self._known: Cache[str, _Device] = context.new_cache(4096)

    def learn(self, sensors: Iterable[Entity]) -> None:
        for sensor in sensors:
            device = self._device(sensor.device)
            device.sensor_topic = sensor.topic
            if sensor.hint.device_class in ("power", "current"):
                device.meters = tuple(dict.fromkeys([*device.meters, sensor.key]))[:MAX_METERS]

    def name(self, entity: Entity) -> tuple[str, str]:
        """The device's name and speaker. Two devices may well have one name."""
        context = self._context
        name = context.catalogue.device_name(entity.device)
        name = name or context.control_catalogue.device_name(entity.device)
        return name or entity.device, f"ha:{entity.device}"

    def id_of(self, entity: Entity) -> str | None:
        """The id under which the sensors of an entity's device report, or would."""
        device = self._known.get(entity.device)
        found = set(self._devices_on(device.sensor_topic)) if device and device.sensor_topic else ()
        return min(found) if found else self._context.identities.look_up(*self.name(entity))

    def meters_of(self, entity: Entity) -> tuple[str, ...]:
        device = self._known.get(entity.device)
        return device.meters if device else ()

    def rooms(
        self, identifier: str, area: str, topics: Iterable[str], entities: list[Entity]
    ) -> list[Described]:
        """The room of each device in a message. Only one of a device's messages need name it."""
        if identifier and area:
            self._device(identifier).area = area
        known = self._known.get(identifier)
        if not (area := known.area if known else area):
            return []
        devices: set[str | None] = set()
        for topic in topics:
            # A topic that several devices share, or that holds no sensor, gives no id.
            unplaced = (self.id_of(one) for one in entities if one.topic == topic)
            devices.update(set(self._devices_on(topic)) or unplaced)
        devices -= self._context.api_devices
        return [Described(device, room=area) for device in sorted(filter(None, devices))]

    def _device(self, identifier: str) -> _Device:
        return self._known.get(identifier) or self._known.put(identifier, _Device())
