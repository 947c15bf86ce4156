"""Asks Home Assistant for its registries and states, and puts together the inventory."""

from collections import defaultdict
from typing import Any, NamedTuple

import msgspec

from agent.formats.home_assistant.messages import Device, Entity, Inventory, Overheard
from agent.service.homeassistant.api.connection import CommandError, Connection

DOMAINS = ("sensor", "binary_sensor", "climate", "switch")
OWN_UNIQUE_IDS = "hubtrust_"
MAX_TEXT_LENGTH = 200
MAX_DECIMALS = 10
MAX_OVERHEARD_LENGTH = 16_000


class _Area(msgspec.Struct):
    area_id: str
    name: str
    labels: list[str] = []


class _Label(msgspec.Struct):
    label_id: str
    name: str


class _Device(msgspec.Struct, gc=False):
    id: str
    name: Any = None
    name_by_user: str | None = None
    area_id: str | None = None
    labels: tuple[str, ...] = ()
    connections: tuple[tuple[Any, ...], ...] = ()
    entry_type: str | None = None
    parent_device_id: str | None = None


class _SensorOptions(msgspec.Struct, gc=False):
    display_precision: Any = None
    suggested_display_precision: Any = None

    @property
    def decimals(self) -> int | None:
        chosen = (self.display_precision, self.suggested_display_precision)
        return next((one for one in chosen if type(one) is int and 0 <= one <= MAX_DECIMALS), None)


class _Options(msgspec.Struct, gc=False):
    sensor: _SensorOptions | None = None


class _Entry(msgspec.Struct, gc=False):
    entity_id: str
    id: str = ""
    platform: str = ""
    unique_id: Any = ""
    device_id: str | None = None
    area_id: str | None = None
    labels: tuple[str, ...] = ()
    name: str | None = None
    original_name: Any = None
    translation_key: str | None = None
    entity_category: str | None = None
    disabled_by: str | None = None
    options: _Options | None = None


class _Attributes(msgspec.Struct, gc=False):
    """An integration or a script may put anything in these."""

    friendly_name: Any = None
    device_class: Any = None
    unit_of_measurement: Any = None
    state_class: Any = None


class _State(msgspec.Struct, gc=False):
    entity_id: str
    attributes: _Attributes


class _Source(msgspec.Struct, gc=False):
    domain: str = ""


class _Manifest(msgspec.Struct):
    domain: str
    integration_type: str | None = None
    iot_class: str | None = None


class _Subscription(msgspec.Struct):
    topic: str
    messages: list[Overheard] = []


class _Discovery(msgspec.Struct):
    payload: Any = None


class _MqttEntity(msgspec.Struct):
    entity_id: str
    subscriptions: list[_Subscription] = []
    discovery_data: _Discovery = msgspec.field(default_factory=_Discovery)


class _MqttDevice(msgspec.Struct):
    entities: list[_MqttEntity] = []


class Findings(NamedTuple):
    """`entity_ids` has every entity of `DOMAINS`, also those that the inventory leaves out."""

    inventory: Inventory
    entity_ids: set[str]
    overheard: list[Overheard]


