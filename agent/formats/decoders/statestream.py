"""Home Assistant's statestream: `<base>/<domain>/<entity>/state`. An entity is one device."""

import re
from functools import partial

from agent.formats.cache import Cache
from agent.formats.context import Context
from agent.formats.discovery.config import OWN_NAME, PLATFORMS
from agent.formats.events import Availability, Invalidated
from agent.formats.fields.heating import EITHER_SCALE, Control, Signal, valve_named
from agent.formats.fields.relays import Relay
from agent.formats.fields.units import Meaning, Role
from agent.formats.naming import classify, recognised
from agent.formats.parsing import read_bare
from agent.formats.routes import SKIP, BareValue, Call, Events, Format, Metadata, Route, Tentative

_ATTRIBUTES = {"unit_of_measurement": "unit", "device_class": "device_class"}
_CONTROLS: dict[tuple[str, str], Control | Relay] = {
    ("climate", "state"): Control(Signal.MODE),
    ("climate", "hvac_action"): Control(Signal.ACTION),
    ("climate", "temperature"): Control(Signal.SET_POINT, EITHER_SCALE),
    ("climate", "target_temp_low"): Control(Signal.SET_POINT, EITHER_SCALE),
    ("switch", "state"): Relay("switch"),
    ("valve", "state"): Relay("valve"),
}
_VALVE_STATES: dict[object, object] = {"open": True, "closed": False}
_BATTERY = re.compile(r"(.+?)_((?:low_)?battery(?:_level|_low|_state)?)")


class _State(BareValue):
    __slots__ = ("_entity", "_format", "_is_starting")

    def __init__(self, owner: "Statestream", entity: str, device: str, meaning: Meaning) -> None:
        super().__init__(owner.context, device, meaning)
        self._format = owner
        self._entity = entity
        self._is_starting = False

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        is_copy = self._format.is_copy(self._entity, self.meaning, fresh=not retain)
        events = () if is_copy else self._read_state(payload, retain, now)
        return self.context.with_resting(self._format.name, events, retain, now)

    def _read_state(self, payload: bytes, retain: bool, now: float) -> Events:
        # An integration that comes back knows no value yet. Otherwise `unknown` is a failed read.
        if payload == b"unknown" and self._is_starting:
            return (Invalidated(self.device, self.meaning.field.name),)
        self._is_starting = payload == b"unavailable"
        if self._is_starting:
            return (Availability(self.device, False),)
        return super().read(payload, retain, now)


class Statestream(Format):
    name = "ha_statestream"
    takes_hints = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._first_of_device: Cache[str, str] = context.new_cache(4096)

    def route(self, base: str, levels: list[str]) -> Route | None:
        if len(levels) != 3:
            return None
        domain, entity, leaf = levels
        if domain not in PLATFORMS:
            is_announced = self.context.control_catalogue.entities("/".join([base, *levels]))
            return None if is_announced else self._control_route(domain, entity, leaf)
        topic = f"{base}/{domain}/{entity}/state"
        catalogue = self.context.catalogue
        # Devices that announce themselves often publish their own state below the same base.
        if leaf == "state" and catalogue.entities(topic):
            return None
        if OWN_NAME in entity or entity in self.context.api_entities:
            return SKIP
        if leaf in _ATTRIBUTES:
            return Metadata(partial(self._learn, topic, _ATTRIBUTES[leaf]))
        if leaf != "state":
            return None
        hint = catalogue.hint(topic)._replace(boolean=domain == "binary_sensor")
        if found := _BATTERY.fullmatch(self.context.check_name(entity)):
            return Call(partial(self._battery, found[1], classify(found[2], hint)))
        # Home Assistant also streams disk space, prices and the sun's position.
        admitted = self.admit(entity, recognised(classify(entity, hint)))
        if admitted is None or admitted[1].role is not Role.MEASUREMENT:
            return SKIP
        stem = entity.rpartition("_")[0]
        if self._first_of_device.get(stem) is None:
            self._first_of_device.put(stem, admitted[0])
        return _State(self, entity, *admitted)

    def _control_route(self, domain: str, entity: str, leaf: str) -> Route | None:
        what = _CONTROLS.get((domain, leaf))
        if (domain, leaf) == ("valve", "current_position"):
            what = valve_named(entity)
        if what is None or OWN_NAME in entity:
            return None
        return Tentative(partial(self._control, entity, what))

    def _control(
        self, entity: str, what: Control | Relay, payload: bytes, retain: bool, now: float
    ) -> Events:
        # An entity with the name of a device that is read directly only repeats it.
        if self.context.identities.owners.get(entity) not in (None, self.speaker):
            return ()
        value = read_bare(payload)
        return self.report_control(entity, what, _VALVE_STATES.get(value, value), retain)

    def is_copy(self, entity: str, meaning: Meaning, *, fresh: bool) -> bool:
        """Say whether an entity repeats a sensor that is read directly."""
        context = self.context
        # What the user has stated about an entity shows that it is wanted.
        if entity in context.inputs.fields:
            return False
        announced = context.announcements.has_entity(entity)
        quantity = meaning.field.quantity
        return context.copies.is_copy(entity, quantity, announced=announced, fresh=fresh)

    def is_retired(self, name: str) -> bool:
        context = self.context
        is_copy = context.copies.is_known(name) and name not in context.inputs.fields
        return is_copy or OWN_NAME in name

    def _battery(
        self, stem: str, meaning: Meaning, payload: bytes, retain: bool, now: float
    ) -> Events:
        """`loft_battery` is the battery of `loft_temperature`."""
        device = self._first_of_device.get(stem)
        if device is None or retain or meaning.role in (Role.MEASUREMENT, Role.IGNORED):
            return ()
        return self.context.batteries.report(device, [(meaning, read_bare(payload))])

    def _learn(self, topic: str, fact: str, payload: bytes) -> None:
        is_text = payload.startswith(b'"') and len(payload) < 100
        value = self.context.parse(payload) if is_text else payload and read_bare(payload[:32])
        self.context.catalogue.amend(topic, **{fact: value if isinstance(value, str) else ""})
