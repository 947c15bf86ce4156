"""Zigbee2MQTT: `<base>/<name>` holds a device's whole state, and `<name>` may contain slashes."""

import math
import re
from functools import partial
from typing import Any

from agent.formats.cache import Cache
from agent.formats.context import Context
from agent.formats.decoders.zigbee2mqtt.inventory import (
    Exposes,
    Listed,
    property_meaning,
    read_inventory,
)
from agent.formats.decoders.zigbee2mqtt.renames import Names
from agent.formats.events import (
    Alive,
    Availability,
    Battery,
    GatewayStatus,
    Invalidated,
    Reading,
    Renamed,
)
from agent.formats.fields.controls import control_named
from agent.formats.fields.units import Meaning, Role, Sample
from agent.formats.objects import ObjectRoute
from agent.formats.parsing import UnreadableError, opens_json, read_bare
from agent.formats.routes import ONLINE_WORDS, SKIP, Call, Events, Format, Metadata, Route

# The cache is replayed as the bridge starts, and 30 s after Home Assistant's birth message.
_REPLAY_SECONDS = 90.0
# Those two may coincide, and the bridge may also find a retained birth message.
_MAX_REPLAYS = 3
_ENDPOINT = re.compile(r"l[0-9]+|[0-9]+|left|right|center|top|bottom")
_SIGNS_OF_LIFE = ("linkquality", "battery")
_HIGHEST_MAINS_VOLTS = 1000
# Version 1 sends 10,000 × log10(lux) as `illuminance`, just before `illuminance_lux`. From here
# up, that is likelier than daylight.
_LEAST_RAW_ILLUMINANCE = 10_000
_NO_EXPOSES: Exposes = {}


class _Bridge:
    """One running Zigbee2MQTT."""

    def __init__(self, base: str, context: Context) -> None:
        self.base = base
        self.devices: dict[str, Listed] = {}
        self.groups: dict[str, Listed] = {}
        self.names = Names()
        self.sends_lux: Cache[str, bool] = context.new_cache(1024)
        self.sends_json: Cache[str, bool] = context.new_cache()
        self.replays_until = -math.inf

    def exposes(self, name: str) -> Exposes:
        return self.devices[name].exposes if name in self.devices else _NO_EXPOSES


class _Replays:
    """Tells one topic's cached replays from its fresh reports."""

    __slots__ = ("_count", "_until", "last")

    def __init__(self) -> None:
        self.last: int | None = None
        self._until = -math.inf
        self._count = 0

    def is_replay(self, state: int, until: float) -> bool:
        """Judge a live message that arrives while replays are expected."""
        if until != self._until:
            self._until, self._count = until, 0
        self._count += self.last in (state, None)
        return self.last in (state, None) and self._count <= _MAX_REPLAYS


class _State(ObjectRoute):
    """A device's state as JSON."""

    __slots__ = ("_bridge", "_exposes", "_name", "_replays")

    def __init__(self, context: Context, device: str, bridge: _Bridge, name: str) -> None:
        super().__init__(context, device)
        self._bridge = bridge
        self._name = name
        self._exposes = bridge.exposes(name)
        self._replays = _Replays()

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        events = ObjectRoute.read(self, payload, retain, now)
        for reading in events:
            if type(reading) is Reading:
                break
        else:
            return _without_signs_of_life(events) if now < self._bridge.replays_until else events
        state = hash(tuple(reading.values))
        if now < (until := self._bridge.replays_until) and not retain:
            reading.stale = self._replays.is_replay(state, until)
        self._replays.last = state
        return _without_signs_of_life(events) if reading.stale else events

    def read_any(self, payload: bytes, retain: bool) -> Events:
        if not payload:
            return ()
        state = self.context.parse_object(payload)
        if self._bridge.sends_json.get(self._name) is None:
            self._bridge.sends_json.put(self._name, True)
        reading, *battery = self.read_document(state, retain, self._bridge.base)
        if not reading.values:
            nulls = [
                (meaning, None)
                for key, value in state.items()
                if value is None and (meaning := self.meaning(key, state)).certain
            ]
            reading = self.context.events(self.device, nulls, retain, self._bridge.base)[0]
        controls = self.read_controls(state, retain)
        if reading.values:
            return (*controls, reading, *battery)
        is_device = any(key in state for key in _SIGNS_OF_LIFE)
        alive = [Alive(self.device)] if is_device and not retain else []
        return (*controls, *alive, *battery)

    def meaning(self, key: str, document: dict[str, Any]) -> Meaning:
        return property_meaning(self.context.check_name(key), self._exposes, document)

    def nested_meaning(self, parent: str, key: str, document: dict[str, Any]) -> Meaning:
        return self.meaning(key, document).named(f"{parent}.{key}")

    def sample(self, meaning: Meaning, value: object) -> Sample | None:
        # The bridge fills in null for whatever a device could report but never has.
        return self.lapsed(meaning) if value is None else super().sample(meaning, value)


