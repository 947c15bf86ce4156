"""Words the notices. They follow from the saved state alone, so a restart finds the same ones."""

import re
import shlex
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple
from urllib.parse import quote

from msgspec.structs import replace

from agent.engine import Alert
from agent.engine.reports import IncidentKind, IncidentOutcome, IncidentReport
from agent.service.notifications.jobs import Level, Link, Notice
from agent.wording import printable

LONGEST_BODY = 700  # most services take a thousand characters, and the answers need room
OPENED: dict[IncidentKind, str] = {
    "faulty": "{} looks faulty",
    "unusual": "{} has an unusual reading",
    "silent": "{} has gone silent",
    "battery": "{} has a low battery",
}
RECOVERED: dict[IncidentKind, str] = {
    "faulty": "{} is back to normal",
    "unusual": "{} reads as usual again",
    "silent": "{} is reporting again",
    "battery": "{} has a good battery again",
}
ENDED: dict[IncidentOutcome, str] = {
    "accepted": "{} was accepted as it is",
    "adopted": "{} has settled at a new level",
    "removed": "{} is no longer watched",
}
# Apprise escapes no title, so only a name that means nothing in any markup may stand there.
PLAIN_NAME = re.compile(r"[\w ./-]{1,80}")
# Chat services act on @everyone, <!channel> and <https://…|text> even in escaped text.
MENTION = re.compile(r"@(?=[\w&])|<(?=[!#]|\w+:)")
ZERO_WIDTH_SPACE = "\u200b"


class Dated(NamedTuple):
    time: float
    notice: Notice
    is_over: bool


def gather(
    hub: str, incidents: Iterable[IncidentReport], alerts: Iterable[Alert], page: str | None = None
) -> list[Dated]:
    """Return all that can be told of the open and closed incidents and the alerts, oldest first.

    `page` is the address at which the user reaches the page, if that is known.
    """
    found = [dated for report in incidents for dated in _of_incident(hub, report, page)]
    return sorted([*found, *_of_alerts(hub, alerts)], key=lambda dated: dated.time)


def _of_incident(hub: str, report: IncidentReport, page: str | None) -> Iterator[Dated]:
    kind = report["kind"]
    key = report["id"]
    outcome = report.get("outcome")
    name = _in_title(report.get("name", ""), _in_title(report["device"], "A device"))
    opened = OPENED[kind].format(name)
    recovered = RECOVERED[kind].format(name)
    if _is_bridge(report):
        opened = "Several devices have gone silent"
        recovered = "The devices are reporting again"
    # The opening may still be owed when the incident has closed.
    found = report.get("opening_reason", report["reason"])
    since = report["since"]
    level: Level = "info" if kind == "unusual" else "warning"
    stage = "opened"
    if report.get("urgent"):
        # A key of its own, so that an incident which turns urgent is told again.
        level = "failure"
        stage = "urgent"
        opened = f"Urgent: {opened}"
    is_over = outcome is not None
    advice = [] if is_over or page is not None else _commands(report)
    notice = _notice(f"{key}/{stage}", level, opened, found, *advice, _footer(hub, "since", since))
    if not is_over and page is not None:
        notice = replace(notice, links=_links(report, page))
    yield Dated(since, notice, is_over)
    # An unusual reading that is confirmed as a fault is told as that fault's opening.
    if outcome is not None and (report["kind"], outcome) != ("unusual", "removed"):
        title = recovered if outcome == "recovered" else ENDED[outcome].format(name)
        footer = _footer(hub, "at", report["time"])
        level = "success" if outcome == "recovered" else "info"
        notice = _notice(f"{key}/closed", level, title, report["reason"], footer)
        yield Dated(max(report["time"], since), notice, True)


def _is_bridge(report: IncidentReport) -> bool:
    return report["kind"] == "silent" and "devices" in report


def _links(report: IncidentReport, page: str) -> tuple[Link, ...]:
    """Lead to an incident's chart or its answers.

    A link only opens the page at a question, and holds no token. So neither a link's preview nor
    a stranger who reads the message can answer it.
    """

    def link(label: str, subject: str, name: str) -> Link:
        return Link(label, f"{page}#{subject}={quote(name, safe='')}")

    if report["kind"] == "unusual":
        real = link("The reading is real", "accept", report["id"])
        return real, link("The sensor is wrong", "confirm", report["id"])
    return () if _is_bridge(report) else (link("See the chart", "device", report["device"]),)


def _commands(report: IncidentReport) -> list[str]:
    """Say how to settle an unusual reading, where the page's address is not known."""
    if report["kind"] != "unusual":
        return []
    lines = ["Is the reading real, or the sensor wrong? Answer on the hubtrust page."]
    if PLAIN_NAME.fullmatch(report["device"]) and not report["device"].startswith("-"):
        device = shlex.quote(report["device"])
        lines += [f"Real: hubtrust reset --device {device}", f"Wrong: hubtrust confirm {device}"]
    return lines


def _of_alerts(hub: str, alerts: Iterable[Alert]) -> Iterator[Dated]:
    """Tell when a group turns unusable, and when that is over. Its first `usable` is no news."""
    lasting: dict[str, list[Dated]] = {}
    for alert in alerts:
        group, state, when = alert["group"], alert["state"], alert["time"]
        key = f"group/{group}/{when}/{state}"
        name = _in_title(f"Group {group}", "A group")
        body = (f"Group {group} is {state}: {alert['reason']}.", _footer(hub, "since", when))
        if state == "unusable":
            notice = _notice(key, "failure", f"{name} is unusable", *body)
            lasting.setdefault(group, []).append(Dated(when, notice, False))
        elif state == "usable" and group in lasting:
            yield from (dated._replace(is_over=True) for dated in lasting.pop(group))
            yield Dated(when, _notice(key, "success", f"{name} is usable again", *body), True)
    for *earlier, latest in lasting.values():
        yield from (dated._replace(is_over=True) for dated in earlier)
        yield latest


def _in_title(name: str, otherwise: str) -> str:
    return name if PLAIN_NAME.fullmatch(name) else otherwise


def _footer(hub: str, word: str, moment: float) -> str:
    return f"hubtrust on {hub}, {word} {time.strftime('%a %d %b %H:%M %Z', time.localtime(moment))}"


def _notice(key: str, level: Level, title: str, text: str, *own_lines: str) -> Notice:
    """`text` may quote what a device has sent, so it is made harmless."""
    inert = MENTION.sub(rf"\g<0>{ZERO_WIDTH_SPACE}", printable(text, LONGEST_BODY))
    return Notice(key, level, title, "\n".join([inert, *own_lines]))
