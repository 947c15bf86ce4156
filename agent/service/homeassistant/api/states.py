"""Follows the states of the wanted entities, and finds the reports that changed nothing."""

import math
import queue
from collections.abc import Callable
from functools import partial
from typing import Any

import msgspec

from agent.formats.home_assistant import messages
from agent.formats.home_assistant.messages import State
from agent.service.homeassistant.api.connection import (
    ANSWER_SECONDS,
    Connection,
    ConnectionLostError,
)
from agent.service.homeassistant.api.inbox import Inbox
from agent.service.homeassistant.api.survey import DOMAINS

ATTRIBUTES = (
    "unit_of_measurement",
    "temperature_unit",
    "temperature",
    "target_temp_low",
    "current_temperature",
    "hvac_action",
)
# No subscription tells of a repeated report, and only a template sees its true time.
REPEATS_TEMPLATE = (
    "[{% for id in ids %}{% set s = states[id] %}"
    "{{ s.last_reported.timestamp() if s and s.last_reported > s.last_updated else 0 }},"
    "{% endfor %}]"
)
# A write that changes one of these is the user's doing, and no report.
APPEARANCE = frozenset(("friendly_name", "icon"))
# Home Assistant cuts a template's output off at 256 KiB.
MAX_TEMPLATE_ENTITIES = 2000
MAX_STATE_LENGTH = 255


class _Part(msgspec.Struct):
    s: str | None = None
    a: dict[str, Any] = {}


class _Removal(msgspec.Struct):
    a: list[str] = []


class _Difference(msgspec.Struct, rename={"added": "+", "removed": "-"}):
    added: _Part | None = None
    removed: _Removal | None = None


class _Event(msgspec.Struct, rename={"added": "a", "changed": "c", "removed": "r"}):
    added: dict[str, _Part] = {}
    changed: dict[str, _Difference] = {}
    removed: list[str] = []


def state_of(entity_id: str, state: str, attributes: dict[str, Any]) -> State:
    """Keep what the decoder reads of a state."""
    state = state[:MAX_STATE_LENGTH]
    if not entity_id.startswith("climate."):
        return State(state, _word(attributes.get("unit_of_measurement")))
    set_point = _number(attributes.get("temperature"))
    return State(
        state,
        _word(attributes.get("temperature_unit")),
        _number(attributes.get("target_temp_low")) if set_point is None else set_point,
        _number(attributes.get("current_temperature")),
        _word(attributes.get("hvac_action")) or None,
    )


def _word(value: object) -> str:
    return value.strip()[:MAX_STATE_LENGTH] if isinstance(value, str) else ""


def _number(value: object) -> float | None:
    return value if isinstance(value, int | float) and abs(value) < 1e9 else None


class _Followed(msgspec.Struct):
    state: str
    attributes: dict[str, Any]
    told: State | None = None
    has_repeated: bool = False  # with other attributes, or by a forced update


