"""Version 1 of the JSON API. Names travel as query arguments, because they can hold any text."""

import contextlib
import math
from urllib.parse import parse_qsl

import msgspec
from bottle import Bottle, HTTPResponse, request

from agent.engine import parse_reset
from agent.service.readings import ChartPoint
from agent.service.web.access import Access
from agent.service.web.answers import as_json, refusal
from agent.service.web.dashboard import Dashboard
from agent.settings import ALL
from agent.wording import printable

ROOT = "/api/v1"
MAX_DEVICES = 500
MAX_OFFSET = 1_000_000_000
NO_RESET_HERE = "Nothing can be reset here. Reset a group or a device on its own hub."
RESET_NEEDS_TOKEN = (
    "The broker needs a login, so the page resets only when it has a token too. "
    "Set web_token, or use `hubtrust reset`."
)


class Api:
    def __init__(self, dashboard: Dashboard, access: Access) -> None:
        self._dashboard = dashboard
        self._reset_refusal = None if access.allows_reset else RESET_NEEDS_TOKEN
        if dashboard.reset is None:
            self._reset_refusal = NO_RESET_HERE

    def add_to(self, app: Bottle) -> None:
        for read in (
            self.overview,
            self.history,
            self.devices,
            self.device,
            self.incidents,
            self.rooms,
            self.readings,
        ):
            app.route(f"{ROOT}/{read.__name__}", "GET", read)
        app.route(f"{ROOT}/reset", "POST", self.reset)

    def overview(self) -> HTTPResponse:
        _arguments()
        return as_json({**self._dashboard.overview(), "reset_refusal": self._reset_refusal})

    def history(self) -> HTTPResponse:
        given = _arguments("group", "seconds")
        group = given.get("group", ALL)
        history = self._dashboard.history(group, _seconds(given.get("seconds")))
        return _missing("group", group) if history is None else as_json(history)

    def devices(self) -> HTTPResponse:
        given = _arguments("q", "group", "offset", "limit")
        offset = _whole("offset", given.get("offset", "0"), 0, MAX_OFFSET)
        limit = _whole("limit", given.get("limit", "100"), 1, MAX_DEVICES)
        group = given.get("group")
        if group is not None and not self._dashboard.has_group(group):
            return _missing("group", group)
        return as_json(self._dashboard.devices(given.get("q", ""), group, offset, limit))

    def device(self) -> HTTPResponse:
        device = _arguments("id").get("id")
        if device is None:
            return refusal(400, f"id is missing; ask for {ROOT}/device?id=porch")
        detail = self._dashboard.device(device)
        return _missing("device", device) if detail is None else as_json(detail)

    def incidents(self) -> HTTPResponse:
        _arguments()
        return as_json(self._dashboard.incidents())

    def rooms(self) -> HTTPResponse:
        _arguments()
        return as_json({"rooms": self._dashboard.rooms()})

    def readings(self) -> HTTPResponse:
        given = _arguments("id", "field", "from", "to")
        if (device := given.get("id")) is None:
            return refusal(400, f"id is missing; ask for {ROOT}/readings?id=porch")
        span = _time("from", given.get("from", "-inf")), _time("to", given.get("to", "inf"))
        series = self._dashboard.readings(device, given.get("field"), span)
        if series is None:
            of_what = "/".join(filter(None, (device, given.get("field"))))
            return refusal(404, f"there are no readings of {printable(of_what)}")
        return as_json({**series, "columns": ChartPoint._fields})

    def reset(self) -> HTTPResponse:
        if self._reset_refusal or self._dashboard.reset is None:
            return refusal(403, self._reset_refusal or NO_RESET_HERE)
        # No form can send this type, and no foreign script may without a preflight.
        if request.content_type.partition(";")[0].strip() != "application/json":
            return refusal(415, "a reset must be sent with Content-Type: application/json")
        try:
            command = parse_reset(request.body.read())
        except ValueError as error:
            return refusal(400, str(error))
        asker = f"web {request.environ.get('REMOTE_ADDR', '')}"
        try:
            notice = self._dashboard.reset(msgspec.structs.replace(command, by=asker))
        except TimeoutError:
            return refusal(503, "the agent has not confirmed the reset; it may still carry it out")
        return as_json(notice) if notice["done"] else refusal(404, notice["detail"])


def _arguments(*allowed: str) -> dict[str, str]:
    try:
        query = request.query_string.encode("latin-1").decode()
        pairs = parse_qsl(query, keep_blank_values=True, errors="strict")
    except UnicodeError:
        raise refusal(400, "the query is not UTF-8") from None
    given: dict[str, str] = {}
    for name, text in pairs:
        if name not in allowed:
            choice = f"allowed are {', '.join(allowed)}" if allowed else "this path takes none"
            raise refusal(400, f"unknown argument {printable(name, 40)!r}; {choice}")
        if name in given:
            raise refusal(400, f"{name} is given twice")
        given[name] = text
    return given


def _whole(name: str, text: str, least: int, most: int) -> int:
    if not (text.isdecimal() and len(text) < 20 and least <= int(text) <= most):
        raise refusal(400, f"{name} must be a whole number from {least} to {most}")
    return int(text)


def _seconds(text: str | None) -> float | None:
    if text is None:
        return None
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise refusal(400, "seconds must be a number above 0; leave it out for the whole history")
    return seconds


def _time(name: str, text: str) -> float:
    with contextlib.suppress(ValueError):
        if not math.isnan(time := float(text)):
            return time
    raise refusal(400, f"{name} must be a time in epoch seconds")


def _missing(noun: str, name: str) -> HTTPResponse:
    return refusal(404, f"there is no {noun} named {printable(name)}")
