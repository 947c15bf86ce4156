"""Home Assistant discovery: learns the topics of devices that no other format covers."""

from collections.abc import Callable
from functools import partial

from agent.formats.catalogue import MOST_ENTITIES, Entity
from agent.formats.context import Context, Sample
from agent.formats.discovery_config import (
    OWN_NAME,
    PLATFORMS,
    components_of,
    entity_of,
    expand,
    origin_of,
    state_topic,
    word_of,
)
from agent.formats.events import Availability, Event
from agent.formats.naming import measurement
from agent.formats.parsing import excerpt, opens_json, read_text
from agent.formats.quantities import Meaning
from agent.formats.routes import SKIP, Call, Events, Metadata, Route
from agent.formats.templates import MISSING, follow

# Far above a device with hundreds of components; it bounds what parsing may allocate.
_MOST_CONFIG_ITEMS = 50_000

_Sensors = dict[tuple[str, str], list[tuple[Entity, Meaning]]]


class Discovery:
    """Fills the catalogue, and reads the topics that only the catalogue explains.

    `is_closed` says of a topic that its format needs no help, or that it must never be redirected.
    """

    def __init__(self, context: Context, is_closed: Callable[[str], bool]) -> None:
        self._context = context
        self._is_closed = is_closed
        self._prefix = f"{context.inputs.discovery_prefix}/"

    def config_route(self, topic: str) -> Route | None:
        if not (topic.startswith(self._prefix) and topic.endswith("/config")):
            return None
        platform, *names = topic[len(self._prefix) :].split("/")[:-1] or [""]
        if len(names) not in (1, 2):
            return None
        if platform not in (*PLATFORMS, "device"):
            return SKIP
        return Metadata(partial(self._learn, topic, platform, names))

    def _learn(self, topic: str, platform: str, names: list[str], payload: bytes) -> None:
        context = self._context
        config = expand(context.parse_object(payload, _MOST_CONFIG_ITEMS)) if payload else {}
        origin = origin_of(config).lower()
        entities = []
        for key, settings in components_of(config, platform, names[-1]):
            source = state_topic(settings)
            if origin == OWN_NAME or not source or self._is_closed(source):
                continue
            if origin == "zigbee2mqtt":
                context.note(
                    f"Zigbee2MQTT publishes below {excerpt(source.partition('/')[0])}. Name its "
                    "base topic in inputs.base_topics, so that cached replays are recognised."
                )
            if entity := entity_of(context, key, settings, names[0]):
                entities.append(entity)
        if not context.catalogue.configure(topic, tuple(entities)):
            context.note(f"Discovery describes over {MOST_ENTITIES} sensors; the rest is ignored.")

    def state_route(self, topic: str) -> Route | None:
        entities = self._context.catalogue.entities(topic)
        if not entities:
            return None
        sensors: _Sensors = {}
        for entity in entities:
            if meaning := _meaning(entity):
                sensors.setdefault(self._name(entity), []).append((entity, meaning))
        devices = {self._context.identities.look_up(*name) for name in sensors}
        if devices <= {None}:
            return SKIP
        return Call(partial(self._read, sensors), devices.pop() if len(devices) == 1 else None)

    def with_availability(self, topic: str, route: Route | None) -> Route | None:
        """Add the availability that a topic announces to whatever else it means."""
        if not any(self._context.catalogue.beacons(topic)):
            return route
        other = route or SKIP

        def read(payload: bytes, retain: bool, now: float) -> Events:
            found = self._availability(topic, payload)
            if found and other.certain:
                return found
            return [*found, *other.read(payload, retain, now)]

        return Call(read, other.device)

    def _name(self, entity: Entity) -> tuple[str, str]:
        """The device's name and speaker. Two devices may well have one name."""
        name = self._context.catalogue.device_name(entity.device)
        return name or entity.device, f"ha:{entity.device}"

    def _read(self, sensors: _Sensors, payload: bytes, retain: bool, now: float) -> Events:
        document = self._parse(payload)
        events: list[Event] = []
        for name, entities in sensors.items():
            samples: list[Sample] = []
            for entity, meaning in entities:
                value = follow(document, entity.path)
                if value is MISSING or isinstance(value, dict | list):
                    continue
                if entity.hint.boolean:
                    value = {entity.on: True, entity.off: False}.get(word_of(value), value)
                samples.append((meaning, value))
            if samples and (device := self._context.identities.claim(*name)):
                events.append(self._context.reading(device, samples, retain))
        return events

    def _availability(self, topic: str, payload: bytes) -> list[Event]:
        document = self._parse(payload)
        states: dict[tuple[str, str], bool] = {}
        for entity, beacon in self._context.catalogue.beacons(topic):
            word = word_of(follow(document, beacon.path))
            if word in (beacon.online, beacon.offline):
                states[self._name(entity)] = word == beacon.online
        look_up = self._context.identities.look_up
        return [
            Availability(device, online)
            for (name, speaker), online in states.items()
            if (device := look_up(name, speaker))
        ]

    def _parse(self, payload: bytes) -> object:
        return self._context.parse(payload) if opens_json(payload) else read_text(payload)


def _meaning(entity: Entity) -> Meaning | None:
    """Text sensors have neither unit nor known class, and are left out."""
    if entity.hint.device_class in ("enum", "date") or measurement(entity.key, entity.hint) is None:
        return None
    for word in (*(step for step in entity.path[-1:] if isinstance(step, str)), entity.key):
        meaning = measurement(word, entity.hint)
        if meaning and (meaning.certain or entity.hint.counter):
            return meaning.named(entity.key)
    return None
