"""The two things a format is made of: a `Format` finds the `Route` that reads a topic."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import ClassVar

from agent.formats.context import Context
from agent.formats.discovery.selections import JsonPath
from agent.formats.events import Availability, Event, GatewayStatus, Reading, Source
from agent.formats.fields.heating import Control
from agent.formats.fields.relays import Relay
from agent.formats.fields.units import Meaning, Role, Sample, is_switch_state
from agent.formats.parsing import UnreadableError, excerpt, read_bare
from agent.vocabulary import Certainty, Kind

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
    yields: ClassVar[bool] = False
    """True where discovery comes first, as it does for every route that is not certain."""

    def __init__(self, device: str | None = None) -> None:
        self.device = device

    @property
    def is_final(self) -> bool:
        return self.certain and not self.yields

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        """Return the events of a message, or raise `UnreadableError`."""
        return ()

    def field_name(self, path: JsonPath) -> str | None:
        """The name of the value at a path, if discovery may know better how to read it."""
        return None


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


class Yielding(Call):
    """Gives way to discovery where that names the topic, so that the device keeps that name."""

    __slots__ = ()
    yields = True


class Tentative(Yielding):
    """For a topic that unrelated software may use as well."""

    __slots__ = ()
    certain = False

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        try:
            return super().read(payload, retain, now)
        except UnreadableError:
            return ()


UNREAD = Tentative(lambda *_: ())
"""Like `SKIP`, but discovery may find a use for the topic."""


class Metadata(Route):
    """Hands each payload, even an empty one, to a function that learns from it."""

    __slots__ = ("_learn",)
    inventory = True

    def __init__(self, learn: Callable[[bytes], Events | None]) -> None:
        self.device = None
        self._learn = learn

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        return self._learn(payload) or ()


class BareValue(Route):
    """A topic that carries one measurement as plain text."""

    __slots__ = ("_gateway", "_numeric", "_repeat", "context", "meaning")
    device: str

    def __init__(
        self, context: Context, device: str, meaning: Meaning, gateway: str | None = None
    ) -> None:
        self.device = device
        self.context = context
        self.meaning = meaning
        self._gateway = gateway
        self._numeric = meaning.certain and meaning.certainty is not Certainty.GUESSED
        self._repeat: tuple[type, Meaning, Source] | None = None

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        return self.report(read_bare(payload), retain) if payload else ()

    def field_name(self, path: JsonPath) -> str | None:
        return ".".join([self.meaning.field.name, *map(str, path)]).removesuffix(".value")

    def report(self, value: object, retain: bool) -> Events:
        meaning, repeat = self.meaning, self._repeat
        if repeat is not None and type(value) is repeat[0] and meaning is repeat[1]:
            return (Reading(repeat[2], [meaning.convert(value)], retain),)
        if meaning.role is Role.MEASUREMENT:
            if is_switch_state(meaning, value):
                return ()
            if isinstance(value, str) and self._numeric and math.isnan(meaning.convert(value)):
                raise UnreadableError("malformed", f"{excerpt(value)} is not a value")
            # A topic that has never carried a number may well be a text sensor.
            if not (meaning.certain or self._numeric or isinstance(value, float | int)):
                return ()
        events = self.context.report(self.device, [(meaning, value)], retain, self._gateway)
        self._repeat = None
        if isinstance(value, float | int) and events and type(reading := events[0]) is Reading:
            self._remember(type(value), reading.source)
        return events

    def _remember(self, sent: type, source: Source) -> None:
        """Keep the source for further values of this type, if none of them can change it."""
        (field,) = source.fields
        is_state = field.kind is Kind.BOOLEAN
        self._numeric = self._numeric or not is_state
        is_settled = field == self.meaning.field and is_state == (sent is bool)
        if is_settled and self.context.fast_paths and self.context.is_kept(source):
            self._repeat = sent, self.meaning, source


class WithControl(Route):
    """Reads what a topic says of heating or a relay, and then whatever else it means."""

    __slots__ = ("_control", "_other")

    def __init__(self, control: Reader, other: Route) -> None:
        self.device = other.device
        self._control = control
        self._other = other

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        events = self._other.read(payload, retain, now)
        try:
            return (*self._control(payload, retain, now), *events) if payload else events
        except UnreadableError:
            return events

    def field_name(self, path: JsonPath) -> str | None:
        return self._other.field_name(path)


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

    name: ClassVar[str]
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

    def base_within(self, topic: str) -> str | None:
        """A base other than its own ones, below which the format may try a topic that is left."""
        return None

    def is_retired(self, name: str) -> bool:
        """Say whether an earlier version made a device of something that is none."""
        return False

    def home_assistant_started(self, now: float) -> None:
        """Hear of Home Assistant's birth message."""

    @property
    def speaker(self) -> str:
        return self.family or self.name

    def claim(self, name: str) -> str | None:
        return self.context.identities.claim(name, self.speaker)

    def look_up(self, name: str) -> str | None:
        return self.context.identities.look_up(name, self.speaker)

    def admit(self, name: str, meaning: Meaning) -> tuple[str, Meaning] | None:
        """The device and meaning of a topic with one value, or None if it is left out."""
        if (device := self.look_up(name)) is None:
            return None
        meaning = self.context.stated(device, meaning)
        if meaning.role is Role.IGNORED:
            self.context.leave_out(device, meaning)
            return None
        if meaning.role is Role.MEASUREMENT:
            self.claim(name)
        return device, meaning

    def bare_value(self, name: str, meaning: Meaning, gateway: str | None = None) -> Route:
        admitted = self.admit(name, meaning)
        return BareValue(self.context, *admitted, gateway) if admitted else SKIP

    def control(self, name: str, what: Control | Relay, zone: str = "") -> Reader:
        """A reader for a topic whose bare value tells of heating or of a relay."""

        def read(payload: bytes, retain: bool, now: float) -> Events:
            return self.report_control(name, what, read_bare(payload), retain, zone)

        return read

    def with_control(self, name: str, what: Control | Relay | None, route: Route) -> Route:
        return route if what is None else WithControl(self.control(name, what), route)

    def report_control(
        self, name: str, what: Control | Relay, value: object, retain: bool, zone: str = ""
    ) -> Events:
        device = self.look_up(name)
        return self.context.controls.report_one(device, what, value, retain, zone) if device else ()

    def report(
        self,
        name: str,
        samples: Iterable[Sample],
        retain: bool,
        gateway: str | None = None,
        *,
        once_at: float | None = None,
    ) -> Events:
        return self.context.report_as(name, self.speaker, samples, retain, gateway, once_at=once_at)
