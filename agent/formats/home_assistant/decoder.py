"""Turns the messages of `messages.py` into events."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import TypeVar

import msgspec

from agent.formats.context import Context
from agent.formats.events import (
    Alive,
    Availability,
    Current,
    Event,
    Heating,
    HomeUnits,
    Invalidated,
    Reading,
    Removed,
    Switched,
    Unchanged,
)
from agent.formats.home_assistant import messages
from agent.formats.home_assistant.duplicates import MqttDuplicates, Topics
from agent.formats.home_assistant.layout import Layout
from agent.formats.home_assistant.links import Link
from agent.formats.home_assistant.messages import UNAVAILABLE, UNKNOWN, Inventory, Overheard, State
from agent.formats.home_assistant.originals import Original, originals_of
from agent.formats.home_assistant.placements import STATESTREAM, Placement, Placements
from agent.formats.home_assistant.selection import Omission
from agent.formats.parsing import UnreadableError
from agent.formats.routes import SKIP, Call, Events, GatewayPresence, Metadata, Route

GATEWAY = "Home Assistant"
MAX_ENTITIES = 50_000

T = TypeVar("T")


class Saved(msgspec.Struct):
    placements: dict[str, Placement] = {}
    labelled: list[str] = []
    originals: dict[str, Original] = {}


class HomeAssistantDecoder:
    """`links` and `omitted` are by entity id, and are replaced whenever they change."""

    def __init__(self, context: Context, topics: Topics) -> None:
        self.links: dict[str, Link] = {}
        self.omitted: dict[str, Omission] = {}
        self.originals: dict[str, Original] = {}  # by device
        self._context = context
        self._topics = topics
        self._placements = Placements(context)
        self._inventory: Inventory | None = None
        self._names_known = 0
        self._measuring: dict[str, list[Link]] = {}
        self._last: dict[str, State] = {}  # of each entity's measurement

    def route(self, topic: str) -> Route:
        if topic.startswith(messages.STATE):
            return Call(partial(self._read_state, topic.removeprefix(messages.STATE)))
        routes: dict[str, Route] = {
            messages.INVENTORY: Metadata(self._read_inventory),
            messages.UNCHANGED: Metadata(self._read_unchanged),
            messages.OVERHEARD: Call(self._read_overheard),
            messages.STATUS: GatewayPresence(GATEWAY),
        }
        return routes.get(topic, SKIP)

    def wanted(self) -> list[str]:
        """The entities whose states are read, those that make a device first."""
        return [entity for entity, link in self.links.items() if link.is_read]

    def has_new_names(self) -> bool:
        """Say whether MQTT has brought a device since the entities were last matched with those."""
        return self._inventory is not None and self._count_names() != self._names_known

    def snapshot(self) -> Saved:
        return Saved(
            self._placements.by_key, sorted(self._context.identities.left_out), self.originals
        )

    def restore(self, saved: Saved) -> None:
        self._placements.restore(saved.placements)
        self.originals = saved.originals
        self._context.identities.left_out = set(saved.labelled)

    def forget_labels(self) -> None:
        """Watch the MQTT devices that a label left out, since no label can now be taken off."""
        self._context.identities.left_out = set()
        self._context.forget_routes()

    def _read_inventory(self, payload: bytes) -> Events:
        inventory = _parse(payload, Inventory)
        if len(inventory.entities) > MAX_ENTITIES:
            detail = f"Home Assistant has over {MAX_ENTITIES:,} sensors"
            raise UnreadableError("too_large", detail, over_limit=True)
        self._inventory = inventory
        return [HomeUnits(inventory.temperature_unit), *self._arrange(inventory)]

    def _arrange(self, inventory: Inventory) -> list[Event]:
        context, identities = self._context, self._context.identities
        left_out, identities.left_out = identities.left_out, set()
        layout = Layout(inventory, self._placements, MqttDuplicates(context, self._topics))
        events: list[Event] = [*self._retire(inventory, layout), *map(Removed, layout.labelled)]
        streamed = {one.object_id for one in inventory.entities if one.domain.endswith("sensor")}
        events += self._retire_streamed(streamed)
        identities.left_out = layout.labelled
        if (left_out, context.api_entities) != (layout.labelled, streamed):
            context.api_entities = streamed
            context.forget_routes()
        self.links, self.omitted = layout.links, layout.omitted
        self.originals = originals_of(layout)
        self._last = {entity: last for entity, last in self._last.items() if entity in self.links}
        self._measuring = defaultdict(list)
        for link in self.links.values():
            if link.field_name:
                self._measuring[link.device].append(link)
        self._names_known = self._count_names()
        descriptions = list(layout.descriptions())
        context.api_devices = {one.device for one in descriptions}
        return events + descriptions

    def _retire(self, inventory: Inventory, layout: Layout) -> Iterator[Event]:
        """Drop the devices and fields that were deleted, disabled or left out."""
        placements = self._placements
        listed = {entity.key: entity for entity in inventory.entities}
        gone = [
            key
            for key, placement in placements.by_key.items()
            if (listed[key].id in layout.omitted if key in listed else placement.is_registered)
        ]
        ids = [placements.device_id(placements.by_key[key]) for key in gone]
        retired = placements.remove(gone)
        kept = {placements.device_id(one) for one in placements.by_key.values() if one.field}
        kept.update(link.device for link in layout.links.values() if not link.is_read)
        for device, placement in zip(ids, retired, strict=True):
            if device is not None and placement.field:
                yield Invalidated(device, placement.field) if device in kept else Removed(device)

    def _retire_streamed(self, entities: set[str]) -> Iterator[Event]:
        """Drop what Statestream has brought of entities that are now read otherwise, or not."""
        identities = self._context.identities
        kept = {one.name for one in self._placements.by_key.values() if one.speaker == STATESTREAM}
        linked = {self._placements.device_id(one) for one in self._placements.by_key.values()}
        for entity in sorted(entities - kept):
            if 0 < len(entity) < self._context.limits.id_length // 2:
                device = identities.look_up(entity, STATESTREAM)
                if identities.release(entity, STATESTREAM) and device and device not in linked:
                    yield Removed(device)

    def _count_names(self) -> int:
        return sum(1 for _ in self._context.identities.owners)

    def _read_state(self, entity: str, payload: bytes, retain: bool, now: float) -> Events:
        link = self.links.get(entity)
        if link is None or not link.is_read:
            return ()
        state = _parse(payload, State)
        if link.entity.domain == "switch":
            is_known = state.state in ("on", "off")
            return [Switched(link.device, state.state == "on", link.meters)] if is_known else ()
        if not link.is_climate:
            return self._measurement(link, state, may_repeat=retain)
        heating = link.heating(state)
        events: list[Event] = [heating] if heating else []
        if link.field_name:
            value = UNKNOWN if state.temperature is None else str(state.temperature)
            measured = State(UNAVAILABLE if state.state == UNAVAILABLE else value, state.unit)
            # A new set-point repeats the temperature, which is then no new sample.
            events += self._measurement(link, measured, may_repeat=True)
        return events

    def _measurement(self, link: Link, state: State, *, may_repeat: bool) -> Events:
        before, self._last[link.entity.id] = self._last.get(link.entity.id), state
        if not state.has_value:
            return self._gap(link) if link.field_name else ()
        sample = (link.meaning(state.unit), state.state)
        events = self._context.report(link.device, [sample], False, GATEWAY)
        if not link.field_name:
            return events if may_repeat else [Alive(link.device), *events]
        if may_repeat and (before is None or before.has_value):
            return [Current(one) if isinstance(one, Reading) else one for one in events]
        return events

    def _gap(self, link: Link) -> Events:
        """A device is offline once all its measurements are unavailable."""
        states = (self._last.get(one.entity.id) for one in self._measuring[link.device])
        if all(one is not None and one.state == UNAVAILABLE for one in states):
            return [Availability(link.device, False)]
        return [Invalidated(link.device, link.field_name)]

    def _read_unchanged(self, payload: bytes) -> Events:
        """A sensor's repeat is a sample, as on MQTT: only repeats show that it is stuck.

        A thermostat writes its state for many reasons, and so only shows that it works.
        """
        events: list[Event] = []
        for entity in _parse(payload, list[str]):
            link, last = self.links.get(entity), self._last.get(entity)
            if link is None or last is None or not last.has_value:
                continue
            if link.is_climate:
                events.append(Unchanged(link.device, (link.field_name,)))
            else:
                events += self._measurement(link, last, may_repeat=False)
        # This message comes each minute. A device that MQTT has brought since may be a twin.
        if self._inventory is not None and self.has_new_names():
            events += self._arrange(self._inventory)
        return events

    def _read_overheard(self, payload: bytes, retain: bool, now: float) -> Events:
        """Show an MQTT device at once, though it may not report for an hour."""
        heard = _parse(payload, Overheard)
        if heard.topic.startswith("$"):
            return ()
        events = self._topics.decode(heard.topic, heard.payload.encode(), True, now)
        return [e for e in events if isinstance(e, Heating) or (isinstance(e, Reading) and e.stale)]


def _parse(payload: bytes, shape: type[T]) -> T:
    try:
        return msgspec.json.decode(payload, type=shape)
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise UnreadableError("malformed", str(error)[:200]) from None