def _without_signs_of_life(events: Events) -> Events:
    return [event for event in events if not isinstance(event, Alive | Battery)]


class _StateOrAttribute(Route):
    """`a/b` is the device of that name if it carries JSON, else the attribute `b` of `a`."""

    __slots__ = ("_bridge", "_format", "_name", "_replays", "_state")

    def __init__(self, owner: "Zigbee2Mqtt", bridge: _Bridge, name: str) -> None:
        self.device = owner.look_up(name)
        self._format = owner
        self._bridge = bridge
        self._name = name
        self._state: Route | None = None
        self._replays = _Replays()

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        if self._state is not None:
            return self._state.read(payload, retain, now)
        parent, _, key = self._name.rpartition("/")
        # Where the parent sends JSON, its attributes and endpoints only repeat that.
        repeats = self._bridge.sends_json.get(parent)
        if not opens_json(payload):
            if repeats or parent in self._bridge.groups:
                return ()
            if not payload:
                return self._null(parent, key)
            return (
                *self._control(parent, key, payload, retain),
                *self._attribute(parent, key, payload, retain, now),
            )
        if repeats and _ENDPOINT.fullmatch(key):
            return ()
        self._state = self._format.state_route(self._bridge, self._name)
        self.device = self._state.device
        return self._state.read(payload, retain, now)

    def _null(self, name: str, key: str) -> Events:
        meaning = property_meaning(key[:64], self._bridge.exposes(name), {"power": None})
        if meaning.role is not Role.MEASUREMENT or not (device := self._format.look_up(name)):
            return ()
        return (Invalidated(device, meaning.field.name),)

    def _control(self, name: str, key: str, payload: bytes, retain: bool) -> Events:
        if (what := control_named(key)) is None:
            return ()
        return self._format.report_control(name, what, read_bare(payload), retain)

    def _attribute(self, name: str, key: str, payload: bytes, retain: bool, now: float) -> Events:
        context, bridge = self._format.context, self._bridge
        if key == "illuminance_lux":
            bridge.sends_lux.put(name, True)
        sends_lux = bridge.sends_lux.get(name)
        beside = {"power": None} | ({"illuminance_lux": None} if sends_lux else {})
        meaning = property_meaning(context.check_name(key), bridge.exposes(name), beside)
        if not (admitted := self._format.admit(name, meaning)):
            return ()
        self.device, meaning = admitted
        value = read_bare(payload)
        number = value if isinstance(value, float) else 0.0
        if key == "voltage" and number > _HIGHEST_MAINS_VOLTS:
            return ()
        if key == "illuminance" and sends_lux is None and name not in bridge.devices:
            bridge.sends_lux.put(name, False)
            if number >= _LEAST_RAW_ILLUMINANCE:
                return ()
        until = bridge.replays_until
        stale = retain or (now < until and self._replays.is_replay(hash(payload), until))
        self._replays.last = hash(payload)
        return context.report(self.device, [(meaning, value)], stale, bridge.base)


