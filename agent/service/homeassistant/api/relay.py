"""Relays Home Assistant's inventory, states and absence as messages."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future

import msgspec

from agent.formats.home_assistant import messages
from agent.service.homeassistant.api.client import Client
from agent.service.homeassistant.api.connection import Connection, ConnectionLostError
from agent.service.homeassistant.api.inbox import Inbox
from agent.service.homeassistant.api.states import StateFollower
from agent.service.homeassistant.api.survey import Surveyor

CHANGE_EVENTS = (
    *(f"{name}_registry_updated" for name in ("entity", "device", "area", "label")),
    "core_config_updated",
)
REPEATS_SECONDS = 60.0
# An MQTT entity's topic, or the class of one without a registry entry, changes with no event.
FULL_SURVEY_SECONDS = 3600.0
# Changes come in bursts, and surveying must stay a small share of Home Assistant's work.
MIN_SURVEY_PAUSE = 2.0
PAUSE_PER_SURVEY_SECOND = 20.0
TURN_SECONDS = 0.25


class Relay:
    """Fills `inbox` from the client's threads. `wake` is called when there is something in it.

    With a `time_scale`, repeated reports are looked for that much more often.
    """

    def __init__(self, client: Client, wake: Callable[[], None], time_scale: float = 1.0) -> None:
        self.inbox = Inbox(wake)
        self._repeats_seconds = REPEATS_SECONDS / time_scale
        self._is_online: bool | None = None
        self._lock = threading.Lock()
        client.attach("home-assistant-input", self._work)
        client.on_absence = self._note_absence

    def _note_absence(self) -> None:
        with self._lock:
            if self._is_online is not False:
                self._is_online = False
                self.inbox.put(messages.STATUS, b"offline")

    def _note_presence(self, connection: Connection) -> None:
        with self._lock:
            if not (self._is_online or connection.is_closed):
                self._is_online = True
                self.inbox.put(messages.STATUS, b"online")

    def _work(self, connection: Connection) -> None:
        changed = threading.Event()
        for event_type in CHANGE_EVENTS:
            command = {"type": "subscribe_events", "event_type": event_type}
            connection.subscribe(command, lambda _: changed.set(), msgspec.Raw)
        follower = StateFollower(connection, self.inbox, changed.set)
        inventory = _InventoryKeeper(connection, self.inbox, follower)
        next_survey = next_full_survey = next_poll = 0.0
        while True:
            now = time.monotonic()
            if now >= next_full_survey:
                next_full_survey = now + FULL_SURVEY_SECONDS
                inventory.surveyor.forget_topics()
                changed.set()
            if changed.is_set() and now >= next_survey:
                changed.clear()
                seconds = inventory.refresh()
                pause = max(MIN_SURVEY_PAUSE, PAUSE_PER_SURVEY_SECOND * seconds)
                next_survey = time.monotonic() + min(pause, REPEATS_SECONDS)
                # After the snapshot, so that the engine still knows whom the absence silenced.
                self._note_presence(connection)
            if now >= next_poll:
                next_poll = now + self._repeats_seconds
                follower.poll_repeats()
            if connection.wait_closed(TURN_SECONDS):
                return


class _InventoryKeeper:
    def __init__(self, connection: Connection, inbox: Inbox, follower: StateFollower) -> None:
        self.surveyor = Surveyor(connection)
        self._connection = connection
        self._inbox = inbox
        self._follower = follower
        self._told = b""
        self._wanted: list[str] = []

    def refresh(self) -> float:
        """Tell of any change, and return the seconds that the survey took."""
        began = time.monotonic()
        inventory, entity_ids, overheard = self.surveyor.survey()
        seconds = time.monotonic() - began
        if (payload := msgspec.json.encode(inventory)) != self._told:
            self._wanted = self._result(self._inbox.put_inventory(payload))
            self._told = payload
        for message in overheard:
            self._inbox.put(messages.OVERHEARD, msgspec.json.encode(message))
        self._follower.follow(self._wanted, entity_ids)
        return seconds

    def _result(self, wanted: Future[list[str]]) -> list[str]:
        while not self._connection.is_closed:
            try:
                return wanted.result(TURN_SECONDS)
            except TimeoutError:
                continue
        raise ConnectionLostError(self._connection.close_reason)
