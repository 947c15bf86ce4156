"""Sorts what is heard into devices, refused messages and unrecognised topics."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from agent.formats import Event, Judgement, Reading, Refusal, Router
from agent.formats.fields.units import Meaning
from agent.formats.patterns import covers
from agent.settings import Settings
from agent.vocabulary import Certainty, Field

MAX_TOPICS = 10_000
MAX_KEPT_BYTES = 2048
FORMAT_LABELS = {"data": "data topic", "pattern": "own pattern"}


@dataclass
class HeardField:
    field: Field
    certainty: Certainty
    value: float = math.nan
    lowest: float = math.inf
    highest: float = -math.inf


@dataclass
class HeardDevice:
    """`fresh` stays 0 for a device that is only known from retained messages."""

    format: str
    fields: dict[str, HeardField] = field(default_factory=dict)
    fresh: int = 0


@dataclass
class HeardTopic:
    """`shape` describes the payload without quoting it, since it could hold a secret."""

    shape: str
    messages: int = 0


class Survey:
    """`silent` holds the filters of interest that no message has matched."""

    def __init__(self, settings: Settings) -> None:
        self.router = Router(settings.inputs, settings.limits, settings.prefix)
        self.messages = 0
        self.devices: dict[str, HeardDevice] = {}
        self.ignored: set[tuple[str, str]] = set()
        self.judged: set[str] = set()
        self.refused: dict[str, tuple[str, Refusal]] = {}
        self.refusals: Counter[str] = Counter()
        self.unrecognised: dict[str, HeardTopic] = {}
        self.silent: list[str] = []
        self._retained: dict[str, bytes] = {}
        self._lasting: set[str] = set()  # devices with values that cannot be read again
        self._limits = settings.limits
        self.router.watch_ignored(self._note_ignored)
        self._own = (
            f"{settings.prefix}/",
            f"{settings.inputs.discovery_prefix}/device/hubtrust_",
        )

    def watch(self, filters: Iterable[str]) -> None:
        self.silent = list(dict.fromkeys(filters))

    def take(self, topic: str, payload: bytes, retain: bool, now: float) -> None:
        if topic.startswith(self._own):
            return
        self.messages += 1
        self.silent = [one for one in self.silent if not covers(one, topic)]
        events = self.router.decode(topic, payload, retain, now)
        for event in events:
            self._note(topic, event)
        if events:
            self.unrecognised.pop(topic, None)
        elif topic in self.unrecognised:
            self.unrecognised[topic].messages += 1
        elif len(self.unrecognised) < MAX_TOPICS and self.router.recognise(topic) is None:
            self.unrecognised[topic] = HeardTopic(_shape(payload), 1)
        devices = {event.source.device for event in events if isinstance(event, Reading)}
        has_room = len(payload) <= MAX_KEPT_BYTES and len(self._retained) < MAX_TOPICS
        if retain and has_room and (devices or topic in self.unrecognised):
            self._retained[topic] = payload
        else:
            self._retained.pop(topic, None)
            self._lasting |= {name for name in devices if name in self.devices}

    def finish(self, now: float) -> None:
        """Read retained values again: their device's name or their unit may have come later."""
        for topic in list(self.unrecognised):
            if self.router.recognise(topic) is not None:
                del self.unrecognised[topic]
        self.devices = {name: self.devices[name] for name in self._lasting}
        for topic, payload in self._retained.items():
            for event in self.router.decode(topic, payload, True, now):
                self._note(topic, event)

    def _note_ignored(self, device: str, meaning: Meaning) -> None:
        name = meaning.field.name
        if 0 < len(name) <= self._limits.id_length and len(self.ignored) < self._limits.channels:
            self.ignored.add((device, name))

    def _note(self, topic: str, event: Event) -> None:
        if isinstance(event, Reading):
            self._note_reading(topic, event)
        elif isinstance(event, Judgement) and len(self.judged) < self._limits.devices:
            self.judged.add(event.device)
        elif isinstance(event, Refusal):
            self.refusals[event.kind] += 1
            self.refused.setdefault(event.kind, (topic, event))

    def _note_reading(self, topic: str, reading: Reading) -> None:
        device = self.devices.get(reading.source.device)
        if device is None:
            if len(self.devices) >= self._limits.devices:
                detail = "no room left under limits.devices"
                self._note(topic, Refusal("too_many_devices", detail, over_limit=True))
                return
            name = self.router.recognise(topic) or ""
            device = self.devices[reading.source.device] = HeardDevice(
                FORMAT_LABELS.get(name, name)
            )
        device.fresh += not reading.stale
        source = reading.source
        certainties = source.certainties or (Certainty.KNOWN,) * len(source.fields)
        for found, sure, value in zip(source.fields, certainties, reading.values, strict=True):
            heard = device.fields.get(found.name)
            if heard is None and len(device.fields) >= self._limits.fields:
                continue
            # A unit may be declared after the first value has arrived.
            if heard is None or (heard.field, heard.certainty) != (found, sure):
                heard = device.fields[found.name] = HeardField(found, sure)
            heard.value = value
            heard.lowest = min(heard.lowest, value)
            heard.highest = max(heard.highest, value)


def _shape(payload: bytes) -> str:
    """Describe a payload.

    >>> [_shape(payload) for payload in (b' {"a": 1}', b"21.5", b"on", b"")]
    ['JSON object', 'number', '2 bytes of something else', 'empty']
    """
    start = payload[:64].strip()
    if not payload:
        return "empty"
    if start.startswith((b"{", b"[")):
        return "JSON object" if start.startswith(b"{") else "JSON list"
    try:
        float(start)
    except ValueError:
        return f"{len(payload):,} bytes of something else"
    return "number"
