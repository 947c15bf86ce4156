"""Reads the sensors out of a Home Assistant discovery message."""

from collections.abc import Iterator
from typing import Any

from agent.formats.catalogue import Beacon, Entity
from agent.formats.context import Context
from agent.formats.naming import Hint
from agent.formats.parsing import excerpt
from agent.formats.templates import plain_path

OWN_NAME = "hubtrust"
PLATFORMS = ("sensor", "binary_sensor")

_LONG_KEYS = {
    "avty": "availability",
    "avty_t": "availability_topic",
    "avty_tpl": "availability_template",
    "cdevs": "child_devices",
    "cmps": "components",
    "cns": "connections",
    "dev": "device",
    "dev_cla": "device_class",
    "ent_cat": "entity_category",
    "ids": "identifiers",
    "o": "origin",
    "p": "platform",
    "pl_avail": "payload_available",
    "pl_not_avail": "payload_not_available",
    "pl_off": "payload_off",
    "pl_on": "payload_on",
    "stat_cla": "state_class",
    "stat_t": "state_topic",
    "t": "topic",
    "unit_of_meas": "unit_of_measurement",
    "val_tpl": "value_template",
}
_MOST_BEACONS = 4
_LONGEST_TEXT = 256

Config = dict[str, Any]


def expand(config: object) -> Config:
    """Spell out the short keys of one level."""
    if not isinstance(config, dict):
        return {}
    return {_LONG_KEYS.get(key) or key: value for key, value in config.items()}


def origin_of(config: Config) -> str:
    return _text(expand(config.get("origin")), "name")


def components_of(config: Config, platform: str, key: str) -> Iterator[tuple[str, Config]]:
    """Yield the key and the settings of each sensor, with those that it inherits."""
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
            if settings.get("platform") in PLATFORMS:
                yield name, settings


_INHERITED = frozenset(_LONG_KEYS.values()) - {"components", "child_devices", "platform"} | {"~"}


def state_topic(config: Config) -> str:
    return _topic(config, _text(config, "state_topic"))


def entity_of(context: Context, key: str, config: Config, node: str) -> Entity | None:
    """Describe one sensor; None if its template computes something."""
    template = config.get("value_template")
    path = plain_path(template if isinstance(template, str) else "")
    is_diagnostic = config.get("entity_category") in ("diagnostic", "config")
    if path is None:
        if not is_diagnostic:
            context.note(
                f"The discovered sensor {excerpt(key)} is not read through its template "
                f"{excerpt(template)}, because only plain paths are supported."
            )
        return None
    hint = Hint(
        unit=_text(config, "unit_of_measurement").strip(),
        device_class=_text(config, "device_class"),
        counter=config.get("state_class") == "total_increasing",
        boolean=config["platform"] == "binary_sensor",
        ignored=is_diagnostic,
    )
    device = expand(config.get("device"))
    identifier = _identifier(device) or node or key
    return Entity(
        context.check_name(key),
        state_topic(config),
        path,
        hint,
        identifier,
        _text(device, "name"),
        word_of(config.get("payload_on", "on")),
        word_of(config.get("payload_off", "off")),
        tuple(_beacons(config)),
    )


def word_of(value: object) -> str:
    """A state as text that compares equal however it was typed: true, "True" or "true"."""
    return str(value).lower()[:_LONGEST_TEXT] if isinstance(value, str | int | float) else ""


def _beacons(config: Config) -> Iterator[Beacon]:
    listed = config.get("availability")
    entries = listed if isinstance(listed, list) else [listed]
    if "availability_topic" in config:
        topic, template = config["availability_topic"], config.get("availability_template")
        entries = [config | {"topic": topic, "value_template": template}]
    for entry in map(expand, entries[:_MOST_BEACONS]):
        topic = _topic(config, _text(entry, "topic"))
        path = plain_path(_text(entry, "value_template"))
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
    if base := _text(config, "~"):
        if topic.startswith("~"):
            return base + topic[1:]
        if topic.endswith("~"):
            return topic[:-1] + base
    return topic


def _text(config: Config, key: str) -> str:
    value = config.get(key)
    return value[:_LONGEST_TEXT] if isinstance(value, str) else ""
