"""Home Assistant discovery: learns the topics of devices that no other format covers."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from agent.formats.context import Context
from agent.formats.discovery.catalogue import MAX_CONTROLS, MAX_ENTITIES, Entity
from agent.formats.discovery.config import (
    CONTROL_PLATFORMS,
    OWN_NAME,
    PLATFORMS,
    Config,
    announcement_of,
    area_of,
    components_of,
    entity_of,
    expand,
    origin_of,
    state_topic,
    word_of,
)
from agent.formats.discovery.controls import DiscoveredControls, controls_of
from agent.formats.discovery.devices import DiscoveredDevices
from agent.formats.discovery.selections import MISSING, follow, select
from agent.formats.events import Availability, Event
from agent.formats.fields.units import Meaning, Role, Sample, is_canonical
from agent.formats.naming import classify
from agent.formats.parsing import excerpt, opens_json, read_text, state_word
from agent.formats.patterns import is_filter
from agent.formats.routes import SKIP, Call, Events, Metadata, Route

# Far above a device with hundreds of components; it bounds what parsing may allocate.
_MAX_CONFIG_ITEMS = 50_000

_Sensors = list[tuple[Entity, Meaning]]


class DiscoveryDecoder:
    """Fills the catalogue, and reads the topics that only the catalogue explains.

    `is_closed` says of a topic that its format needs no help, or that it must never be redirected.
    `devices_on` gives the devices that report on a topic.
    """

    def __init__(
        self,
        context: Context,
        own: str,
        is_closed: Callable[[str], bool],
        devices_on: Callable[[str], Iterable[str]],
    ) -> None:
        self.devices = DiscoveredDevices(context, devices_on)
        self.controls = DiscoveredControls(context, self.devices)
        self._own = own
        self._context = context
        self._is_closed = is_closed
        self._prefix = f"{context.inputs.discovery_prefix}/"

    def config_route(self, topic: str) -> Route | None:
        if not (topic.startswith(self._prefix) and topic.endswith("/config")):
            return None
        platform, *names = topic[len(self._prefix) :].split("/")[:-1] or [""]
        if len(names) not in (1, 2):
            return None
        if platform not in (*PLATFORMS, *CONTROL_PLATFORMS, "device"):
            return SKIP
        return Metadata(partial(self._learn, topic, platform, names))

    def _learn(self, topic: str, platform: str, names: list[str], payload: bytes) -> Events:
        context = self._context
        config = expand(context.parse_object(payload, _MAX_CONFIG_ITEMS)) if payload else {}
        origin = origin_of(config).lower()
        components = [] if origin == OWN_NAME else list(components_of(config, platform, names[-1]))
        sensors = [(key, one) for key, one in components if one["platform"] in PLATFORMS]
        entities, read = self._sensors(sensors, origin, names[0])
        context.announcements.put(topic, announcement_of(read))
        if not context.catalogue.configure(topic, tuple(entities)):
            context.note(f"Discovery describes over {MAX_ENTITIES} sensors; the rest is ignored.")
        controls = [
            entity
            for key, settings in components
            for entity in controls_of(key[:64], settings, names[0])
            if self._is_foreign(entity.topic)
        ]
        unread = [one for one in controls if not self._is_closed(one.topic)]
        if not context.control_catalogue.configure(topic, tuple(unread)):
            context.note(
                f"Discovery describes over {MAX_CONTROLS} topics of thermostats, valves and "
                "switches; the rest is ignored."
            )
        self.devices.learn(entities)
        identifier, area = area_of(config)
        topics = {*map(state_topic, read), *(one.topic for one in controls)}
        return self.devices.rooms(identifier, area, topics, entities + unread)

    def _sensors(
        self, components: list[tuple[str, Config]], origin: str, node: str
    ) -> tuple[list[Entity], list[Config]]:
        """The sensors that need discovery, and the settings of all that are read in any way."""
        entities, read = [], []
        for key, settings in components:
            source = state_topic(settings)
            if not self._is_foreign(source):
                continue
            if self._is_closed(source):
                read.append(settings)
                continue
            if origin == "zigbee2mqtt":
                self._context.note(
                    f"Zigbee2MQTT publishes below {excerpt(source.partition('/')[0])}. Name its "
                    "base topic in inputs.base_topics, so that cached replays are recognised."
                )
            if entity := entity_of(self._context, key, settings, node):
                entities.append(entity)
                read.append(settings)
        return entities, read

    def _is_foreign(self, topic: str) -> bool:
        # Some integrations announce Home Assistant's entities anew, and ours among them.
        is_echo = any(level.startswith(f"{OWN_NAME}_") for level in topic.split("/"))
        return bool(topic) and not is_echo and not topic.startswith(self._own)

    def state_route(self, topic: str, route: Route | None) -> Route | None:
        """A route for a topic that discovery knows more about than the format's `route` does."""
        entities = self._context.catalogue.entities(topic)
        if not entities:
            return None
        if route is not None and route.is_final:
            return self._in_place_of(route, entities)
        sensors: dict[tuple[str, str], _Sensors] = {}
        for entity in entities:
            sensors.setdefault(self.devices.name(entity), []).append((entity, _meaning(entity)))
        if not self._context.wants_ignored:
            sensors = {name: found for name, found in sensors.items() if _has_use(found)}
        devices = {self._context.identities.look_up(*name) for name in sensors}
        if devices <= {None}:
            return SKIP
        return Call(partial(self._read, sensors), devices.pop() if len(devices) == 1 else None)

    def _in_place_of(self, route: Route, entities: list[Entity]) -> Route | None:
        """Read as the templates say, but under the format's names, so that nothing is renamed."""
        device = route.device
        names = [route.field_name(entity.path) for entity in entities]
        if device is None or None in names or all(map(_is_plain, entities)):
            return None
        sensors = [
            (entity, _meaning(entity).named(name or entity.key))
            for entity, name in zip(entities, names, strict=True)
        ]

        def read(payload: bytes, retain: bool, now: float) -> Events:
            return self._context.report(device, _samples(sensors, self._parse(payload)), retain)

        return Call(read, device)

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

    def _read(
        self, sensors: dict[tuple[str, str], _Sensors], payload: bytes, retain: bool, now: float
    ) -> Events:
        document = self._parse(payload)
        events: list[Event] = []
        for name, found in sensors.items():
            # A wildcard lets several gateways deliver one report.
            once_at = now if is_filter(found[0][0].topic) else None
            samples = _samples(found, document)
            events += self._context.report_as(*name, samples, retain, once_at=once_at)
        return events

    def _availability(self, topic: str, payload: bytes) -> list[Event]:
        document = self._parse(payload)
        states: dict[tuple[str, str], bool] = {}
        for entity, beacon in self._context.catalogue.beacons(topic):
            word = word_of(follow(document, beacon.path))
            if word in (beacon.online, beacon.offline):
                states[self.devices.name(entity)] = word == beacon.online
        look_up = self._context.identities.look_up
        return [
            Availability(device, online)
            for (name, speaker), online in states.items()
            if (device := look_up(name, speaker))
        ]

    def _parse(self, payload: bytes) -> object:
        return self._context.parse(payload) if opens_json(payload) else read_text(payload)


