"""The thermostats, valves and switches that Home Assistant discovery announces."""

from collections.abc import Iterator
from functools import partial

from agent.formats.context import Context
from agent.formats.discovery.catalogue import Entity
from agent.formats.discovery.config import (
    Config,
    area_of,
    device_name_of,
    is_diagnostic,
    state_topic,
    text_of,
    word_of,
)
from agent.formats.discovery.devices import DiscoveredDevices
from agent.formats.discovery.selections import select
from agent.formats.discovery.templates import read_template
from agent.formats.events import Event
from agent.formats.fields.heating import EITHER_SCALE, Control, Signal, control_of, valve_named
from agent.formats.fields.relays import Relay, is_load_switch, is_plug
from agent.formats.naming import Hint
from agent.formats.parsing import interpret, opens_json, read_text, state_word
from agent.formats.routes import SKIP, Events, Route, WithControl

# An entity of this catalogue has its role in place of a device class.
_SWITCH, _VALVE = "switch", "valve"
_CLIMATE_TOPICS = {
    "temperature_state": Signal.SET_POINT,
    "temperature_low_state": Signal.SET_POINT,
    "mode_state": Signal.MODE,
    "action": Signal.ACTION,
}
_GRADED = (Control(Signal.DEMAND), Control(Signal.VALVE))
_SIGNALS = {signal.name.lower(): signal for signal in Signal}


def controls_of(key: str, config: Config, node: str) -> Iterator[Entity]:
    """The topics of one component that tell of heating or a relay."""
    platform = config["platform"]
    label = " ".join([key, text_of(config, "name")[:64], text_of(config, "device_class")])

    def entity(source: str, role: str, unit: str = "", on: str = "", off: str = "") -> list[Entity]:
        topic = state_topic(config, f"{source}_topic")
        cases = read_template(_template(config, source))
        if not topic or cases is None:
            return []
        hint = Hint(unit, role, label=label)
        device = area_of(config)[0] or node or key
        return [Entity(key, topic, (), hint, device, device_name_of(config), on, off, (), cases)]

    def word(*keys: str, default: object) -> str:
        return word_of(next((config[one] for one in keys if one in config), default))

    if platform == "climate":
        unit = text_of(config, "temperature_unit") or EITHER_SCALE
        for source, signal in _CLIMATE_TOPICS.items():
            yield from entity(source, signal.name.lower(), unit)
    elif platform == "switch" and not is_diagnostic(config) and is_load_switch(label):
        on = word("state_on", "payload_on", default="on")
        yield from entity("state", _SWITCH, "", on, word("state_off", "payload_off", default="off"))
    elif platform == "valve" and config.get("reports_position") is True:
        ends = word("position_open", default=100), word("position_closed", default=0)
        yield from entity("state", _VALVE, "%", *ends)
    elif platform == "valve":
        states = word("state_open", default="open"), word("state_closed", default="closed")
        yield from entity("state", _VALVE, "", *states)
    elif platform == "sensor" and control_of(key) in _GRADED:
        yield from entity("state", _VALVE, "%", "100", "0")


def _template(config: Config, source: str) -> str:
    template = config.get(f"{source}_template", config.get("value_template"))
    return template if isinstance(template, str) else ""


class DiscoveredControls:
    """Reads the topics in `context.control_catalogue`."""

    def __init__(self, context: Context, devices: DiscoveredDevices) -> None:
        self._context = context
        self._devices = devices

    def added_to(self, topic: str, route: Route | None) -> Route | None:
        """Add the controls on a topic to whatever else it means, unless a format reads them."""
        entities = self._context.control_catalogue.entities(topic)
        if not entities or isinstance(route, WithControl):
            return route
        other = route or SKIP
        return WithControl(partial(self._read, entities, other.device), other)

    def _read(
        self, entities: list[Entity], own: str | None, payload: bytes, retain: bool, now: float
    ) -> Events:
        document = self._context.parse(payload) if opens_json(payload) else read_text(payload)
        events: list[Event] = []
        for entity in entities:
            if device := own or self._devices.id_of(entity):
                is_number = entity.hint.device_class == "set_point" or entity.hint.unit == "%"
                value = select(document, entity.cases, is_boolean=not is_number)
                events += self._report(device, entity, value, retain)
        return events

    def _report(self, device: str, entity: Entity, value: object, retain: bool) -> Events:
        report = partial(self._context.controls.report_one, device, stale=retain)
        role, name = entity.hint.device_class, f"{entity.device_name} {entity.hint.label}"
        if role == _SWITCH:
            meters = self._devices.meters_of(entity) if is_plug(name) else ()
            return report(Relay(entity.key, meters, if_sole=True), _state(entity, value))
        if role != _VALVE:
            return report(Control(_SIGNALS[role], entity.hint.unit), value, zone=entity.key)
        percent = _opening(entity, value)
        if percent is None:
            return ()
        control = control_of(entity.key) or valve_named(name)
        # Where nothing says that it heats, the setting `heaters` may.
        return report(control, percent) or report(Relay(entity.key), percent > 0)


def _state(entity: Entity, value: object) -> bool | None:
    return {state_word(entity.on): True, state_word(entity.off): False}.get(state_word(value))


def _opening(entity: Entity, value: object) -> float | None:
    """How far a valve is open, in per cent."""
    if isinstance(value, dict):
        value = value.get("position" if entity.hint.unit else "state")
    if not entity.hint.unit:
        state = _state(entity, value)
        return None if state is None else 100.0 * state
    position, opened, closed = (interpret(word_of(one)) for one in (value, entity.on, entity.off))
    if not (type(position) is float and type(opened) is float and type(closed) is float):
        return None
    return None if opened == closed else 100 * (position - closed) / (opened - closed)
