"""The parts of a drill's tables, and how figures are put into them."""

from typing import Literal, NamedTuple

from agent.wording import duration
from devices_sim.drill.statistics import Statistic
from devices_sim.home import HOUR

Tone = Literal["", "good", "unsure", "bad"]

# Only for colours. A share of successes is good from the first of these, and bad below the second.
GOOD_SHARE, BAD_SHARE = 0.8, 0.5
# The same where a failure is hubtrust's own doing.
GOOD_STRICT_SHARE, BAD_STRICT_SHARE = 0.98, 0.9
NOTHING = "-"


class Cell(NamedTuple):
    """`aside` is a detail in smaller type."""

    text: str
    aside: str = ""
    tone: Tone = ""


class Section(NamedTuple):
    """A table. One that `is_prose` ends in a column of sentences."""

    title: str
    note: str
    headings: list[str]
    rows: list[list[Cell]]
    is_prose: bool = False


def label(kind: str) -> str:
    return kind.replace("_", "-")


def percent(share: float) -> str:
    """Round a share, but never to all or none if it is not.

    >>> percent(0.874), percent(0.998), percent(0.0001), percent(1)
    ('87 %', '99.8 %', '0.1 %', '100 %')
    """
    if 0 < share < 1 and not 0.01 <= share <= 0.99:
        return f"{min(max(100 * share, 0.1), 99.9):.1f} %"
    return f"{100 * share:.0f} %"


def share_cell(share: Statistic, tone: Tone = "") -> Cell:
    return Cell(f"{100 * share.value:.0f}", f"±{100 * share.error:.0f}", tone)


def delay(hours: float | None, never: str = NOTHING) -> str:
    return never if hours is None else duration(max(hours * HOUR, 1))


def typically(hours: float | None) -> str:
    return "" if hours is None else f", typically after {delay(hours)}"


def tone_of(share: float) -> Tone:
    return "good" if share >= GOOD_SHARE else "unsure" if share >= BAD_SHARE else "bad"


def strict_tone_of(share: float) -> Tone:
    if share >= GOOD_STRICT_SHARE:
        return "good"
    return "unsure" if share >= BAD_STRICT_SHARE else "bad"
