"""Home Assistant's statestream: `<base>/<domain>/<entity>/state`. An entity is one device."""

from functools import partial

from agent.formats.discovery_config import OWN_NAME, PLATFORMS
from agent.formats.events import Availability
from agent.formats.naming import measurement
from agent.formats.parsing import read_bare
from agent.formats.quantities import is_canonical
from agent.formats.routes import SKIP, BareValue, Events, Format, Metadata, Route

_ATTRIBUTES = {"unit_of_measurement": "unit", "device_class": "device_class"}


class _State(BareValue):
    __slots__ = ()

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        if payload == b"unavailable":
            return (Availability(self.device, False),)
        return super().read(payload, retain, now)


class Statestream(Format):
    name = "ha_statestream"
    takes_hints = True

    def route(self, base: str, levels: list[str]) -> Route | None:
        if len(levels) != 3 or levels[0] not in PLATFORMS:
            return None
        domain, entity, leaf = levels
        topic = f"{base}/{domain}/{entity}/state"
        catalogue = self.context.catalogue
        if entity.startswith(OWN_NAME):
            return SKIP
        if leaf in _ATTRIBUTES:
            return Metadata(partial(self._learn, topic, _ATTRIBUTES[leaf]))
        # Devices that announce themselves often publish their own state below the same base.
        if leaf != "state" or catalogue.entities(topic):
            return None
        hint = catalogue.hint(topic)._replace(boolean=domain == "binary_sensor")
        meaning = measurement(self.context.check_name(entity), hint)
        # Home Assistant also streams disk space, prices and the sun's position.
        if meaning is None or not is_canonical(meaning.field.quantity):
            return SKIP
        device = self.claim(entity)
        return SKIP if device is None else _State(self.context, device, meaning)

    def _learn(self, topic: str, fact: str, payload: bytes) -> None:
        is_text = payload.startswith(b'"') and len(payload) < 100
        value = self.context.parse(payload) if is_text else payload and read_bare(payload[:32])
        self.context.catalogue.amend(topic, **{fact: value if isinstance(value, str) else ""})
