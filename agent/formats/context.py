"""What all decoders of one router share."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from agent.formats.cache import Cache
from agent.formats.catalogue import Catalogue
from agent.formats.events import Reading, Source
from agent.formats.identities import Identities
from agent.formats.naming import as_boolean, measurement
from agent.formats.options import Inputs
from agent.formats.parsing import UnreadableError, check_items, excerpt, read_json
from agent.formats.quantities import Meaning
from agent.limits import Limits
from agent.vocabulary import Field

Sample = tuple[Meaning, object]
"""A measurement and the value as it was sent."""

_NOTES = 50
_ITEMS_PER_FIELD = 16
# Longer than the slowest honest sender, a battery device that reports once a day.
_AGEING_SECONDS = 2 * 86_400.0
_ECHO_SECONDS = 3.0


class Context:
    """Settings, device ids, interned sources and notes, all of bounded size."""

    def __init__(self, inputs: Inputs, limits: Limits) -> None:
        self.inputs = inputs
        self.limits = limits
        self.notes: list[str] = []
        self._caches: list[Cache[Any, Any]] = []
        self._aged: float | None = None
        self.routes = self.new_cache(max(2 * limits.devices, 4096))
        self.ignored: Cache[str, bool] = self.new_cache(4096)
        self.shapes = self.new_cache(256)
        self.identities = Identities(
            inputs, limits.id_length, self.new_cache(), self._forget_device, self.note
        )
        self.catalogue = Catalogue(self.new_cache(8192), self.forget_route)
        self._sources: Cache[tuple[str, str | None, tuple[Field, ...]], Source] = self.new_cache()
        self._layouts: Cache[tuple[Field, ...], tuple[Field, ...]] = self.new_cache(2048)
        self._heard: Cache[tuple[str, str], list[Any]] = self.new_cache(4096)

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
        """Have a topic resolved afresh, because its metadata changed."""
        self.routes.discard(topic)
        self.ignored.discard(topic)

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

    def meaning(self, word: str) -> Meaning | None:
        """What a sender's word means, or None for a diagnostic."""
        return measurement(self.check_name(word))

    def recognised(self, word: str) -> Meaning | None:
        """The meaning of a word only if it names a known quantity."""
        meaning = self.meaning(word)
        return meaning if meaning and meaning.certain else None

    def reading(
        self, device: str, samples: Iterable[Sample], stale: bool, gateway: str | None = None
    ) -> Reading:
        """Convert samples. Of several with one name, the first counts."""
        fields: dict[str, Field] = {}
        values = []
        for meaning, raw in samples:
            if not meaning.certain and isinstance(raw, bool):
                meaning = as_boolean(meaning.field.name)
            field = meaning.field
            if field.name not in fields:
                fields[field.name] = field
                values.append(meaning.convert(raw))
                self.check_count(len(values))
        return Reading(self._source(device, tuple(fields.values()), gateway), values, stale)

    def report_once(
        self,
        device: str,
        samples: Sequence[Sample],
        stale: bool,
        now: float,
        *,
        gateway: str | None = None,
        path: str | None = None,
    ) -> tuple[Reading, ...]:
        """Like `reading`, without the values that were delivered moments ago.

        Where `path` names the way of delivery, only a copy that came another way is dropped.
        """
        fresh = samples if stale else self._unheard(device, samples, now, path)
        return (self.reading(device, fresh, stale, gateway),) if fresh else ()

    def is_kept(self, source: Source) -> bool:
        """Say whether a source's fields are within the budget, so that a route may hold it."""
        return (
            self._layouts.active.get(source.fields) is source.fields
            or self._sources.active.get((source.device, source.gateway, source.fields)) is source
        )

    def _forget_device(self, device: str) -> None:
        for topic in self.routes.where(lambda route: route.device == device):
            self.routes.discard(topic)

    def _unheard(
        self, device: str, samples: Sequence[Sample], now: float, path: str | None
    ) -> list[Sample]:
        self.check_count(len(samples))
        fresh = []
        for meaning, raw in samples:
            key = (device, meaning.field.name)
            value = meaning.convert(raw)
            last = self._heard.get(key)
            if last is None:
                self._heard.put(key, [value, now, path])
            elif (
                0 <= now - last[1] < _ECHO_SECONDS
                and (path is None or path != last[2])
                and _same(value, last[0])
            ):
                continue
            else:
                last[:] = value, now, path
            fresh.append((meaning, raw))
        return fresh

    def _source(self, device: str, fields: tuple[Field, ...], gateway: str | None) -> Source:
        source = self._sources.get((device, gateway, fields))
        if source is not None:
            return source
        size = sum(2 + len(self.check_name(field.name) + field.unit) // 32 for field in fields)
        shared = self._layouts.get(fields)
        # A layout that no other device uses is paid for by this source.
        weight = 1 + size // 2 if shared is None or fields not in self._layouts.active else 1
        if shared is None:
            shared = self._layouts.put(fields, fields, 1 + size // 2)
        return self._sources.put((device, gateway, shared), Source(device, shared, gateway), weight)


def _same(one: float, other: float) -> bool:
    # Two spellings of one number may be rounded differently.
    return abs(one - other) < 1e-3 or (math.isnan(one) and math.isnan(other))
