"""Runs beside the agent's loop, and keeps entries and phones in step with the incidents."""

import threading
import time
from collections import deque
from collections.abc import Callable
from datetime import datetime, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import msgspec
import structlog

from agent.engine import Engine, Publication, Reset
from agent.quiet_hours import QuietHours
from agent.service.homeassistant.api import CommandError, Connection
from agent.service.homeassistant.entity_ids import node_of
from agent.service.homeassistant.notifications.board import Board
from agent.service.homeassistant.notifications.entries import Entries
from agent.service.homeassistant.notifications.ledger import open_ledger
from agent.service.homeassistant.notifications.phones import (
    Phone,
    Turn,
    find_phones,
    notify_services,
    read_tap,
)
from agent.service.homeassistant.notifications.surroundings import Surroundings

log = structlog.get_logger()

TURN_SECONDS, REFUSED_SECONDS = 0.25, 30.0
NEWS = ("incident", "incidents")
# Taps are a person's, so more than these in one turn are somebody's loop.
MAX_WAITING_TAPS = 100


class _Event(msgspec.Struct):
    data: dict[str, object] = {}


class IncidentNotifier:
    """The loop calls `observe`, and `work` is a worker of the API's client.

    `answer` carries out a command, and may wait for that.
    """

    def __init__(self, engine: Engine, answer: Callable[[Reset], object]) -> None:
        settings = engine.settings
        self._engine = engine
        self._board = Board.of(engine)
        self._has_entries = settings.home_assistant_notifications
        self._is_in_use = settings.home_assistant_address is not None
        self.problem: str | None = None
        if settings.phones and not self._is_in_use:
            self._note_problem("phones are reached through Home Assistant; set home_assistant_url")
        self._names = settings.phones
        self._answer = answer
        self._node = node_of(settings.hub)
        self._quiet_hours = QuietHours.parse(settings.quiet_hours)
        self._ledger = open_ledger(settings.state_folder)
        self._phones: dict[str, Phone] = {}
        self._working = threading.Lock()

    def observe(self, publications: list[Publication]) -> None:
        """Take note of publications whose state has been saved."""
        if self._is_in_use and any(one.subject in NEWS for one in publications):
            self._board = Board.of(self._engine)

    def work(self, connection: Connection) -> None:
        """No refusal is passed on, since that would end the connection that brings the sensors."""
        # The worker of a lost connection may not have ended yet.
        with self._working:
            try:
                entries = Entries(connection, self._node, self._ledger.content)
                home = _Home(connection, self._names)
            except CommandError as error:
                log.warning("cannot_notify", to="Home Assistant", problem=str(error))
                return
            pause = 0.0
            while not connection.wait_closed(pause):
                try:
                    self._turn(connection, entries, home)
                    pause = TURN_SECONDS
                except CommandError as error:
                    self._note_problem(f"Home Assistant refuses notifications: {error}")
                    pause = REFUSED_SECONDS
                finally:
                    self._ledger.save()

    def _turn(self, connection: Connection, entries: Entries, home: "_Home") -> None:
        while home.taps:
            self._take_tap(home.taps.popleft())
        home.refresh()
        board, surroundings = self._board, Surroundings(connection, self._node)
        entries.update(board if self._has_entries else Board({}, {}, {}), surroundings)
        hours = self._quiet_hours
        is_quiet = hours is not None and hours.includes(datetime.now(home.zone).time())
        turn = Turn(connection, board, surroundings, time.monotonic(), is_quiet, home.hears_taps)
        phones = [self._phone(service) for service in home.phones]
        for phone in phones:
            phone.update(turn)
        entries.show_problem(home.problem)
        problems = (home.problem, *(phone.problem for phone in phones))
        self._note_problem("; ".join(filter(None, problems)) or None)

    def _note_problem(self, problem: str | None) -> None:
        if problem is not None and problem != self.problem:
            log.error("cannot_notify", to="Home Assistant", problem=problem)
        self.problem = problem

    def _phone(self, service: str) -> Phone:
        if service not in self._phones:
            told = self._ledger.content.pushed.setdefault(service, {})
            self._phones[service] = Phone(service, told)
        return self._phones[service]

    def _take_tap(self, tap: _Event) -> None:
        if command := read_tap(tap.data.get("action"), self._board):
            try:
                self._answer(command)
            except TimeoutError:
                log.warning("answer_delayed", detail="it is carried out once the agent has time")


class _Home:
    """Follows the phones, their taps and the time zone, for as long as one connection lasts."""

    def __init__(self, connection: Connection, names: tuple[str, ...]) -> None:
        self.phones: list[str] = []
        self.problem: str | None = None
        self.zone: tzinfo | None = None
        self.taps: deque[_Event] = deque(maxlen=MAX_WAITING_TAPS)
        self._connection = connection
        self._names = names
        self._is_stale = self.hears_taps = bool(names)
        if not names:
            return
        for kind in ("service_registered", "service_removed", "core_config_updated"):
            self._listen(kind, self._note_change)
        try:
            self._listen("mobile_app_notification_action", self.taps.append)
        except CommandError:
            self.hears_taps = False
            detail = "messages to phones have no buttons, since only an admin's token hears taps"
            log.warning("home_assistant_not_admin", detail=detail)

    def refresh(self) -> None:
        if self._is_stale:
            self._is_stale = False
            try:
                services = notify_services(self._connection)
                self.zone = _zone(self._connection.request({"type": "get_config"}, dict))
            except CommandError:
                self._is_stale = True
                raise
            self.phones, self.problem = find_phones(self._names, services)

    def _listen(self, kind: str, take: Callable[[_Event], None]) -> None:
        self._connection.subscribe({"type": "subscribe_events", "event_type": kind}, take, _Event)

    def _note_change(self, event: _Event) -> None:
        if event.data.get("domain", "notify") == "notify":
            self._is_stale = True


def _zone(config: dict[str, object]) -> tzinfo | None:
    """Return the home's time zone, or None for this machine's."""
    try:
        return ZoneInfo(str(config.get("time_zone")))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None
