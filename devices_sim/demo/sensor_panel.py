"""Live charts of single sensors on one time axis: what each reads, and what automations get."""

from collections.abc import Sequence

from rich.console import Group
from rich.panel import Panel
from rich.text import Text

from devices_sim.demo.sensor_observer import SensorObserver

AXIS_WIDTH = 10
CHART_ROWS = (4, 8)  # the fewest and the most
COMMENTARY_ROWS = 7  # are left free above the panel
LEAST_RANGE = 6.0  # of a chart, so that an ordinary day looks calm
PASSED, WITHHELD, ESTIMATED = ("•", "green"), ("x", "red"), ("o", "cyan")


def sensor_panel(
    observers: Sequence[SensorObserver], seconds: float, width: int, height: int
) -> Panel:
    """Return the charts of the first `seconds` of a story, for a terminal of that `height`."""
    fewest, most = CHART_ROWS
    # The frame and the legend take three rows, and each chart has two above it.
    rows = min(max((height - COMMENTARY_ROWS - 3) // len(observers) - 2, fewest), most)
    lines = []
    for observer in observers:
        lines.append(Text(f"{observer.device}: {observer.phase}", "bold"))
        lines.append(Text(observer.status()))
        lines += _chart(observer, seconds, max(width - 4 - AXIS_WIDTH, 1), rows)
    legend = Text.assemble(
        PASSED, " reading, passed on  ", WITHHELD, " reading, withheld  ", ESTIMATED, " estimate"
    )
    return Panel(Group(*lines, legend), title=Text(observers[0].day()), width=width)


def _chart(observer: SensorObserver, seconds: float, width: int, rows: int) -> list[Text]:
    span = max(seconds, observer.elapsed + 1)
    columns = {int(elapsed / span * width): point for elapsed, point in observer.points.items()}
    marks = []
    for column, point in columns.items():
        marks.append((column, point.raw, PASSED if point.source == "sensor" else WITHHELD))
        if point.source == "estimate" and point.value is not None:
            marks.append((column, point.value, ESTIMATED))
    levels = [level for _, level, _ in marks] or [0.0]
    spare = max(LEAST_RANGE - (max(levels) - min(levels)), 0.0) / 2
    low, high = min(levels) - spare, max(levels) + spare
    cells = [[(" ", "")] * width for _ in range(rows)]
    for column, level, mark in marks:
        cells[round((high - level) / (high - low) * (rows - 1))][column] = mark
    labels = {0: observer.amount(high), rows - 1: observer.amount(low)} if marks else {}
    return [
        Text.assemble((f"{labels.get(index, ''):>{AXIS_WIDTH - 1}} ", "dim"), *row, no_wrap=True)
        for index, row in enumerate(cells)
    ]
