"""ESPHome: `<node>/sensor/<name>/state` holds a bare value. Units come from discovery."""

from agent.formats.discovery_config import OWN_NAME, PLATFORMS
from agent.formats.naming import classify
from agent.formats.routes import ONLINE_WORDS, SKIP, Format, Presence, Route


class EspHome(Format):
    name = "esphome"
    takes_hints = True

    def route(self, base: str, levels: list[str]) -> Route | None:
        if len(levels) >= 2 and levels[-1] == "status":
            # Nothing tells a deep-sleep node from one that failed.
            return Presence(self, "/".join(levels[:-1]), ONLINE_WORDS, may_sleep=True)
        if len(levels) < 4 or levels[-3] not in PLATFORMS:
            return None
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
        return self.bare_value(node, classify(self.context.check_name(word), hint))

    def is_retired(self, name: str) -> bool:
        """A prefix that several devices share is no node."""
        return self._is_home_assistant(name) or self.context.catalogue.devices_below(name) > 1

    def _is_home_assistant(self, prefix: str) -> bool:
        inputs = self.context.inputs
        return prefix in (inputs.discovery_prefix, *inputs.bases("ha_statestream"))