class Zigbee2Mqtt(Format):
    name = "zigbee2mqtt"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._bridges = {base: _Bridge(base, context) for base in self.bases}

    def home_assistant_started(self, now: float) -> None:
        for bridge in self._bridges.values():
            bridge.replays_until = now + _REPLAY_SECONDS

    def snapshot(self) -> dict[str, dict[str, str]]:
        return {base: bridge.names.by_address for base, bridge in self._bridges.items()}

    def restore(self, saved: dict[str, dict[str, str]]) -> None:
        for base, bridge in self._bridges.items():
            bridge.names.by_address = saved.get(base, {})

    def route(self, base: str, levels: list[str]) -> Route | None:
        bridge, name = self._bridges[base], "/".join(levels)
        if name in bridge.devices:
            return self.state_route(bridge, name)
        if name == "bridge/state":
            return Call(partial(self._bridge_state, bridge))
        if name in ("bridge/devices", "bridge/groups"):
            return Metadata(partial(self._learn, bridge, levels[1]))
        if name == "bridge/response/device/rename":
            return Call(partial(self._rename_response, bridge))
        parent = "/".join(levels[:-1])
        is_command = not {"set", "get"}.isdisjoint(levels[1:][-2:])
        if is_command or levels[0] == "bridge" or name in bridge.groups or parent in bridge.groups:
            return SKIP
        if not parent:
            return self.state_route(bridge, name) if name else SKIP
        if levels[-1] == "availability":
            return Call(partial(self._availability, parent))
        return _StateOrAttribute(self, bridge, name)

    def state_route(self, bridge: _Bridge, name: str) -> Route:
        device = self.claim(name)
        return SKIP if device is None else _State(self.context, device, bridge, name)

    def _learn(self, bridge: _Bridge, listing: str, payload: bytes) -> Events:
        inventory = read_inventory(payload, self.context.limits)
        before = getattr(bridge, listing)
        setattr(bridge, listing, inventory)
        for name in before.keys() | inventory.keys():
            if before.get(name) != inventory.get(name):
                self.context.forget_route(f"{bridge.base}/{name}")
        if listing != "devices" or not inventory:
            return ()
        longest = self.context.limits.id_length
        names = {
            one.address: name
            for name, one in inventory.items()
            if 0 < len(name) <= longest and 0 < len(one.address) <= longest
        }
        return self._renamed(bridge, bridge.names.relist(names))

    def _rename_response(self, bridge: _Bridge, payload: bytes, retain: bool, now: float) -> Events:
        response = self.context.parse_object(payload)
        data = response.get("data")
        if retain or response.get("status") != "ok" or not isinstance(data, dict):
            return ()
        old, new = data.get("from"), data.get("to")
        if not (isinstance(old, str) and isinstance(new, str) and old and new):
            return ()
        check = self.context.check_name
        return self._renamed(bridge, bridge.names.rename(check(old), check(new)))

    def _renamed(self, bridge: _Bridge, renames: list[tuple[str, str]]) -> Events:
        events = []
        for old, new in renames:
            before, after = self.look_up(old), self.look_up(new)
            if self.context.identities.release(old, self.speaker):
                self.claim(new)
            self.context.forget_route(f"{bridge.base}/{old}")
            if before and after and before != after:
                events.append(Renamed(before, after))
        return events

    def _bridge_state(self, bridge: _Bridge, payload: bytes, retain: bool, now: float) -> Events:
        online = self._is_online(payload)
        if online and not retain:
            bridge.replays_until = now + _REPLAY_SECONDS
        return (GatewayStatus(bridge.base, online),)

    def _availability(self, name: str, payload: bytes, retain: bool, now: float) -> Events:
        device = self.look_up(name)
        return () if device is None else (Availability(device, self._is_online(payload)),)

    def _is_online(self, payload: bytes) -> bool:
        if opens_json(payload):
            payload = str(self.context.parse_object(payload).get("state")).encode()
        online = ONLINE_WORDS.get(payload.strip().lower())
        if online is None:
            raise UnreadableError("malformed", "the state is neither online nor offline")
        return online
