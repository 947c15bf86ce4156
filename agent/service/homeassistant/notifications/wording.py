"""What entries and phones say. Names and reasons come from devices, and stay text."""

import re

from agent.engine.reports import IncidentReport
from agent.service.notifications.notices import ENDED, OPENED, RECOVERED
from agent.wording import listing, printable

MAX_NAME, MAX_REASON = 80, 600
# What Markdown would act on: its signs, the start of a list or a heading, and bare addresses.
_MARKUP = re.compile(r"[\\`*\[\]<>~|&@]|(?<!\w)_|_(?!\w)|^[#+=-]|:(?=//)|(?<=www)\.", re.IGNORECASE)


def title(report: IncidentReport) -> str:
    kind, outcome = report["kind"], report.get("outcome")
    if "devices" in report and kind == "silent" and "name" not in report:
        return "The devices are reporting again" if outcome else "Several devices have gone silent"
    if outcome is None:
        return ("Urgent: " if report.get("urgent") else "") + OPENED[kind].format(_name(report))
    return (RECOVERED[kind] if outcome == "recovered" else ENDED[outcome]).format(_name(report))


def entry_text(report: IncidentReport, page: str | None) -> str:
    """`page` is the path of the Home Assistant page that has the device's buttons."""
    text = as_markdown(printable(report["reason"], MAX_REASON))
    if page is None:
        return text
    if report["kind"] == "unusual":
        return f"{text}\n\nIs the reading real, or is the sensor wrong? [Answer]({page})"
    return f"{text}\n\n[Open the device]({page})"


def push_text(report: IncidentReport) -> dict[str, str]:
    return _push(title(report), printable(report["reason"], MAX_REASON))


def summary_text(reports: list[IncidentReport]) -> dict[str, str]:
    names = listing([_name(report) for report in reports], most=5)
    return _push(f"hubtrust has {len(reports)} new incidents", f"They concern {names}.")


def as_markdown(text: str) -> str:
    r"""
    >>> print(as_markdown("![a](http://b) <i> *c* loft_2 reads 21.5 °C"))
    !\[a\](http\://b) \<i\> \*c\* loft_2 reads 21.5 °C
    """
    return _MARKUP.sub(r"\\\g<0>", text)


def _name(report: IncidentReport) -> str:
    return printable(report.get("name") or report["device"], MAX_NAME)


def _push(heading: str, message: str) -> dict[str, str]:
    # Android shows both as HTML, and an iPhone would show an escape as it is.
    return {"title": heading.replace("<", "‹"), "message": message.replace("<", "‹")}
