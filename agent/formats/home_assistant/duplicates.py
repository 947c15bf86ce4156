"""Finds the device under which MQTT already brings an entity."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from agent.formats.context import Context
from agent.formats.home_assistant.messages import Device, Entity
from agent.formats.home_assistant.placements import SPEAKER, STATESTREAM
from agent.formats.identity.entity_names import entity_id_of
from agent.formats.routes import Events

# These integrations get everything from the broker.
MQTT_PLATFORMS = ("mqtt", "tasmota")
# The devices of these may speak to the broker too, under the name that they have here.
_SPEAKER_OF = {"esphome": "esphome", "zwave_js": "zwave_js_ui", "shelly": "shelly"}
# Tasmota and Shelly end their default names with at least so much of the MAC address.
_MAC_DIGITS = 6


class Topics(NamedTuple):
    """What the router can say of an MQTT topic."""

    recognise: Callable[[str], str | None]
    devices_on: Callable[[str], Iterable[str]]
    decode: Callable[[str, bytes, bool, float], Events]


class MqttDuplicates:
    """Looks among the MQTT devices that are known when it is made."""

    def __init__(self, context: Context, topics: Topics) -> None:
        self._topics = topics
        self._by_name: dict[str, list[tuple[str, str]]] = defaultdict(list)
        self._by_mac: dict[str, set[str]] = defaultdict(set)
        for name, speaker in list(context.identities.owners.items()):
            device = context.identities.look_up(name, speaker)
            if speaker not in (SPEAKER, STATESTREAM):
                spelled = entity_id_of(name.partition("@")[0])
                # A device that the settings exclude has no id, but must not come in by the API.
                self._by_name[spelled].append((speaker, device or ""))
                self._by_mac[spelled.replace("_", "")[-_MAC_DIGITS:]].add(device or "")

    def find(self, entity: Entity, device: Device) -> str | None:
        """Return the device's id, "" if MQTT brings it under no one id, or else None."""
        if entity.topics:
            found = {one for topic in entity.topics for one in self._topics.devices_on(topic)}
            if not (found or any(map(self._topics.recognise, entity.topics))):
                return None
            found = found or self._by_prefix(entity, device)
        elif entity.platform in MQTT_PLATFORMS:
            found = self._by_address(device) or self._by_prefix(entity, device)
            if not found:
                return None
        elif not (found := self._by_address(device) or self._namesakes(entity, device)):
            return None
        return found.pop() if len(found) == 1 else ""

    def _by_address(self, device: Device) -> set[str]:
        return {one for mac in device.macs for one in self._by_mac.get(mac[-_MAC_DIGITS:], ())}

    def _namesakes(self, entity: Entity, device: Device) -> set[str]:
        family = _SPEAKER_OF.get(entity.platform)
        named = self._by_name.get(entity_id_of(device.original_name), ())
        return {one for speaker, one in named if family and speaker.startswith(family)}

    def _by_prefix(self, entity: Entity, device: Device) -> set[str]:
        """The devices of its device's name, or else with the longest name that begins its own."""
        parts = entity_id_of(entity.title or entity.object_id).split("_")
        stems = ("_".join(parts[:end]) for end in range(len(parts), 0, -1))
        for name in (entity_id_of(device.original_name), *stems):
            if name and (named := self._by_name.get(name)):
                return {one for _, one in named}
        return set()
