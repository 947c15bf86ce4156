"""The live chart of one sensor: what it reads, and what automations get."""

from rich.console import Group
from rich.panel import Panel
from rich.text import Text

from devices_sim.demo.fault_observer import FaultObserver

ROWS, AXIS_WIDTH = 9, 10
# The chart reaches this far beyond the fault's end, as a share of the time until then.
TAIL_SHARE = 0.25
PASSED, WITHHELD, ESTIMATED = ("•", "green"), ("x", "red"), ("o", "cyan")


def fault_panel(observer: FaultObserver, width: int) -> Panel:
    legend = Text.assemble(
        PASSED, " reading, passed on  ", WITHHELD, " reading, withheld  ", ESTIMATED, " estimate"
    )
    chart = _chart(observer, max(width - 4 - AXIS_WIDTH, 1))
    title = Text(f"{observer.fault.device}, {observer.day()}: {observer.phase}")
    return Panel(Group(Text(observer.status(), "bold"), *chart, legend), title=title, width=width)


def _chart(observer: FaultObserver, width: int) -> list[Text]:
    span = max(observer.fault.until * (1 + TAIL_SHARE), observer.elapsed + 1)
    columns = {int(elapsed / span * width): point for elapsed, point in observer.points.items()}
    marks = []
    for column, point in columns.items():
        marks.append((column, point.raw, PASSED if point.source == "sensor" else WITHHELD))
        if point.source == "estimate" and point.value is not None:
            marks.append((column, point.value, ESTIMATED))
    levels = [level for _, level, _ in marks] or [0.0]
    low = min(levels)
    high = max(*levels, low + max(abs(observer.fault.by), 1.0))
    cells = [[(" ", "")] * width for _ in range(ROWS)]
    for column, level, mark in marks:
        cells[round((high - level) / (high - low) * (ROWS - 1))][column] = mark
    labels = {0: observer.amount(high), ROWS - 1: observer.amount(low)} if marks else {}
    return [
        Text.assemble((f"{labels.get(index, ''):>{AXIS_WIDTH - 1}} ", "dim"), *row, no_wrap=True)
        for index, row in enumerate(cells)
    ]
