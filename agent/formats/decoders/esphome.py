"""ESPHome: `<node>/sensor/<name>/state` holds a bare value. Units come from discovery."""

from functools import partial

from agent.formats.cache import Cache
from agent.formats.context import Context
from agent.formats.discovery.config import OWN_NAME, PLATFORMS
from agent.formats.fields.heating import Control, Signal, control_of, valve_named
from agent.formats.fields.relays import MAX_METERS, Relay, is_load_switch, is_plug
from agent.formats.naming import classify
from agent.formats.parsing import read_bare
from agent.formats.routes import ONLINE_WORDS, SKIP, Events, Format, Presence, Route, Tentative

# With two set-points, it heats up to the lower one. Both are always in °C.
_CLIMATE = {
    "mode": Control(Signal.MODE),
    "action": Control(Signal.ACTION),
    "target_temperature": Control(Signal.SET_POINT),
    "target_temperature_low": Control(Signal.SET_POINT),
}


class EspHome(Format):
    name = "esphome"
    takes_hints = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._meters: Cache[str, tuple[str, ...]] = context.new_cache(1024)

    def route(self, base: str, levels: list[str]) -> Route | None:
        if len(levels) >= 2 and levels[-1] == "status":
            # Nothing tells a deep-sleep node from one that failed.
            return Presence(self, "/".join(levels[:-1]), ONLINE_WORDS, may_sleep=True)
        if len(levels) < 4 or levels[-3] not in PLATFORMS:
            return self._control_route(levels) if levels[-1] == "state" else None
        *prefix, platform, word, leaf = levels
        node, topic = "/".join(prefix), "/".join(levels)
        if leaf == "last_updated":
            self.context.note(
                f"{node[:60]!r} looks like Home Assistant's statestream, but is read as one "
                "ESPHome node. Name it as the base of ha_statestream in inputs.base_topics."
            )
        if leaf != "state" or not node or self.context.catalogue.holds_json(topic):
            return None
        is_announced = bool(self.context.catalogue.entities(topic))
        if self._is_home_assistant(node) or (is_announced and self.is_retired(node)):
            return None
        if OWN_NAME in word or word == "status":
            return SKIP
        hint = self.context.catalogue.hint(topic)._replace(boolean=platform == "binary_sensor")
        meaning = classify(self.context.check_name(word), hint)
        if meaning.field.quantity in ("power", "current"):
            meters = dict.fromkeys([*(self._meters.get(node) or ()), meaning.field.name])
            self._meters.put(node, tuple(meters)[:MAX_METERS])
        return self.with_control(node, control_of(word, hint.unit), self.bare_value(node, meaning))

    def _control_route(self, levels: list[str]) -> Route | None:
        """`<node>/switch/<name>/state`, and `<node>/<climate or valve>/<name>/<what>/state`."""
        is_switch = len(levels) >= 4 and levels[-3] == "switch"
        node = "/".join(levels[: -3 if is_switch else -4])
        if not node or self.is_retired(node) or len(node) > self.context.limits.id_length:
            return None
        # Others use such topics too, and discovery says with which words and for which device.
        if self.context.control_catalogue.entities("/".join(levels)):
            return None
        if is_switch:
            is_wanted = is_load_switch(levels[-2])
            return Tentative(partial(self._switch, node, levels[-2])) if is_wanted else None
        component, word, what = levels[-4:-1]
        if component == "climate" and what in _CLIMATE:
            return Tentative(self.control(node, _CLIMATE[what], zone=word))
        if (component, what) == ("valve", "position"):
            return Tentative(self.control(node, valve_named(f"{node} {word}")))
        return None

    def _switch(self, node: str, word: str, payload: bytes, retain: bool, now: float) -> Events:
        meters = self._meters.get(node) if is_plug(f"{node} {word}") else None
        relay = Relay(word[:64], meters or (), if_sole=True)
        return self.report_control(node, relay, read_bare(payload), retain)

    def is_retired(self, name: str) -> bool:
        """A prefix that several devices share is no node."""
        return self._is_home_assistant(name) or self.context.catalogue.devices_below(name) > 1

    def _is_home_assistant(self, prefix: str) -> bool:
        inputs = self.context.inputs
        return prefix in (inputs.discovery_prefix, *inputs.bases("ha_statestream"))
