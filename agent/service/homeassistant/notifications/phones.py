"""Finds the phones that the settings name, tells each of an incident, and reads their taps."""

import re
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import msgspec

from agent.engine import Reset
from agent.engine.reports import IncidentReport
from agent.formats.identity.entity_names import comparable
from agent.service.homeassistant.answers import answers_to
from agent.service.homeassistant.api import CommandError, Connection
from agent.service.homeassistant.notifications import wording
from agent.service.homeassistant.notifications.board import Board
from agent.service.homeassistant.notifications.ledger import Push
from agent.service.homeassistant.notifications.surroundings import Surroundings
from agent.service.notifications.pace import MAX_AT_ONCE, Pace
from agent.wording import listing, printable

PHONE_PREFIX = "mobile_app_"
# Apple refuses a message whose tag is longer. An id's end is what tells it from others.
MAX_TAG = 64
SUMMARY_TAG = "hubtrust-summary"
# Unlike the blueprint's actions, so that a tap is acted on once.
ACTION_PREFIX = "HUBTRUST_ANSWER"
# The first is for Android, and the second for Apple.
WITHOUT_SOUND = {"alert_once": True, "push": {"interruption-level": "passive"}}
AT_ONCE = {"priority": "high", "ttl": 0, "push": {"interruption-level": "time-sensitive"}}


class Turn(NamedTuple):
    """How things stand in one turn of the notifier. `now` is monotonic."""

    connection: Connection
    board: Board
    surroundings: Surroundings
    now: float
    is_quiet: bool
    hears_taps: bool


class _Services(msgspec.Struct):
    notify: dict[str, msgspec.Raw] = {}


def notify_services(connection: Connection) -> list[str]:
    return list(connection.request({"type": "get_services"}, _Services).notify)


def find_phones(names: Iterable[str], services: Collection[str]) -> tuple[list[str], str | None]:
    """Return the notify services that these names mean, and what is wrong if one means none.

    >>> find_phones(["Anna’s iPhone"], ["mobile_app_annas_iphone", "send_message"])
    (['mobile_app_annas_iphone'], None)
    """
    phones = sorted(service for service in services if service.startswith(PHONE_PREFIX))
    found, unknown = [], []
    for name in names:
        meant = [one for one in phones if name.strip() == "*" or _letters(one) == _letters(name)]
        found += meant
        unknown += [] if meant else [f'"{printable(name, wording.MAX_NAME)}"']
    if not unknown:
        return list(dict.fromkeys(found)), None
    known = listing([one.removeprefix(PHONE_PREFIX) for one in phones], most=10)
    remedy = f"It knows {known}." if phones else "Log in with its companion app on the phone."
    return list(dict.fromkeys(found)), f"Home Assistant has no phone {listing(unknown)}. {remedy}"


def _letters(name: str) -> str:
    return re.sub(f"^(notify_)?{PHONE_PREFIX}|_", "", comparable(name))


def push(connection: Connection, phone: str, message: dict[str, Any]) -> None:
    call = {"domain": "notify", "service": phone, "service_data": message}
    connection.request({"type": "call_service", **call})


def read_tap(action: object, board: Board) -> Reset | None:
    """Return the command that a tap means, unless it is another's or its incident is over."""
    prefix, key, incident = [*str(action).split(":", 2), "", ""][:3]
    if prefix != ACTION_PREFIX or (report := board.open.get(incident)) is None:
        return None
    answer = next((one for one in answers_to(report["kind"]) if one.key == key), None)
    return answer and answer.command(report["device"])


class Phone:
    """`told` is its part of the ledger."""

    def __init__(self, service: str, told: dict[str, Push]) -> None:
        self.service = service
        self._told = told
        self._pace = Pace()
        self.problem: str | None = None

    def update(self, turn: Turn) -> None:
        if turn.now < self._pace.retry_at:
            return
        try:
            self._tell_openings(turn)
            self._tell_endings(turn)
        except CommandError as error:
            self.problem = f"notify.{self.service} fails: {printable(str(error))}"
            self._pace.fail(turn.now)
        else:
            self.problem = None
            self._pace.succeed()

    def _tell_openings(self, turn: Turn) -> None:
        owed = [report for report in turn.board.open.values() if self._is_owed(report)]
        urgent = [report for report in owed if report.get("urgent")]
        others = [] if turn.is_quiet else [report for report in owed if not report.get("urgent")]
        if not urgent and not (others and self._pace.allowance(turn.now)):
            return
        if turn.surroundings.does_blueprint_tell(self.service):
            self._note_told(owed, None)
            return
        # What is urgent waits for no allowance, and is not buried in a summary of the rest.
        self._tell(urgent, MAX_AT_ONCE, turn)
        self._tell(others, self._pace.allowance(turn.now), turn)

    def _is_owed(self, report: IncidentReport) -> bool:
        """An incident that turns urgent is told again."""
        told = self._told.get(report["id"])
        return told is None or (report.get("urgent", False) and not told.was_urgent)

    def _tell(self, reports: list[IncidentReport], most: int, turn: Turn) -> None:
        if len(reports) <= most:
            for report in reports:
                self._send(turn, [report], _opening(report, turn))
        elif most:
            data = {"tag": SUMMARY_TAG, **_priority(reports)}
            self._send(turn, reports, {**wording.summary_text(reports), "data": data})

    def _send(self, turn: Turn, reports: list[IncidentReport], message: dict[str, Any]) -> None:
        push(turn.connection, self.service, message)
        self._note_told(reports, message["data"]["tag"])
        self._pace.spend(1, turn.now)

    def _note_told(self, reports: list[IncidentReport], tag: str | None) -> None:
        self._told.update({one["id"]: Push(tag, one.get("urgent", False)) for one in reports})

    def _tell_endings(self, turn: Turn) -> None:
        """A summary goes with the last of its incidents."""
        for key in [key for key in self._told if key not in turn.board.open]:
            tag = self._told[key].tag
            if tag is not None and sum(one.tag == tag for one in self._told.values()) == 1:
                push(turn.connection, self.service, _ending(turn.board.closed.get(key), tag, turn))
            del self._told[key]


def _ending(report: IncidentReport | None, tag: str, turn: Turn) -> dict[str, Any]:
    """Replace a message where its end is news, and otherwise take it away."""
    is_news = report is not None and report.get("outcome") in ("recovered", "adopted")
    if report is None or not is_news or tag == SUMMARY_TAG or turn.is_quiet:
        return {"message": "clear_notification", "data": {"tag": tag}}
    return {**wording.push_text(report), "data": {"tag": tag, **WITHOUT_SOUND}}


def _opening(report: IncidentReport, turn: Turn) -> dict[str, Any]:
    key = report["id"]
    data = {"tag": key[-MAX_TAG:], **_priority([report])}
    if turn.hears_taps:
        data["actions"] = [
            {"action": f"{ACTION_PREFIX}:{answer.key}:{key}", "title": answer.title}
            for answer in answers_to(report["kind"])
        ]
    if page := turn.surroundings.page_of(turn.board.buttons.get(key)):
        data |= {"url": page, "clickAction": page}
    return {**wording.push_text(report), "data": data}


def _priority(reports: list[IncidentReport]) -> dict[str, Any]:
    return AT_ONCE if any(report.get("urgent") for report in reports) else {}
