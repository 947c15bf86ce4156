"""Reads recorded states in the order of time, a window at once, so that memory stays bounded."""

import time
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

import msgspec

from agent.formats.home_assistant.messages import Entity, State
from agent.service.homeassistant.api.connection import Connection
from agent.service.homeassistant.api.states import state_of
from agent.vocabulary import DAY, HOUR, MINUTE

# With less of a past than this, a sensor learns as quickly by itself.
MIN_PAST_SECONDS = 3 * HOUR
# Windows grow or shrink until they hold about so many rows.
ROWS_PER_WINDOW = 10_000
MIN_WINDOW, MAX_WINDOW = 10 * MINUTE, 12 * HOUR
# Of a busy sensor's rows, the last of each such span is enough to learn from.
THINNING_SECONDS = MINUTE
# The recorder commits every five seconds, so what is later than this has been heard live.
RECENT_SECONDS = 5.0
# A slow disk may take long to answer, and the pings still notice a stall.
HISTORY_ANSWER_SECONDS = 300.0

Recorded = tuple[float, str, State]


class _Row(msgspec.Struct, gc=False):
    s: str | None = None
    lu: float = 0.0
    a: dict[str, Any] | None = None


class History:
    """`start` is about where the rows begin, and `with_past` names the entities that have any."""

    def __init__(self, connection: Connection, entities: Sequence[Entity], seconds: float) -> None:
        self._connection = connection
        self._units = {entity.id: entity.unit for entity in entities}
        self._whole = {entity.id for entity in entities if entity.domain == "climate"}
        self.with_past: set[str] = set()
        now = time.time()
        self.start = now
        for days in range(round(seconds / DAY)):
            moment = now - max(days * DAY, MIN_PAST_SECONDS)
            if self._probe(moment):
                self.start = max(now - seconds, moment - DAY)

    def _probe(self, moment: float) -> bool:
        """Rows without attributes are far smaller, but will not do where a unit has changed."""
        found = self._ask(list(self._units), moment, moment + 1e-3, whole=True, with_start=True)
        for entity_id, rows in found.items():
            unit = state_of(entity_id, "", rows[0].a or {}).unit if rows else ""
            if unit and unit != self._units[entity_id]:
                self._whole.add(entity_id)
            self.with_past.update([entity_id] if rows else [])
        return any(found.values())

    def windows(self) -> Iterator[tuple[float, list[Recorded]]]:
        """Yield each window's end and its rows, until the present has been reached."""
        start, length = self.start, HOUR
        whole = sorted(self._whole & self.with_past)
        plain = sorted(self.with_past - self._whole)
        while start < (now := time.time()) - RECENT_SECONDS:
            end, is_first = min(start + length, now), start == self.start
            found = self._ask(plain, start, end, whole=False, with_start=is_first)
            found |= self._ask(whole, start, end, whole=True, with_start=is_first)
            growth = min(ROWS_PER_WINDOW / (1 + sum(map(len, found.values()))), 2.0)
            rows = [row for item in found.items() for row in self._thinned(*item)]
            rows.sort(key=lambda row: row[0])
            yield end, rows
            start, length = end, min(max(growth * length, MIN_WINDOW), MAX_WINDOW)

    def _thinned(self, entity_id: str, rows: list[_Row]) -> Iterator[Recorded]:
        unit = self._units[entity_id]
        for row in {row.lu // THINNING_SECONDS: row for row in rows}.values():
            said = row.s or ""
            if entity_id in self._whole:
                yield row.lu, entity_id, state_of(entity_id, said, row.a or {})
            else:
                yield row.lu, entity_id, State(said, unit)

    def _ask(
        self, entity_ids: list[str], start: float, end: float, *, whole: bool, with_start: bool
    ) -> dict[str, list[_Row]]:
        if not entity_ids:
            return {}
        command = {
            "type": "history/history_during_period",
            "entity_ids": entity_ids,
            "start_time": datetime.fromtimestamp(start, UTC).isoformat(),
            "end_time": datetime.fromtimestamp(end, UTC).isoformat(),
            "include_start_time_state": with_start,
            "significant_changes_only": not whole,
            "minimal_response": not whole,
            "no_attributes": not whole,
        }
        shape = dict[str, list[_Row]]
        found = self._connection.request(command, shape, HISTORY_ANSWER_SECONDS)
        return {name: rows for name, rows in found.items() if name in self._units}
