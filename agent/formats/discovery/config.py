"""Reads the sensors out of a Home Assistant discovery message."""

from collections.abc import Iterator
from typing import Any

from agent.formats.context import Context
from agent.formats.discovery.catalogue import Beacon, Entity
from agent.formats.discovery.device_ids import Announcement
from agent.formats.discovery.selections import Case, Cases, Condition, JsonPath, Pick
from agent.formats.discovery.templates import plain_path, read_template
from agent.formats.fields.lexicon import QUANTITY_OF_CLASS
from agent.formats.identity.entity_names import entity_id_of
from agent.formats.naming import Hint
from agent.formats.parsing import excerpt
from agent.formats.patterns import check_filter

OWN_NAME = "hubtrust"
PLATFORMS = ("sensor", "binary_sensor")
CONTROL_PLATFORMS = ("climate", "switch", "valve")

_LONG_KEYS = {
    "avty": "availability",
    "avty_t": "availability_topic",
    "avty_tpl": "availability_template",
    "cdevs": "child_devices",
    "cmps": "components",
    "cns": "connections",
    "def_ent_id": "default_entity_id",
    "dev": "device",
    "dev_cla": "device_class",
    "ent_cat": "entity_category",
    "ids": "identifiers",
    "o": "origin",
    "obj_id": "object_id",
    "p": "platform",
    "pl_avail": "payload_available",
    "pl_not_avail": "payload_not_available",
    "pl_off": "payload_off",
    "pl_on": "payload_on",
    "sa": "suggested_area",
    "stat_cla": "state_class",
    "stat_t": "state_topic",
    "t": "topic",
    "unit_of_meas": "unit_of_measurement",
    "val_tpl": "value_template",
}
_LONG_CONTROL_KEYS = {
    "act_t": "action_topic",
    "act_tpl": "action_template",
    "mode_stat_t": "mode_state_topic",
    "mode_stat_tpl": "mode_state_template",
    "pos": "reports_position",
    "pos_clsd": "position_closed",
    "pos_open": "position_open",
    "stat_clsd": "state_closed",
    "stat_off": "state_off",
    "stat_on": "state_on",
    "stat_open": "state_open",
    "temp_lo_stat_t": "temperature_low_state_topic",
    "temp_lo_stat_tpl": "temperature_low_state_template",
    "temp_stat_t": "temperature_state_topic",
    "temp_stat_tpl": "temperature_state_template",
    "temp_unit": "temperature_unit",
}
_SPELLED_OUT = _LONG_KEYS | _LONG_CONTROL_KEYS
_MAX_BEACONS = 4
_MAX_KEYS = 8  # identifiers, connections or topics that are kept of one message
_LONGEST_TEXT = 256

Config = dict[str, Any]


def expand(config: object) -> Config:
    """Spell out the short keys of one level."""
    if not isinstance(config, dict):
        return {}
    return {_SPELLED_OUT.get(key) or key: value for key, value in config.items()}


def origin_of(config: Config) -> str:
    return text_of(expand(config.get("origin")), "name")


def components_of(config: Config, platform: str, key: str) -> Iterator[tuple[str, Config]]:
    """Yield the key and the settings of each component, with those that it inherits."""
    if platform != "device":
        yield key, config | {"platform": platform}
        return
    inherited = {name: value for name, value in config.items() if name in _INHERITED}
    children = config.get("child_devices")
    if isinstance(children, dict):
        children = list(children.values())
    for holder in (config, *map(expand, children if isinstance(children, list) else ())):
        components = holder.get("components")
        for name, component in components.items() if isinstance(components, dict) else ():
            settings = inherited | expand(component)
            if settings.get("platform") in (*PLATFORMS, *CONTROL_PLATFORMS):
                yield name, settings


_NOT_INHERITED = {"components", "child_devices", "platform", "object_id", "default_entity_id"}
_INHERITED = frozenset(_LONG_KEYS.values()) - _NOT_INHERITED | {"~"}


def state_topic(config: Config, key: str = "state_topic") -> str:
    return _topic(config, text_of(config, key))


def device_name_of(config: Config) -> str:
    return text_of(expand(config.get("device")), "name")


def announcement_of(described: list[Config]) -> Announcement | None:
    """What the sensors of one message, all of whose topics are read, say of their device.

    Of a diagnostic only the entity id is kept, and only if its copy would pass for a sensor.
    """
    sensors = [one for one in described if not is_diagnostic(one)]
    named = [one for one in described if not is_diagnostic(one) or _has_quantity(one)]
    entity_ids = tuple(filter(None, map(_entity_id, named)))
    if not sensors:
        return Announcement((), (), (), entity_ids) if entity_ids else None
    device = expand(sensors[0].get("device"))
    listed, pairs = device.get("identifiers"), device.get("connections")
    identifiers = (listed if isinstance(listed, list) else [listed])[:_MAX_KEYS]
    connections = (pairs if isinstance(pairs, list) else [])[:_MAX_KEYS]
    return Announcement(
        tuple(str(one) for one in identifiers if _is_key(one)),
        tuple(
            (str(pair[0]), str(pair[1]))
            for pair in connections
            if isinstance(pair, list) and len(pair) == 2 and all(map(_is_key, pair))
        ),
        tuple(dict.fromkeys(map(state_topic, sensors)))[:_MAX_KEYS],
        entity_ids,
    )