class Surveyor:
    """Remembers the topics of MQTT entities, which take a request for each device."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._topics: dict[str, tuple[str, ...]] = {}
        self._asked: dict[str, object] = {}

    def forget_topics(self) -> None:
        self._asked.clear()

    def survey(self) -> Findings:
        entries = {one.entity_id: one for one in self._registry("entity", _Entry)}
        devices = {one.id: one for one in self._registry("device", _Device)}
        states = self._connection.request({"type": "get_states"}, list[_State])
        attributes = {one.entity_id: one.attributes for one in states}
        sources = self._optional({"type": "entity/source"}, dict[str, _Source]) or {}
        entity_ids = {one for one in (*attributes, *entries) if one.partition(".")[0] in DOMAINS}
        listed = []
        for entity_id in sorted(entity_ids):
            platform = sources.get(entity_id, _Source()).domain
            entry = entries.get(entity_id) or _Entry(entity_id, platform=platform)
            if _is_candidate(entry, attributes.get(entity_id)):
                listed.append(entry)
        overheard = self._ask_for_topics(listed, devices)
        names = _Names(self._registry("area", _Area), self._registry("label", _Label))
        tracked = {
            (one.device_id, one.platform)
            for one in entries.values()
            if one.entity_id.startswith("device_tracker.") and one.platform != "mqtt"
        }
        config = self._connection.request({"type": "get_config"}, dict)
        inventory = Inventory(_text(config.get("unit_system", {}).get("temperature")) or "°C")
        inventory.helpers = self._helpers()
        for entry in listed:
            topics = self._topics.get(entry.entity_id, ()) if entry.platform == "mqtt" else ()
            inventory.entities.append(
                _entity(entry, attributes.get(entry.entity_id), names, topics)
            )
            if device := devices.get(entry.device_id or ""):
                parent = devices.get(device.parent_device_id or "")
                is_tracked = (device.id, entry.platform) in tracked
                inventory.devices[device.id] = _device(device, parent, names, is_tracked)
        return Findings(inventory, entity_ids, overheard)

    def _registry(self, name: str, entry: Any) -> list[Any]:
        return self._optional({"type": f"config/{name}_registry/list"}, list[entry]) or []

    def _optional(self, command: dict[str, Any], shape: Any) -> Any:
        """Return None for a command that this release or this set-up lacks."""
        try:
            return self._connection.request(command, shape)
        except CommandError as error:
            if error.code == "unknown_command" and "entity_registry" not in command["type"]:
                return None
            raise

    def _helpers(self) -> list[str]:
        manifests = self._optional({"type": "manifest/list"}, list[_Manifest]) or []
        return sorted(
            one.domain
            for one in manifests
            if one.integration_type == "helper" or one.iot_class == "calculated"
        )

    def _ask_for_topics(
        self, entries: list[_Entry], devices: dict[str, _Device]
    ) -> list[Overheard]:
        """Learn the topics of MQTT devices that are new or renamed, and their last messages."""
        members: dict[str, list[str]] = defaultdict(list)
        for entry in entries:
            if entry.platform == "mqtt" and entry.device_id in devices:
                members[entry.device_id].append(entry.entity_id)
        overheard: dict[str, Overheard] = {}
        for device, entity_ids in members.items():
            version = (devices[device].name, entity_ids)
            if self._asked.get(device) == version:
                continue
            command = {"type": "mqtt/device/debug_info", "device_id": device}
            for entity in (self._optional(command, _MqttDevice) or _MqttDevice()).entities:
                if entity.entity_id in entity_ids:
                    subscriptions = _state_subscriptions(entity)
                    self._topics[entity.entity_id] = tuple(one.topic for one in subscriptions)
                    last = (message for one in subscriptions for message in one.messages[-1:])
                    overheard.update((message.topic, message) for message in last)
            # Until MQTT has started there are no topics, and it is asked again.
            if any(map(self._topics.get, entity_ids)):
                self._asked[device] = version
        return [one for one in overheard.values() if len(one.payload) <= MAX_OVERHEARD_LENGTH]


class _Names:
    def __init__(self, areas: list[_Area], labels: list[_Label]) -> None:
        self._areas = {area.area_id: area for area in areas}
        self._labels = {label.label_id: label.name for label in labels}

    def area(self, area_id: str | None) -> str:
        area = self._areas.get(area_id or "")
        return _text(area.name) if area else ""

    def labels(self, label_ids: tuple[str, ...], area_id: str | None) -> tuple[str, ...]:
        """Return the labels that speak to hubtrust, with those of the area."""
        area = self._areas.get(area_id or "")
        names = (self._labels.get(one, one) for one in (*label_ids, *(area.labels if area else ())))
        return tuple(sorted({_text(name) for name in names if "hubtrust" in name.lower()}))


def _text(value: object) -> str:
    return value.strip()[:MAX_TEXT_LENGTH] if isinstance(value, str) else ""


def _is_candidate(entry: _Entry, attributes: _Attributes | None) -> bool:
    is_own = entry.platform == "mqtt" and str(entry.unique_id).startswith(OWN_UNIQUE_IDS)
    if is_own or entry.disabled_by:
        return False
    if not entry.entity_id.partition(".")[0].endswith("sensor"):
        return not entry.entity_category
    return attributes is None or bool(attributes.device_class or attributes.unit_of_measurement)


def _state_subscriptions(entity: _MqttEntity) -> list[_Subscription]:
    """Leave out the topics of availability and attributes, where discovery tells them apart."""
    config = entity.discovery_data.payload
    keys = ("state_topic", "current_temperature_topic", "temperature_state_topic")
    named = [config.get(key) for key in keys] if isinstance(config, dict) else []
    return [one for one in entity.subscriptions if one.topic in named] or entity.subscriptions


def _entity(
    entry: _Entry, attributes: _Attributes | None, names: _Names, topics: tuple[str, ...]
) -> Entity:
    shown = attributes or _Attributes()
    title = _text(shown.friendly_name)
    options = (entry.options and entry.options.sensor) or _SensorOptions()
    return Entity(
        entry.entity_id,
        registry_id=entry.id,
        platform=entry.platform,
        device=entry.device_id or "",
        name=_text(entry.original_name) if entry.id else title,
        title=title,
        translation_key=_text(entry.translation_key),
        area=names.area(entry.area_id),
        labels=names.labels(entry.labels, entry.area_id),
        device_class=_text(shown.device_class),
        unit=_text(shown.unit_of_measurement),
        state_class=_text(shown.state_class),
        category=entry.entity_category or "",
        decimals=options.decimals,
        has_state=attributes is not None,
        topics=topics,
    )


def _device(device: _Device, parent: _Device | None, names: _Names, is_tracked: bool) -> Device:
    """A child, such as one outlet of a strip, takes from its parent what it lacks."""
    above = parent or _Device("")
    parts = (_text(one.name_by_user or one.name) for one in (above, device))
    area_id = device.area_id or above.area_id
    addresses = (
        pair[1] for pair in device.connections + above.connections if pair[:1] in _ADDRESS_KINDS
    )
    return Device(
        name=" ".join(filter(None, parts)),
        original_name=_text(device.name),
        area=names.area(area_id),
        labels=names.labels(device.labels + above.labels, area_id),
        macs=tuple(sorted(_text(one).replace(":", "").lower() for one in addresses if _text(one))),
        is_service="service" in (device.entry_type, above.entry_type),
        is_tracked=is_tracked,
    )


_ADDRESS_KINDS = (("mac",), ("bluetooth",))
