"""What all decoders of one router share."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from agent.formats.cache import Cache
from agent.formats.discovery.catalogue import MAX_CONTROLS, Catalogue
from agent.formats.discovery.device_ids import Announcements
from agent.formats.events import Battery, Event, Invalidated, Reading, Source
from agent.formats.fields.battery import Batteries
from agent.formats.fields.confirmations import Confirmations, is_at_rest
from agent.formats.fields.controls import Controls
from agent.formats.fields.overrides import Statement, Statements
from agent.formats.fields.units import INVALID, Meaning, Role, Sample
from agent.formats.fields.value_types import ValueTypes
from agent.formats.identity.duplicates import Duplicates
from agent.formats.identity.identities import Identities
from agent.formats.identity.retransmissions import Retransmissions
from agent.formats.naming import classify
from agent.formats.options import InputOptions
from agent.formats.parsing import UnreadableError, check_items, excerpt, interpret, read_json
from agent.formats.patterns import is_filter, overlap
from agent.limits import Limits
from agent.quantities import QUANTITIES
from agent.vocabulary import Certainty, Field

_Certainties = tuple[Certainty, ...]

# Looking up a member of an enum is slow enough to show in the loop over every value.
_MEASUREMENT, _IGNORED = Role.MEASUREMENT, Role.IGNORED
_GUESSED, _KNOWN = Certainty.GUESSED, Certainty.KNOWN

_NOTES = 50
_ITEMS_PER_FIELD = 16
# Longer than the slowest honest sender, a battery device that reports once a day.
_AGEING_SECONDS = 2 * 86_400.0


class Context:
    """Settings, device ids, interned sources and notes, all of bounded size."""

    def __init__(self, inputs: InputOptions, limits: Limits, fast_paths: bool = True) -> None:
        self.inputs = inputs
        self.limits = limits
        self.fast_paths = fast_paths
        self.notes: list[str] = []
        self.on_ignored: Callable[[str, Meaning], None] | None = None
        self._caches: list[Cache[Any, Any]] = []
        self._aged: float | None = None
        self.routes = self.new_cache(max(2 * limits.devices, 4096))
        self.ignored: Cache[str, bool] = self.new_cache(4096)
        self.shapes = self.new_cache(256)
        self.identities = Identities(
            inputs, limits.id_length, self.new_cache(), self._forget_device, self.note
        )
        self.catalogue = Catalogue(self.new_cache(8192), self.forget_route)
        self.control_catalogue = Catalogue(self.new_cache(1), self.forget_route, MAX_CONTROLS)
        self._sources: Cache[tuple[str, str | None, tuple[Field, ...], _Certainties], Source]
        self._sources = self.new_cache()
        self._layouts: Cache[tuple[Field, ...], tuple[Field, ...]] = self.new_cache(2048)
        self.copies = Duplicates(inputs.aliases, self.new_cache, self._sources.values)
        self.announcements = Announcements()
        # Home Assistant's API outranks Statestream on these entities, and discovery on their rooms.
        self.api_entities: set[str] = set()
        self.api_devices: set[str] = set()
        self.batteries = Batteries(self.new_cache(4096))
        self.controls = Controls(partial(self.new_cache, 2048))
        self.confirmations = Confirmations(self.new_cache(4096))
        self._retransmissions = Retransmissions(self.new_cache(4096))
        self._value_types = ValueTypes(self.new_cache())
        self._statements = (
            Statements(inputs.fields, self.new_cache(8192)) if inputs.fields else None
        )

    @property
    def wants_ignored(self) -> bool:
        """Whether fields that are left out matter, because they are listed or may be revived."""
        return self._statements is not None or self.on_ignored is not None

    def new_cache(self, capacity: int | None = None) -> Cache[Any, Any]:
        """A cache that ages with the others; by default it has a place for each device."""
        cache: Cache[Any, Any] = Cache(capacity or max(self.limits.devices, 4096))
        self._caches.append(cache)
        return cache

    def age(self, now: float) -> None:
        if self._aged is None:
            self._aged = now
        elif now - self._aged > _AGEING_SECONDS:
            self._aged = now
            if full := [cache for cache in self._caches if cache.full]:
                # A route uses its name and units without a look-up, so it has to age with them.
                for cache in {self.routes, *full}:
                    cache.age()

    def forget_routes(self) -> None:
        for topic in [*self.routes, *self.ignored]:
            self.forget_route(topic)

    def forget_route(self, topic: str) -> None:
        """Have a topic, or all that fit a filter, resolved afresh, because metadata changed."""
        topics = [topic]
        if is_filter(topic):
            part = max(topic.replace("#", "+").split("+"), key=len).strip("/")
            known = (*self.routes, *self.ignored)
            topics += [one for one in known if part in one and overlap(topic, one)]
        for one in topics:
            self.routes.discard(one)
            self.ignored.discard(one)

    def note(self, text: str) -> None:
        if len(self.notes) < _NOTES and text not in self.notes:
            self.notes.append(text)

    def parse(self, payload: bytes, most_items: int | None = None) -> Any:
        """Parse JSON within the limits. Besides measurements, it may hold much else."""
        check_items(payload, most_items or _ITEMS_PER_FIELD * max(self.limits.fields, 64))
        return read_json(payload, self.limits.json_depth)

    def parse_object(self, payload: bytes, most_items: int | None = None) -> dict[str, Any]:
        document = self.parse(payload, most_items)
        if not isinstance(document, dict):
            raise UnreadableError("malformed", "the payload is no JSON object")
        return document

    def check_name(self, name: str) -> str:
        if len(name) > self.limits.id_length:
            raise UnreadableError(
                "id_too_long",
                f"the name {excerpt(name)} is longer than {self.limits.id_length} characters",
                over_limit=True,
            )
        return name

    def check_count(self, fields: int) -> None:
        if fields > self.limits.fields:
            raise UnreadableError(
                "too_many_fields",
                f"the message has more than {self.limits.fields} measurements",
                over_limit=True,
            )

    def meaning(self, word: str) -> Meaning:
        return classify(self.check_name(word))

    def stated(self, device: str, meaning: Meaning) -> Meaning:
        """A meaning with what the user has stated about it."""
        return self._statements.apply(device, meaning) if self._statements else meaning

    def statement_on(self, device: str, meaning: Meaning) -> Statement | None:
        return self._statements.resolve(device, meaning)[1] if self._statements else None

    def leave_out(self, device: str, meaning: Meaning) -> None:
        if self.on_ignored is not None:
            self.on_ignored(device, meaning)

    def split_battery(
        self, device: str, samples: Iterable[Sample]
    ) -> tuple[list[Sample], list[Sample]]:
        """Return the measurements and the news of the battery. Of one name, the first counts."""
        measured: dict[str, Sample] = {}
        battery = []
        statements, most = self._statements, self.limits.fields
        for sample in samples:
            meaning, raw = sample
            if statements is not None:
                meaning = statements.apply(device, meaning)
                sample = meaning, raw
            if meaning.role is _IGNORED:
                if self.on_ignored is not None and _is_value(raw):
                    self.on_ignored(device, meaning)
                if meaning.field.quantity in QUANTITIES:
                    self.copies.note_left_out(device, meaning.field)
                continue
            if meaning.role is not _MEASUREMENT:
                battery.append(sample)
                continue
            name = meaning.field.name
            if meaning.certainty is _GUESSED and (meaning.certain or type(raw) is bool):
                self.check_name(name)
                if (settled := self._value_types.settle(device, meaning, raw)) is None:
                    continue
                sample = settled, raw
            measured.setdefault(name, sample)
            if len(measured) > most:
                self.check_count(len(measured))
        return list(measured.values()), battery

    def events(
        self, device: str, samples: Iterable[Sample], stale: bool, gateway: str | None = None
    ) -> tuple[Reading, *tuple[Battery, ...]]:
        """A reading, even if it is empty, and then what is new of the battery."""
        measured, battery = self.split_battery(device, samples)
        reading = self._reading(device, measured, stale, gateway)
        return (
            (reading, *self.batteries.report(device, battery))
            if battery and not stale
            else (reading,)
        )

    def report(
        self,
        device: str,
        samples: Iterable[Sample],
        stale: bool,
        gateway: str | None = None,
        *,
        once_at: float | None = None,
        path: str | None = None,
    ) -> list[Event]:
        """Like `events`, without an empty reading.

        With the time in `once_at`, values that were delivered moments ago are dropped. Where
        `path` names the way of delivery, only a copy that came another way is.
        """
        measured, battery = self.split_battery(device, samples)
        invalid = [Invalidated(device, one.field.name) for one, raw in measured if raw is INVALID]
        if invalid:
            measured = [sample for sample in measured if sample[1] is not INVALID]
        if measured and once_at is not None and not stale:
            for meaning, _ in measured:
                self.check_name(meaning.field.name)
            if not (measured := self._retransmissions.unheard(device, measured, once_at, path)):
                return [*invalid]
        events: list[Event] = [self._reading(device, measured, stale, gateway)] if measured else []
        events += invalid
        if battery and not stale:
            events += self.batteries.report(device, battery)
        return events

    def report_as(
        self,
        name: str,
        speaker: str,
        samples: Iterable[Sample],
        stale: bool,
        gateway: str | None = None,
        *,
        once_at: float | None = None,
        path: str | None = None,
    ) -> list[Event]:
        """Like `report`, for a name that is reserved only once it has a measurement."""
        device = self.identities.look_up(name, speaker)
        if device is None:
            return []
        events = self.report(device, samples, stale, gateway, once_at=once_at, path=path)
        is_owner = self.identities.owners.active.get(name) == speaker
        if not is_owner and events and type(events[0]) is Reading:
            self.identities.claim(name, speaker)
        return events

    def with_resting(
        self, sender: str, events: Sequence[Event], retain: bool, now: float
    ) -> Sequence[Event]:
        """Add that a sender's totals and idle loads still hold, where it sends only changes."""
        unchanged = () if retain else self.confirmations.of(sender, events, now, is_at_rest)
        return (*events, *unchanged) if unchanged else events

    def is_kept(self, source: Source) -> bool:
        """Say whether a source's fields are within the budget, so that a route may hold it."""
        key = (source.device, source.gateway, source.fields, source.certainties)
        return (
            self._layouts.active.get(source.fields) is source.fields
            or self._sources.active.get(key) is source
        )

    def _forget_device(self, device: str) -> None:
        for topic in self.routes.where(lambda route: route.device == device):
            self.routes.discard(topic)

    def _reading(
        self, device: str, measured: list[Sample], stale: bool, gateway: str | None
    ) -> Reading:
        fields, sure, values = [], [], []
        for meaning, raw in measured:
            fields.append(meaning.field)
            sure.append(meaning.certainty)
            values.append(meaning.convert(raw))
        certainties = () if sure.count(_KNOWN) == len(sure) else tuple(sure)
        return Reading(self._source(device, gateway, tuple(fields), certainties), values, stale)

    def _source(
        self, device: str, gateway: str | None, fields: tuple[Field, ...], certainties: _Certainties
    ) -> Source:
        source = self._sources.get((device, gateway, fields, certainties))
        if source is not None:
            return source
        size = sum(2 + len(self.check_name(field.name) + field.unit) // 32 for field in fields)
        shared = self._layouts.get(fields)
        # A layout that no other device uses is paid for by this source.
        weight = 1 + size // 2 if shared is None or fields not in self._layouts.active else 1
        if shared is None:
            shared = self._layouts.put(fields, fields, 1 + size // 2)
        source = Source(device, shared, gateway, certainties)
        self.copies.note(source)
        return self._sources.put((device, gateway, shared, certainties), source, weight)


def _is_value(raw: object) -> bool:
    return isinstance(interpret(raw.strip()) if isinstance(raw, str) else raw, int | float)
