"""How a file was understood, as data and as text."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Literal, NamedTuple, Self

from agent.wording import counted, listing, printable

UnitSource = Literal["file", "option", "setting", "inferred", "assumed"]

_MAX_SERIES_SHOWN = 60  # about one screen
_MAX_NAMES_SHOWN = 12
_WIDEST_CELL = 60
_LONGEST_LINE = 1000
_UNIT_REMARKS = {
    "file": "",
    "option": " (--unit)",
    "setting": " ([inputs.fields])",
    "inferred": " (inferred)",
}


class SeriesDescription(NamedTuple):
    """One field of one device, before `aliases`, `include` and `exclude` apply."""

    device: str
    field: str
    quantity: str | None
    """None where the name suggests no quantity that the agent knows."""
    unit: str
    """The unit in which the file's numbers are taken."""
    unit_source: UnitSource
    readings: int
    span: tuple[float, float] | None
    """The lowest and the highest number, in `unit`."""


class LeftOut(NamedTuple):
    name: str
    reason: str


@dataclass(frozen=True)
class Description:
    """`notes` say what was assumed, and how to say otherwise."""

    kind: Literal["capture", "log", "table"]
    summary: str
    period: tuple[float, float] | None = None
    """The first and the last time; None for a capture, which is streamed."""
    series: tuple[SeriesDescription, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()

    def with_note(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))

    def lines(self) -> list[str]:
        """Text that is safe to print."""
        period = " to ".join(map(_moment, self.period or ()))
        lines = [f"Read as {self.summary}" + (f", {period} UTC." if period else ".")]
        lines += self._series_lines()
        for reason in dict.fromkeys(entry.reason for entry in self.left_out):
            names = [repr(name[:_WIDEST_CELL]) for name, why in self.left_out if why == reason]
            lines.append(f"Left out ({reason}): {listing(names, _MAX_NAMES_SHOWN)}")
        lines += [f"Note: {note}" for note in self.notes]
        return [printable(line, _LONGEST_LINE) for line in lines]

    def _series_lines(self) -> Iterator[str]:
        if not self.series:
            return
        rows = [["Device", "Field", "Quantity", "Unit", "Readings", "Values"]]
        rows += [_cells(series) for series in self.series[:_MAX_SERIES_SHOWN]]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip()
        if hidden := self.series[_MAX_SERIES_SHOWN:]:
            yield f"  and {counted(len(hidden), 'more field')}"


def _cells(series: SeriesDescription) -> list[str]:
    remark = _UNIT_REMARKS.get(series.unit_source, " (assumed)")
    cells = [
        series.device,
        series.field,
        series.quantity or "unknown",
        series.unit and series.unit + remark,
        f"{series.readings:,}",
        " to ".join(f"{number:g}" for number in series.span or ()),
    ]
    return [printable(cell, _WIDEST_CELL) for cell in cells]


def _moment(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%d %H:%M:%S")