def _has_quantity(config: Config) -> bool:
    return text_of(config, "device_class") in QUANTITY_OF_CLASS


def area_of(config: Config) -> tuple[str, str]:
    """The identifier of a message's device, and the room that it suggests. Either may be empty."""
    device = expand(config.get("device"))
    return _identifier(device), text_of(device, "suggested_area").strip()


def is_diagnostic(config: Config) -> bool:
    return config.get("entity_category") in ("diagnostic", "config")


def entity_of(context: Context, key: str, config: Config, node: str) -> Entity | None:
    """Describe one sensor; None if its template does more than pick, scale and guard."""
    template = config.get("value_template")
    is_boolean = config["platform"] == "binary_sensor"
    cases = read_template(template if isinstance(template, str) else "")
    path = None if cases is None else _path_of(cases, is_boolean)
    if cases is None or path is None:
        if not is_diagnostic(config):
            context.note(
                f"The discovered sensor {excerpt(key)} is not read through its template "
                f"{excerpt(template)}, because only plain paths, guards and constant scaling "
                "are followed."
            )
        return None
    hint = Hint(
        unit=text_of(config, "unit_of_measurement").strip(),
        device_class=text_of(config, "device_class"),
        counter=config.get("state_class") == "total_increasing",
        boolean=is_boolean,
        ignored=is_diagnostic(config),
        label=text_of(config, "name")[:64],
        gauge=config.get("state_class") == "measurement",
    )
    device = expand(config.get("device"))
    identifier = _identifier(device) or node or key
    return Entity(
        context.check_name(key),
        state_topic(config),
        path,
        hint,
        identifier,
        text_of(device, "name"),
        word_of(config.get("payload_on", "on")),
        word_of(config.get("payload_off", "off")),
        tuple(_beacons(config)),
        () if _only_follows(cases, path, is_boolean) else cases,
    )


def word_of(value: object) -> str:
    """A state as text that compares equal however it was typed: true, "True" or "true"."""
    return str(value).lower()[:_LONGEST_TEXT] if isinstance(value, str | int | float) else ""


def _path_of(cases: Cases, is_boolean: bool) -> JsonPath | None:
    """Where the value is. A binary sensor's template may only test it."""
    picks = [case.result for case in cases if isinstance(case.result, Pick)]
    if is_boolean:
        picks += [condition.pick for case in cases for condition in case.conditions]
    return picks[0].path if picks else None


def _only_follows(cases: Cases, path: JsonPath, is_boolean: bool) -> bool:
    pick = Pick(path)
    if cases[0] == Case((), pick):
        return True
    has_other = is_boolean or any(isinstance(case.result, Pick) for case in cases[1:])
    return cases[0] == Case((Condition(pick, "defined"),), pick) and not has_other


def _entity_id(config: Config) -> str:
    """The id that Home Assistant gives an entity, unless its user changes it."""
    if given := text_of(config, "default_entity_id").rpartition(".")[2] or text_of(
        config, "object_id"
    ):
        return entity_id_of(given)
    name = text_of(config, "name") if "name" in config else text_of(config, "device_class")
    device = device_name_of(config)
    # Without a device's name, an id such as `temperature` may well be another entity's.
    return entity_id_of(f"{device} {name}") if device else ""


def _is_key(value: object) -> bool:
    return isinstance(value, str | int) and 0 < len(str(value)) <= _LONGEST_TEXT


def _beacons(config: Config) -> Iterator[Beacon]:
    listed = config.get("availability")
    entries = listed if isinstance(listed, list) else [listed]
    if "availability_topic" in config:
        topic, template = config["availability_topic"], config.get("availability_template")
        entries = [config | {"topic": topic, "value_template": template}]
    for entry in map(expand, entries[:_MAX_BEACONS]):
        topic = _topic(config, text_of(entry, "topic"))
        path = plain_path(text_of(entry, "value_template"))
        if topic and path is not None:
            yield Beacon(
                topic,
                path,
                word_of(entry.get("payload_available", "online")),
                word_of(entry.get("payload_not_available", "offline")),
            )


def _identifier(device: Config) -> str:
    found = device.get("identifiers") or device.get("connections")
    if isinstance(found, list) and found:
        found = found[0]
    if isinstance(found, list) and found:
        found = found[-1]
    return str(found)[:100] if isinstance(found, str | int) else ""


def _topic(config: Config, topic: str) -> str:
    """Expand a topic. It may hold wildcards, but must name at least one level."""
    base = text_of(config, "~")
    if base and topic.startswith("~"):
        topic = base + topic[1:]
    elif base and topic.endswith("~"):
        topic = topic[:-1] + base
    try:
        return check_filter(topic) if topic.strip("+#/") else ""
    except ValueError:
        return ""


def text_of(config: Config, key: str) -> str:
    value = config.get(key)
    return value[:_LONGEST_TEXT] if isinstance(value, str) else ""
