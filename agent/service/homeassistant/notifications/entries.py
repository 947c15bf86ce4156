"""Keeps one entry in Home Assistant's notifications for each open incident."""

from collections import deque

import msgspec

from agent.service.homeassistant.api import Connection
from agent.service.homeassistant.notifications import wording
from agent.service.homeassistant.notifications.board import Board
from agent.service.homeassistant.notifications.ledger import Ledger
from agent.service.homeassistant.notifications.surroundings import Surroundings

# Beside the incidents' ids, which all have a hyphen.
SET_UP = "set_up"


class _Change(msgspec.Struct):
    type: str
    notifications: dict[str, msgspec.Raw] = {}


class Entries:
    """Lives as long as one connection. Home Assistant forgets its entries when it restarts."""

    def __init__(self, connection: Connection, node: str, ledger: Ledger) -> None:
        self._connection = connection
        self._prefix = f"{node}:"
        self._ledger = ledger
        self._changes: deque[_Change] = deque()
        command = {"type": "persistent_notification/subscribe"}
        connection.subscribe(command, self._changes.append, _Change)
        # What each entry was written from. Those of an earlier connection are written anew.
        self._shown: dict[str, object] = {}

    def update(self, board: Board, surroundings: Surroundings) -> None:
        self._take_changes()
        self._ledger.unwanted &= board.open.keys()
        for key in self._shown.keys() - board.open.keys() - {SET_UP}:
            self._dismiss(key)
        for key, report in board.open.items():
            if key in self._ledger.unwanted or self._shown.get(key) == report:
                continue
            if key not in self._shown and surroundings.is_blueprint_in_use():
                self._ledger.unwanted.add(key)
                continue
            page = surroundings.page_of(board.buttons.get(key))
            self._create(key, wording.title(report), wording.entry_text(report, page))
            self._shown[key] = report

    def show_problem(self, problem: str | None) -> None:
        """Say what is wrong with the set-up of the phones, where its owner will see it."""
        if problem is None and SET_UP in self._shown:
            self._dismiss(SET_UP)
        elif problem is not None and self._shown.get(SET_UP) != problem:
            self._create(SET_UP, "hubtrust cannot reach a phone", wording.as_markdown(problem))
            self._shown[SET_UP] = problem

    def _take_changes(self) -> None:
        while self._changes:
            change = self._changes.popleft()
            names = (name for name in change.notifications if name.startswith(self._prefix))
            for key in (name.removeprefix(self._prefix) for name in names):
                if change.type == "current":
                    self._shown.setdefault(key, None)
                elif change.type == "removed" and key != SET_UP and key in self._shown:
                    del self._shown[key]
                    self._ledger.unwanted.add(key)

    def _create(self, key: str, title: str, message: str) -> None:
        self._call("create", key, title=title, message=message)

    def _dismiss(self, key: str) -> None:
        self._call("dismiss", key)
        del self._shown[key]

    def _call(self, service: str, key: str, **texts: str) -> None:
        data = {"notification_id": self._prefix + key, **texts}
        call = {"domain": "persistent_notification", "service": service, "service_data": data}
        self._connection.request({"type": "call_service", **call})
