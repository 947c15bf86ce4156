"""A drill's results as one HTML file, with no script and nothing to fetch."""

import html
from pathlib import Path

from agent.service.web.assets import read_asset
from devices_sim.drill import wording
from devices_sim.drill.cells import Cell, Section
from devices_sim.drill.results import Results

PAGE = """\
<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>hubtrust fire drill</title>
<style>{style}</style>
</head>
<body>
<header><h1>Fire drill</h1><p class="aside">{subtitle}</p></header>
<main>
{headlines}
{remarks}
{sections}
</main>
<footer class="aside">Made by hubtrust-sim drill {version}. The faults, changes and heaters are
simulated, and real ones may differ. A row rests on few episodes; --episodes and --trials add
more.</footer>
</body>
</html>
"""


def render(results: Results) -> str:
    headlines = (_side(*side) for side in wording.headlines(results).items())
    remarks = (f'<p class="banner unsure">{_escape(text)}</p>' for text in wording.remarks(results))
    return PAGE.format(
        style=read_asset("base.css") + Path(__file__).with_suffix(".css").read_text("utf-8"),
        subtitle=_escape(wording.subtitle(results)),
        headlines="".join(headlines),
        remarks="\n".join(remarks),
        sections="\n".join(map(_section, wording.sections(results))),
        version=_escape(results.setup.version),
    )


def _escape(text: str) -> str:
    """Make text safe, and keep a number with its unit."""
    return html.escape(text).replace(" %", "&nbsp;%").replace(" °", "&nbsp;°")


def _side(title: str, figures: list[Cell]) -> str:
    cards = "".join(
        f'<li class="card {tone}"><strong>{_escape(text)}</strong> {_escape(aside)}</li>'
        for text, aside, tone in figures
    )
    return f'<h2>{_escape(title)}</h2><ul class="drill-headlines">{cards}</ul>'


def _section(section: Section) -> str:
    head = "".join(f'<th scope="col">{_escape(heading)}</th>' for heading in section.headings)
    rows = "\n".join(_row(row, section.headings) for row in section.rows)
    classes = ["drill"]
    classes += ["prose"] if section.is_prose else []
    classes += ["wide"] if len(section.headings) > 2 else []
    return (
        f'<section class="card"><h2>{_escape(section.title)}</h2>'
        f'<p class="aside">{_escape(section.note)}</p>\n<table class="{" ".join(classes)}">'
        f"<thead><tr>{head}</tr></thead><tbody>\n{rows}</tbody></table></section>"
    )


def _row(row: list[Cell], headings: list[str]) -> str:
    cells = (
        f'<td class="{tone}" data-label="{_escape(heading)}">{_escape(text)}'
        + (f" <small>{_escape(aside)}</small></td>" if aside else "</td>")
        for (text, aside, tone), heading in zip(row[1:], headings[1:], strict=True)
    )
    return f'<tr><th scope="row">{_escape(row[0].text)}</th>{"".join(cells)}</tr>'