def _samples(sensors: _Sensors, document: object) -> Iterator[Sample]:
    for entity, meaning in sensors:
        if entity.cases:
            value = select(document, entity.cases, is_boolean=entity.hint.boolean)
        else:
            value = follow(document, entity.path)
        if value is not MISSING and not isinstance(value, dict | list):
            yield meaning, _state(entity, value) if entity.hint.boolean else value


def _state(entity: Entity, value: object) -> object:
    return {state_word(entity.on): True, state_word(entity.off): False}.get(
        state_word(value), value
    )


def _is_plain(entity: Entity) -> bool:
    """Say whether a format that knows nothing of the template reads the same value."""
    is_usual = (state_word(entity.on), state_word(entity.off)) == ("1", "0")
    return not entity.cases and len(entity.path) <= 1 and is_usual


def _has_use(sensors: _Sensors) -> bool:
    return any(meaning.role is not Role.IGNORED for _, meaning in sensors)


def _meaning(entity: Entity) -> Meaning:
    """The key in the payload names the quantity, or else the entity's own key does."""
    steps = [step for step in entity.path if isinstance(step, str)]
    hint = entity.hint._replace(label=" ".join([entity.hint.label, entity.key, *steps])[:256])
    own = classify(entity.key, hint)
    candidates = [classify(step[:64], hint) for step in steps[-1:]] + [own]
    if own.role is not Role.MEASUREMENT:
        is_battery = candidates[0].role not in (Role.MEASUREMENT, Role.IGNORED)
        return (candidates[0] if is_battery else own).named(entity.key)
    # Text sensors have neither a unit nor a known class.
    usable = [
        one for one in candidates if one.role is not Role.IGNORED and (one.certain or hint.counter)
    ]
    if not usable or hint.device_class in ("enum", "date"):
        return own.with_role(Role.IGNORED)
    best = next((one for one in usable if is_canonical(one.field.quantity)), usable[0])
    return best.named(entity.key)
