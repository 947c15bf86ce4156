"""Homie 3 to 5: `homie/[5/]<device>/<node>/<property>` is a bare value; `$` marks metadata."""

import re
from functools import partial
from typing import Any

from agent.formats.fields.heating import Control, control_of
from agent.formats.fields.relays import Relay
from agent.formats.naming import classify_within
from agent.formats.routes import SKIP, Format, Metadata, Presence, Route

# `sleeping` is planned and `init` passes, so neither says anything.
_STATES = {b"ready": True, b"alert": True, b"lost": False, b"disconnected": False}
_RELAY_NODE = re.compile(r"(?:switch|relay|plug|socket|outlet)-?[0-9]*")
_RELAY_STATES = ("on", "state", "power", "switch")
_HEATING_NODES = ("thermostat", "heating", "radiator", "climate")


class Homie(Format):
    name = "homie"
    takes_hints = True

    def route(self, base: str, levels: list[str]) -> Route | None:
        if levels[0] == "5":
            base, levels = f"{base}/5", levels[1:]
        if len(levels) == 2 and levels[1] == "$state":
            return Presence(self, levels[0], _STATES)
        if len(levels) == 2 and levels[1] == "$description":
            return Metadata(partial(self._describe, f"{base}/{levels[0]}"))
        if len(levels) not in (3, 4) or any(level.startswith("$") for level in levels[:3]):
            return SKIP
        name, node, word, *attribute = levels
        topic = f"{base}/{name}/{node}/{word}"
        if attribute:
            is_useful = attribute[0] in ("$unit", "$settable")
            return Metadata(partial(self._learn, topic, attribute[0])) if is_useful else SKIP
        hint = self.context.catalogue.hint(topic)
        check = self.context.check_name
        route = self.bare_value(name, classify_within(check(node), check(word), hint))
        return self.with_control(name, _control(node, word, hint.unit), route)

    def _learn(self, topic: str, attribute: str, payload: bytes) -> None:
        if attribute == "$unit":
            self.context.catalogue.amend(topic, unit=payload[:32].decode(errors="ignore").strip())
        else:
            self.context.catalogue.amend(topic, ignored=payload == b"true")

    def _describe(self, device_topic: str, payload: bytes) -> None:
        description = self.context.parse_object(payload, most_items=20_000) if payload else {}
        for node, about_node in _members(description, "nodes"):
            for word, about in _members(about_node, "properties"):
                unit = about.get("unit")
                self.context.catalogue.amend(
                    f"{device_topic}/{self.context.check_name(f'{node}/{word}')}",
                    unit=unit[:32] if isinstance(unit, str) else "",
                    ignored=about.get("settable") is True,
                )


def _control(node: str, word: str, unit: str) -> Control | Relay | None:
    """Homie has no fixed names for these, so the node's and the property's words must tell."""
    if _RELAY_NODE.fullmatch(node) and word in _RELAY_STATES:
        return Relay(node)
    control = control_of(word, unit) or control_of(f"{node}_{word}", unit)
    return control._replace(is_vague=False) if control and node in _HEATING_NODES else control


def _members(parent: dict[str, Any], key: str) -> list[tuple[str, dict[str, Any]]]:
    table = parent.get(key)
    items = table.items() if isinstance(table, dict) else ()
    return [(name, member) for name, member in items if isinstance(member, dict)]
