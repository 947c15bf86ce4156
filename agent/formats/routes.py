"""The two things a format is made of: a `Format` finds the `Route` that reads a topic."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

from agent.formats.context import Context
from agent.formats.events import Availability, Event, GatewayStatus
from agent.formats.options import FormatName
from agent.formats.parsing import UnreadableError, excerpt, read_bare
from agent.formats.quantities import Meaning, is_switch_state

Events = Sequence[Event]
Reader = Callable[[bytes, bool, float], Events]

ONLINE_WORDS = {b"online": True, b"offline": False}
TRUE_WORDS = {b"true": True, b"false": False}


class Route:
    """Reads the messages of one topic. The router keeps it, so the topic is parsed only once."""

    __slots__ = ("device",)

    inventory: ClassVar[bool] = False
    """Metadata: it may be large, and comes too seldom for the route to be worth keeping."""
    certain: ClassVar[bool] = True
    """False where unrelated software may use the topic, so that odd payloads are no error."""

    def __init__(self, device: str | None = None) -> None:
        self.device = device

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        """Return the events of a message, or raise `UnreadableError`."""
        return ()


SKIP = Route()
"""The route of a topic that belongs to a format but holds nothing of use."""


class Call(Route):
    """Hands each message to a function. An empty payload only clears a retained message."""

    __slots__ = ("_reader",)

    def __init__(self, reader: Reader, device: str | None = None) -> None:
        self.device = device
        self._reader = reader

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        return self._reader(payload, retain, now) if payload else ()


class Metadata(Route):
    """Hands each payload, even an empty one, to a function that learns from it."""

    __slots__ = ("_learn",)
    inventory = True

    def __init__(self, learn: Callable[[bytes], None]) -> None:
        self.device = None
        self._learn = learn

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        self._learn(payload)
        return ()


class BareValue(Route):
    """A topic that carries one measurement as plain text."""

    __slots__ = ("_gateway", "_numeric", "context", "meaning")
    device: str

    def __init__(
        self, context: Context, device: str, meaning: Meaning, gateway: str | None = None
    ) -> None:
        self.device = device
        self.context = context
        self.meaning = meaning
        self._gateway = gateway
        self._numeric = meaning.certain

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        return self.report(read_bare(payload), retain) if payload else ()

    def report(self, value: object, retain: bool) -> Events:
        if is_switch_state(self.meaning, value):
            return ()
        if isinstance(value, float | int):
            self._numeric = self._numeric or not isinstance(value, bool)
        elif not self._numeric:
            # A topic that has never carried a number may well be a text sensor.
            return ()
        elif value is not None and math.isnan(self.meaning.convert(value)):
            raise UnreadableError("malformed", f"{excerpt(value)} is not a value")
        sample = (self.meaning, value)
        return (self.context.reading(self.device, [sample], retain, self._gateway),)


class Presence(Route):
    """A device's birth message and last will."""

    __slots__ = ("_format", "_may_sleep", "_name", "_words")
    certain = False

    def __init__(
        self, owner: "Format", name: str, words: Mapping[bytes, bool], *, may_sleep: bool = False
    ) -> None:
        self.device = None
        self._format = owner
        self._name = name
        self._words = words
        self._may_sleep = may_sleep

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        online = self._words.get(payload.strip().lower())
        if online is None or (device := self._format.look_up(self._name)) is None:
            return ()
        return (Availability(device, online, self._may_sleep),)


class GatewayPresence(Route):
    """A gateway's birth message and last will."""

    __slots__ = ("_gateway",)
    certain = False

    def __init__(self, gateway: str) -> None:
        self.device = None
        self._gateway = gateway

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        online = ONLINE_WORDS.get(payload.strip().lower())
        return () if online is None else (GatewayStatus(self._gateway, online),)


class Format:
    """One ecosystem. A subclass has a `name` and implements `route`."""

    name: ClassVar[FormatName]
    family: ClassVar[str | None] = None
    """Set where several formats speak for the same devices."""
    takes_hints: ClassVar[bool] = False
    """Whether its messages lack units, so that discovery has something to add."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.bases = context.inputs.bases(self.name)

    def route(self, base: str, levels: list[str]) -> Route | None:
        """Find the route of the levels below a base topic; None leaves them to other formats.

        A format without base topics gets an empty base and the whole topic.
        """
        raise NotImplementedError

    def home_assistant_started(self, now: float) -> None:
        """Hear of Home Assistant's birth message."""

    def claim(self, name: str) -> str | None:
        return self.context.identities.claim(name, self.family or self.name)

    def look_up(self, name: str) -> str | None:
        return self.context.identities.look_up(name, self.family or self.name)

    def bare_value(self, name: str, meaning: Meaning | None, gateway: str | None = None) -> Route:
        if meaning is None or (device := self.claim(name)) is None:
            return SKIP
        return BareValue(self.context, device, meaning, gateway)
