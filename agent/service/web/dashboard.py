"""What the page, its API, the metrics and the replay report may ask of an engine.

Every method is safe to call from any thread, and returns data that can be written as JSON.
While the engine is stuck, they raise EngineBusyError.
"""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from typing import Literal, TypedDict

from agent import __version__
from agent.engine import Alert, Engine, Reset
from agent.engine.queries import views
from agent.engine.reports import ResetNotice
from agent.service.readings import ChartSeries, ReadingLog
from agent.service.storage.group_history import History, Point, shortened

Mode = Literal["hub", "fleet", "replay"]
LONGEST_WAIT = 5.0
# Far beyond a home, and few enough to describe under the engine's lock.
MAX_ROOMS, MAX_IN_A_ROOM = 100, 20


class EngineBusyError(Exception):
    """The engine's owner has not let go of it."""


class Health(TypedDict):
    """`failing` means that the scores cannot be relied on; `degraded` that something needs care."""

    status: Literal["ok", "degraded", "failing"]
    broker_connected: bool
    slots_closing: bool
    problems: list[str]


class Progress(TypedDict):
    """Sensors are learning from Home Assistant's history, of which a `share` has been read."""

    sensors: int
    share: float


class Overview(TypedDict):
    """`name` is the hub's, or in fleet mode the site's."""

    mode: Mode
    hub: str
    name: str
    version: str
    time: float
    slot: float
    profile: str
    monitor: str
    health: Health
    broker: str
    data_topic: str
    messages: int
    refused: dict[str, int]
    devices: int
    incidents: int
    groups: list[views.GroupView]
    notes: list[str]
    learning: Progress | None


class GroupHistory(TypedDict):
    group: str
    points: list[Point]
    alerts: list[Alert]


class Room(TypedDict):
    name: str
    origin: str
    sensors: list[views.DeviceView]
    heaters: list[views.HeaterView]


class Counters(TypedDict):
    messages: int
    slots: int
    refused: dict[str, int]
    dropped: int
    devices: int
    sources: dict[str, int]


def _healthy() -> Health:
    return {"status": "ok", "broker_connected": True, "slots_closing": True, "problems": []}


def _brief(group: views.GroupView) -> views.GroupView:
    return group if group["alert"] is None else {**group, "alert": shortened(group["alert"])}


class Dashboard:
    """`lock` is the one that the engine's owner holds while it changes the engine.

    `health` must not need that lock, so that it still answers when the engine is stuck.
    """

    def __init__(
        self,
        engine: Engine,
        history: History,
        mode: Mode,
        lock: "threading.Lock | None" = None,
        health: Callable[[], Health] = _healthy,
        reset: Callable[[Reset], ResetNotice] | None = None,
        readings: ReadingLog | None = None,
    ) -> None:
        self.mode: Mode = mode
        self.health = health
        self.reset = reset
        self.learning: Callable[[], Progress | None] = lambda: None
        self._engine = engine
        self._history = history
        self._readings = readings or ReadingLog(engine, None)
        self._lock = lock or threading.Lock()

    def overview(self) -> Overview:
        engine = self._engine
        settings = self._engine.settings
        with self._turn():
            traffic = views.traffic(engine)
            return {
                "mode": self.mode,
                "hub": settings.hub,
                "name": settings.site if self.mode == "fleet" else settings.hub,
                "version": __version__,
                "time": self._now(),
                "slot": settings.slot,
                "profile": settings.profile.value,
                "monitor": settings.monitor.value,
                "health": self.health(),
                "broker": str(settings.broker_address),
                "data_topic": settings.inputs.data_topic,
                "messages": engine.messages,
                "refused": traffic["refused"],
                "devices": traffic["devices"],
                "incidents": len(views.incident_views(engine)["open"]),
                "groups": [_brief(group) for group in views.group_views(engine)],
                "notes": traffic["notes"],
                "learning": self.learning(),
            }

    def has_group(self, group: str) -> bool:
        with self._turn():
            return views.has_group(self._engine, group)

    def history(self, group: str, seconds: float | None = None) -> GroupHistory | None:
        """Return a group's last `seconds`, or all of its past. None means no such group."""
        with self._turn():
            if not views.has_group(self._engine, group):
                return None
            now = self._now()
            since = -math.inf if seconds is None else now - seconds
            points = self._history.points(group, since, now)
            return {"group": group, "points": points, "alerts": self._history.alerts(group, since)}

    def devices(
        self, query: str = "", group: str | None = None, offset: int = 0, limit: int = 100
    ) -> views.DevicePage:
        with self._turn():
            return views.device_page(self._engine, query, group, offset, limit)

    def device(self, device: str) -> views.DeviceDetail | None:
        with self._turn():
            return views.device_detail(self._engine, device)

    def incidents(self) -> views.IncidentViews:
        with self._turn():
            return views.incident_views(self._engine)

    def rooms(self) -> list[Room]:
        """Return the rooms, with their sensors described."""
        engine = self._engine

        def described(sensors: list[str]) -> list[views.DeviceView]:
            found = (views.device_view(engine, one) for one in sensors[:MAX_IN_A_ROOM])
            return list(filter(None, found))

        with self._turn():
            rooms = views.room_views(engine)[:MAX_ROOMS]
            return [{**room, "sensors": described(room["sensors"])} for room in rooms]

    def readings(
        self, device: str, field: str | None, span: tuple[float, float] = (-math.inf, math.inf)
    ) -> ChartSeries | None:
        """Return a field's past, or None. With no field, it is the one most in doubt."""
        with self._turn():
            is_hearing = self._engine.deaf_since is None
            present = self._readings.present(device, round(self._now(), 3)) if is_hearing else {}
        # The file is read without the engine's lock, so that scoring need not wait for the card.
        return self._readings.series(device, field, span, present)

    def recorded_fields(self, device: str) -> list[str]:
        return self._readings.field_names(device)

    def counters(self) -> Counters:
        engine = self._engine
        with self._turn():
            traffic = views.traffic(engine)
            return {
                "messages": engine.messages,
                "slots": engine.slots_closed,
                "refused": traffic["refused"],
                "dropped": traffic["dropped"],
                "devices": traffic["devices"],
                "sources": views.source_counts(engine),
            }

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        # Readers that waited for a stuck engine would take every thread, and none would be left
        # to report its health.
        patience = LONGEST_WAIT if self.health()["slots_closing"] else 0
        if not self._lock.acquire(timeout=patience):
            raise EngineBusyError("the agent is running, but its engine does not answer")
        try:
            yield
        finally:
            self._lock.release()

    def _now(self) -> float:
        return self._engine.now + self._engine.wall_offset
