"""The agent's own input topics: data, verdicts, and rows of a table that is being replayed."""

from typing import Any

from agent.formats.context import Context
from agent.formats.decoders.senml import is_pack, pack_samples
from agent.formats.events import Availability, Judgement
from agent.formats.fields.units import Meaning
from agent.formats.identity.identities import NATIVE
from agent.formats.naming import among, describe
from agent.formats.objects import ObjectRoute
from agent.formats.parsing import (
    UnreadableError,
    excerpt,
    opens_json,
    read_bare,
    read_text,
)
from agent.formats.patterns import TopicPattern
from agent.formats.routes import SKIP, Events, Route
from agent.vocabulary import Verdict

TABLE_PREFIX = "#table/"
"""Followed by a device id. No broker delivers a topic with `#`, so only a replay can use it."""
TABLE_OFFLINE = b"unavailable"
TABLE_GLOSS = " ≡ "
"""In a table's key, it stands between a field's name and the words that say what it measures."""

_VALUE = describe("value")
_VERDICTS = {verdict.word: verdict for verdict in Verdict} | {"not_compromised": Verdict.OK}
_REASON_LENGTH = 300


class DataRoute(ObjectRoute):
    """A JSON object of measurements, or a bare value."""

    __slots__ = ()

    def read_any(self, payload: bytes, retain: bool) -> Events:
        if opens_json(payload):
            document = self.context.parse(payload)
            if is_pack(document):
                samples = pack_samples(self.context, document)
                return self.context.events(self.device, samples, retain)
            if isinstance(document, list):
                document = {"value": document}
            measured = self.read_document(document, retain)
            return (*self.read_controls(document, retain), *measured)
        value = read_bare(payload)
        if not isinstance(value, str):
            return self.context.events(self.device, [(_VALUE, value)], retain)
        if not value.isprintable() or any(sign in value for sign in '{}[]"'):
            raise UnreadableError("malformed", f"{excerpt(value)} is neither JSON nor a bare value")
        return self.context.events(self.device, [], retain)


def table_meaning(context: Context, key: str) -> Meaning:
    name, _, gloss = key.rpartition(TABLE_GLOSS)
    meaning = context.meaning(gloss)
    return meaning.named(context.check_name(name)) if name else meaning


class TableRoute(DataRoute):
    __slots__ = ()

    def meaning(self, key: str, document: dict[str, Any]) -> Meaning:
        return among(table_meaning(self.context, key), document)

    def read_any(self, payload: bytes, retain: bool) -> Events:
        if payload == TABLE_OFFLINE:
            return (Availability(self.device, False),)
        return super().read_any(payload, retain)


class VerdictRoute(Route):
    """An external monitor's verdicts. A retained one is of unknown age and counts for nothing."""

    __slots__ = ("_context", "_judged", "_payload")
    device: str

    def __init__(self, context: Context, device: str) -> None:
        self.device = device
        self._context = context
        self._payload: bytes | None = None
        self._judged: Events = ()

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        if retain:
            return ()
        if payload == self._payload:
            return self._judged
        judged = (self._judge(payload),)
        if len(payload) <= 64:
            self._payload, self._judged = payload, judged
        return judged

    def _judge(self, payload: bytes) -> Judgement:
        if opens_json(payload):
            document = self._context.parse_object(payload)
            word, reason = document.get("verdict"), document.get("reason")
        else:
            word, reason = read_text(payload).strip('"'), ""
        verdict = _VERDICTS.get(word.strip().lower()) if isinstance(word, str) else None
        if verdict is None:
            given = excerpt(word) if isinstance(word, str) else "this"
            raise UnreadableError(
                "unknown_verdict", f"{given} is no verdict; use ok, compromised or undecided"
            )
        return Judgement(
            self.device, verdict, reason[:_REASON_LENGTH] if isinstance(reason, str) else ""
        )


class Native:
    """Resolves the data and verdict topics, before any format may look at them."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._verdict = TopicPattern(context.inputs.verdict_topic)
        self._data = TopicPattern(context.inputs.data_topic)
        self.filters = [self._data.filter, self._verdict.filter]
        self.roots = tuple(root for root in (self._data.root, self._verdict.root) if root)

    def match(self, topic: str) -> tuple[str, str] | None:
        """Return the role of a topic (`data`, `verdict` or `table`) and the name in it."""
        if topic.startswith(TABLE_PREFIX):
            return "table", topic.removeprefix(TABLE_PREFIX)
        if found := self._data.match(topic):
            return "data", found[0]
        if found := self._verdict.match(topic):
            return "verdict", found[0]
        # Data goes first: what a device may write must never be taken for a verdict.
        if name := self._data.match_deep(topic):
            return "data", name
        if name := self._verdict.match_deep(topic):
            return "verdict", name
        return None

    def route(self, role: str, name: str) -> Route:
        identities = self._context.identities
        if role == "verdict":
            device = identities.look_up(name, NATIVE)
            return SKIP if device is None else VerdictRoute(self._context, device)
        if (device := identities.claim(name, NATIVE)) is None:
            return SKIP
        return (TableRoute if role == "table" else DataRoute)(self._context, device)
