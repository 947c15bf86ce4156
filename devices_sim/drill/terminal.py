"""Shows a drill on a terminal: its progress, and then its results."""

import sys

from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from agent.cli.display import terminal
from devices_sim.drill import wording
from devices_sim.drill.cells import Section
from devices_sim.drill.results import Results

STYLES = {"": "", "good": "green", "unsure": "yellow", "bad": "red"}
# Below this width, a table of more columns takes two lines for each heading and cell.
ROOMY_WIDTH, MAX_ROOMY_COLUMNS = 110, 5
WIDEST_NAME, FIGURE_WIDTH = 28, 7


def progress_bar() -> Progress:
    """Return a bar on standard error, which shows only if a person is watching."""
    console = Console(stderr=True)
    return Progress(
        console=console, transient=True, redirect_stdout=False, disable=not sys.stderr.isatty()
    )


def show(results: Results) -> None:
    """Print the tables, and last, where it stays in view, what they come to."""
    console = terminal()
    for section in wording.sections(results):
        console.print(Text(section.title, "bold"), Text(section.note, "dim"), sep="\n")
        console.print(_table(section, console.width >= ROOMY_WIDTH))
        console.print()
    console.print(wording.subtitle(results))
    for side, figures in wording.headlines(results).items():
        console.print(Text(f"\n{side}", "bold"))
        lines = Table.grid(padding=(0, 1))
        lines.add_column(justify="right", width=FIGURE_WIDTH)
        for text, aside, tone in figures:
            lines.add_row(Text(text, f"bold {STYLES[tone]}"), Text(f"{aside}."))
        console.print(lines)
    for remark in wording.remarks(results):
        console.print(f"\n{remark}")


def _table(section: Section, is_roomy: bool) -> Table:
    table = Table(box=None, header_style="dim", padding=(0, 2 if is_roomy else 1, 0, 0))
    is_tight = not is_roomy and len(section.headings) > MAX_ROOMY_COLUMNS
    names = [section.headings[0], *(row[0].text for row in section.rows)]
    width = min(max(map(len, names)), WIDEST_NAME) if is_tight else None
    table.add_column(section.headings[0], overflow="fold", width=width)
    for heading in section.headings[1:]:
        table.add_column(heading.replace(" ", "\n", 1) if is_tight else heading, overflow="fold")
    gap = "\n" if is_tight else " "
    for row in section.rows:
        table.add_row(
            *(
                Text.assemble((text, STYLES[tone]), (aside and gap + aside, "dim"))
                for text, aside, tone in row
            )
        )
    return table