class StateFollower:
    """`on_stranger` is called when an entity comes or goes, in the connection's reading thread."""

    def __init__(
        self, connection: Connection, inbox: Inbox, on_stranger: Callable[[], None]
    ) -> None:
        self._connection = connection
        self._inbox = inbox
        self._on_stranger = on_stranger
        self._wanted: list[str] = []
        self._unwanted: set[str] = set()
        self._subscription: int | None = None
        self._reported: dict[str, float] = {}
        # The reading thread replaces these.
        self._followed: dict[str, _Followed] = {}
        self._generation: list[str] | None = None

    def follow(self, wanted: list[str], known: set[str]) -> None:
        """Hear of the wanted entities, and of any that are not known. Wait for the snapshot."""
        unwanted = known.difference(wanted)
        if self._subscription is not None and (wanted, unwanted) == (self._wanted, self._unwanted):
            return
        self._wanted = wanted
        self._unwanted = unwanted
        command = {
            "type": "subscribe_entities",
            "include": {"domains": DOMAINS},
            "exclude": {"entities": sorted(unwanted)},
        }
        snapshots: queue.SimpleQueue[None] = queue.SimpleQueue()
        on_event = partial(self._take, wanted, [snapshots])
        former = self._subscription
        self._subscription = self._connection.subscribe(command, on_event, _Event)
        self._first_of(snapshots)
        if former is not None:
            self._connection.unsubscribe(former)

    def poll_repeats(self) -> None:
        """Tell which entities have reported their state again since the last call."""
        entity_ids = [one for one in self._wanted if not one.startswith("switch.")]
        reported: dict[str, float] = {}
        for start in range(0, len(entity_ids), MAX_TEMPLATE_ENTITIES):
            part = entity_ids[start : start + MAX_TEMPLATE_ENTITIES]
            reported.update(zip(part, self._render(part), strict=False))
        before, self._reported = self._reported, reported
        repeats = {one for one, time in reported.items() if time > before.get(one, math.inf)}
        for entity_id, followed in list(self._followed.items()):
            if followed.has_repeated:
                followed.has_repeated = False
                repeats.add(entity_id)
        self._inbox.put(messages.UNCHANGED, msgspec.json.encode(sorted(repeats)))

    def _render(self, entity_ids: list[str]) -> list[float]:
        results: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        command = {
            "type": "render_template",
            "template": REPEATS_TEMPLATE,
            "variables": {"ids": entity_ids},
        }
        subscription = self._connection.subscribe(command, results.put, dict)
        times = self._first_of(results).get("result")
        self._connection.unsubscribe(subscription)
        return times if isinstance(times, list) else []

    def _first_of(self, events: queue.SimpleQueue[Any]) -> Any:
        for _ in range(round(ANSWER_SECONDS)):
            try:
                return events.get(timeout=1.0)
            except queue.Empty:
                if self._connection.is_closed:
                    break
        self._connection.close("a subscription stayed silent")
        raise ConnectionLostError(self._connection.close_reason)

    def _take(
        self, wanted: list[str], awaiting: list[queue.SimpleQueue[None]], event: _Event
    ) -> None:
        """From its snapshot on, a subscription replaces the one before, with no gap or overlap."""
        if awaiting:
            self._generation = wanted
            self._take_snapshot(wanted, event.added)
            awaiting.pop().put(None)
            return
        if wanted is not self._generation:
            return
        for entity_id, part in event.added.items():
            if entity_id in self._followed:
                self._followed[entity_id] = _Followed("", {})
                self._change(entity_id, _Difference(part))
            else:
                self._on_stranger()
        for entity_id, difference in event.changed.items():
            self._change(entity_id, difference)
        if event.removed:
            self._on_stranger()

    def _take_snapshot(self, wanted: list[str], added: dict[str, _Part]) -> None:
        former, self._followed = self._followed, {}
        for entity_id in wanted:
            self._followed[entity_id] = former.get(entity_id) or _Followed("", {})
            if part := added.pop(entity_id, None):
                self._change(entity_id, _Difference(part), is_snapshot=True)
        if added:
            self._on_stranger()

    def _change(self, entity_id: str, difference: _Difference, is_snapshot: bool = False) -> None:
        if (followed := self._followed.get(entity_id)) is None:
            return
        if added := difference.added:
            followed.state = followed.state if added.s is None else added.s
            followed.attributes.update((k, v) for k, v in added.a.items() if k in ATTRIBUTES)
        for name in difference.removed.a if difference.removed else ():
            followed.attributes.pop(name, None)
        state = state_of(entity_id, followed.state, followed.attributes)
        if state != followed.told:
            followed.told = state
            self._inbox.put(messages.STATE + entity_id, msgspec.json.encode(state), is_snapshot)
        elif added and not is_snapshot and APPEARANCE.isdisjoint(added.a):
            followed.has_repeated = True
