"""Plain JSON or bare values, below `sensors/` or on the user's own topic patterns."""

from typing import Any

from agent.formats.context import Context
from agent.formats.decoders.native import DataRoute
from agent.formats.decoders.rtl_433 import Rtl433
from agent.formats.discovery.selections import JsonPath
from agent.formats.events import Battery
from agent.formats.fields.controls import control_named
from agent.formats.fields.units import Meaning, Role
from agent.formats.identity.identities import NATIVE
from agent.formats.naming import among, classify, classify_within
from agent.formats.parsing import opens_json
from agent.formats.patterns import TopicPattern
from agent.formats.routes import (
    ONLINE_WORDS,
    SKIP,
    TRUE_WORDS,
    BareValue,
    Events,
    Format,
    Presence,
    Route,
)

_COMMANDS = ("set", "get", "cmd", "cmnd", "command", "config", "debug", "log")
_PRESENCE = ("status", "availability", "lwt", "online")
_WHOLE_STATE = ("data", "state", "json", "telemetry")


class _Object(DataRoute):
    """Like the data topic, with units from discovery. `word` is the level that names a field."""

    __slots__ = ("_topic", "_word")

    def __init__(self, context: Context, device: str, topic: str, word: str | None) -> None:
        super().__init__(context, device)
        self._topic = topic
        self._word = word

    def read_any(self, payload: bytes, retain: bool) -> Events:
        return super().read_any(payload, retain) if payload else ()

    def field_name(self, path: JsonPath) -> str | None:
        return ".".join(map(str, path)) or "value"

    def meaning(self, key: str, document: dict[str, Any]) -> Meaning:
        hint = self.context.catalogue.hint(self._topic, (key,))
        if self._word is None:
            return among(classify(self.context.check_name(key), hint), document)
        if key == "value":
            return classify(self._word, hint)
        meaning = classify_within(self._word, self.context.check_name(key), hint)
        return among(meaning, document).named(f"{self._word}.{key}")

    def nested_meaning(self, parent: str, key: str, document: dict[str, Any]) -> Meaning:
        # Saved fields bear the topic's word at every level of their name.
        name = f"{parent}.{self.meaning(key, document).field.name}"
        return super().nested_meaning(parent, key, document).named(name)


class _Field(BareValue):
    """A level that names a field. Most senders put a bare value there, some an object."""

    __slots__ = ("_object",)

    def __init__(self, context: Context, device: str, meaning: Meaning, inner: _Object) -> None:
        super().__init__(context, device, meaning)
        self._object = inner

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        if opens_json(payload):
            events = self._object.read(payload, retain, now)
            is_measured = self.meaning.role is Role.MEASUREMENT
            return [one for one in events if is_measured or isinstance(one, Battery)]
        return super().read(payload, retain, now)


class Generic(Format):
    name = "generic"
    takes_hints = True

    def route(self, base: str, levels: list[str]) -> Route | None:
        if len(levels) > 2 or not all(levels):
            return None
        # Every sensor in range would become one device.
        if levels[0] == Rtl433.name and Rtl433.name in self.context.inputs.formats:
            return None
        word = levels[1] if len(levels) == 2 else None
        return self.route_for("/".join([base, *levels]), levels[0], word)

    def is_retired(self, name: str) -> bool:
        return name == Rtl433.name and Rtl433.name in self.context.inputs.formats

    def route_for(self, topic: str, name: str, word: str | None) -> Route:
        if word is not None and word.lower() in _PRESENCE:
            return Presence(self, name, ONLINE_WORDS | TRUE_WORDS)
        if word is None or word.lower() in _WHOLE_STATE:
            device = self.claim(name)
            return SKIP if device is None else _Object(self.context, device, topic, None)
        if word.lower() in _COMMANDS:
            return SKIP
        hint = self.context.catalogue.hint(topic)
        route = SKIP
        if admitted := self.admit(name, classify(self.context.check_name(word), hint)):
            device, meaning = admitted
            route = _Field(
                self.context, device, meaning, _Object(self.context, device, topic, word)
            )
        return self.with_control(name, control_named(word, hint.unit), route)


class UserPatterns(Generic):
    """The user has vouched for these topics, so their ids are those of the data topic."""

    family = NATIVE

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.patterns = [TopicPattern(text) for text in context.inputs.patterns]

    def route(self, base: str, levels: list[str]) -> Route | None:
        topic = "/".join(levels)
        for pattern in self.patterns:
            if found := pattern.match(topic):
                return self.route_for(topic, *found)
        return None
