"""Shows the demo: a commentary, with a live chart on a terminal and plain lines elsewhere."""

import time
from typing import Any, Self

from rich.console import Console, Group
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from devices_sim.demo.attack_observer import AttackObserver, Event, Stage
from devices_sim.demo.sensor_observer import SensorObserver
from devices_sim.demo.sensor_panel import sensor_panel

TONES = {
    "usable": "green",
    "unusable": "red",
    "attack": "yellow",
    "fault": "yellow",
    "estimate": "cyan",
}
PLAIN_EVERY_SECONDS = 2.0
ROWS_EACH_SIDE, WIDEST_PANEL, AXIS_WIDTH = 3, 110, 8


class Display:
    """A context manager, which hands the terminal back as it found it."""

    def __init__(
        self,
        attack: AttackObserver,
        console: Console | None = None,
        sensor: SensorObserver | None = None,
        room: SensorObserver | None = None,
    ) -> None:
        self._attack = attack
        self._sensors = [observer for observer in (sensor, room) if observer]
        self._console = console or Console(markup=False, highlight=False, emoji=False)
        rich_enough = self._console.is_interactive and not self._console.options.ascii_only
        self._live = Live(console=self._console, auto_refresh=False) if rich_enough else None
        self._began = self._last_told = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    def say(self, words: str, style: str = "") -> None:
        encoding = self._console.encoding
        text = Text(words.encode(encoding, "replace").decode(encoding), style)
        self._console.print(text, soft_wrap=not self._live)

    def tell(self, event: Event) -> None:
        self._last_told = time.monotonic()
        stamp = f"{self._last_told - self._began:5.1f} s  {event.source}  "
        style = TONES.get(event.tone, "")
        if self._live:
            row = Table.grid()
            row.add_column(style="dim", width=len(stamp), no_wrap=True)
            row.add_row(stamp, Text(event.text, style))
            self._console.print(row)
        else:
            self.say(stamp + event.text, style)

    def refresh(self) -> None:
        report = self._attack.report
        if self._sensors and self._attack.stage is not Stage.HONEST:
            if self._live:
                # The finished charts stay among the commentary.
                self._live.update("")
                self._console.print(self._sensor_panel())
            self._sensors = []
        is_due = time.monotonic() - self._last_told >= PLAIN_EVERY_SECONDS
        if self._live:
            self._live.start()
            self._live.update(
                self._sensor_panel() if self._sensors else self._panel(), refresh=True
            )
        elif is_due and self._sensors:
            shown = next((s for s in reversed(self._sensors) if s.has_begun), self._sensors[0])
            self.tell(Event("agent", "", f"  {shown.day()}, {shown.device}: {shown.status()}"))
        elif is_due and report:
            figures = "  ".join(filter(None, _figures(report)))
            self.tell(Event("agent", "", f"  {report['state']:<8}  {figures}"))

    @property
    def _width(self) -> int:
        # The margin is for the ^C that a terminal echoes, which would wrap and smear the panel.
        return min(self._console.width - 2, WIDEST_PANEL)

    def _sensor_panel(self) -> Panel:
        seconds = self._attack.story.honest_seconds
        return sensor_panel(self._sensors, seconds, self._width, self._console.height)

    def _panel(self) -> Panel:
        attack, width = self._attack, self._width
        state, (figures, counts) = "waiting", ("", "")
        if attack.report:
            state, (figures, counts) = attack.report["state"], _figures(attack.report)
        heading = Text.assemble(
            (f" {state.upper()} ", f"bold reverse {TONES.get(state, '')}"), "  ", figures
        )
        chart = self._chart(max(width - 4 - AXIS_WIDTH, 1))
        hours = attack.slot * attack.story.simulation.slot_seconds / 3600
        moment = f"hour {hours:.0f}" if attack.story.speed > 1 else f"slot {attack.slot}"
        title = f"{moment}: {attack.stage.value}"
        return Panel(Group(heading, Text(counts, no_wrap=True), *chart), title=title, width=width)

    def _chart(self, width: int) -> list[Text]:
        """Return trust over the whole story as bars, above a row that marks the attack."""
        attack = self._attack
        levels = []
        marks = ""
        for column in range(width):
            slot = 1 + column * attack.story.slots // width
            if slot <= attack.slot:
                # Reports and slots do not pair up exactly, so a gap takes the report before it.
                nearby = (attack.trust_by_slot.get(slot - back) for back in range(3))
                levels.append(next((trust for trust in nearby if trust is not None), 0.0))
                marks += "▲" if attack.story.simulation.scenario.is_on(slot) else " "
        halves = [round(level * 2 * ROWS_EACH_SIDE) for level in levels]

        def bars(row: int, sign: int, glyphs: str) -> str:
            return "".join(glyphs[min(max(sign * half - 2 * row, 0), 2)] for half in halves)

        upper = [(bars(row, 1, " ▄█"), "green") for row in reversed(range(ROWS_EACH_SIDE))]
        lower = [(bars(row, -1, " ▀█"), "red") for row in range(ROWS_EACH_SIDE)]
        rows = [*upper, ("─" * width, "dim"), *lower, (marks, "yellow")]
        labels = {0: "+1", len(upper): "trust 0", len(rows) - 2: "-1", len(rows) - 1: "attack"}
        return [
            Text.assemble((f"{labels.get(index, ''):>{AXIS_WIDTH - 1}} ", "dim"), row)
            for index, row in enumerate(rows)
        ]


def _figures(report: dict[str, Any]) -> tuple[str, str]:
    if report["state"] == "unknown":
        return "", report["reason"]
    words = [f"{key} {report[key]:+.2f}" for key in ("trust", "score")]
    if seconds := report.get("recovery_seconds"):
        wait = f"{seconds / 3600:.1f} h" if seconds >= 3600 else f"{seconds / 60:.0f} min"
        words.append(f"recovery in {wait}")
    counts = (f"{report['counts'][key]:g} {key}" for key in ("ok", "compromised", "undecided"))
    return "  ".join(words), ", ".join(counts)
