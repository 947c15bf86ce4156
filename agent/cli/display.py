"""Pieces of terminal output that several commands share."""

import io
import sys
from datetime import datetime, tzinfo

from rich.console import Console
from rich.table import Table
from rich.text import Text

from agent.wording import amount, printable

STYLES = {
    "usable": "green",
    "ok": "green",
    "online": "green",
    "sensor": "green",
    "recovered": "green",
    "unusual": "magenta",
    "faulty": "bold red",
    "none": "bold red",
    "unusable": "bold red",
    "compromised": "bold red",
    "offline": "bold red",
    "stale": "bold red",
}


def terminal() -> Console:
    """Return a console that reads no markup, because much of the text comes from devices."""
    # Names and units need not fit the terminal's character set.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = max(console.width, 140)
    return console


def text(content: object, most: int = 400) -> Text:
    return Text(printable(str(content), most), overflow="fold")


def word(state: str) -> Text:
    return Text(printable(state), STYLES.get(state, "yellow"))


def table(*headings: str, title: str | None = None) -> Table:
    made = Table(
        title=title, title_justify="left", title_style="bold", box=None, header_style="dim"
    )
    for heading in headings:
        made.add_column(heading, overflow="fold")
    return made


def measurement(value: float | bool | None, unit: str) -> str:
    """Put a field's value in words.

    >>> [measurement(value, "°C") for value in (21.456, None, True)]
    ['21.456 °C', 'no value', 'on']
    """
    if value is None:
        return "no value"
    return ("on" if value else "off") if isinstance(value, bool) else amount(value, unit, 10)


def moment(epoch: float, zone: tzinfo | None = None) -> str:
    try:
        return datetime.fromtimestamp(epoch, zone).strftime("%Y-%m-%d %H:%M:%S")
    except (OverflowError, OSError, ValueError):
        return f"{epoch:g}"
