"""The page as one self-contained file, for `hubtrust replay --report`."""

import base64
import hashlib
import html
import re
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar
from urllib.parse import quote

import msgspec

from agent.service.dashboard import Dashboard, Overview
from agent.service.history import TIERS
from agent.service.web.assets import read_asset
from agent.service.web.bundle import bundle
from agent.wording import printable

# Bytes of JSON for each part that grows with the fleet. The worst devices are the ones kept.
ROW_BYTES = 600_000
READING_BYTES = 1_200_000
ZOOM_BYTES = 600_000
MOST_ROWS = 3000
DAY = 86_400.0
STYLESHEET = re.compile(r'<link rel="stylesheet" href="static/([\w.]+)">\n')
SCRIPT = re.compile(r'<script type="module" src="static/([\w.]+)"></script>')

Item = TypeVar("Item")


def render_report(dashboard: Dashboard) -> str:
    overview = dashboard.overview()
    page = read_asset("index.html")
    style = "".join(map(read_asset, STYLESHEET.findall(page)))
    script = bundle(*SCRIPT.findall(page))
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; img-src data:; "
        "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
    )
    # With no `<` in it, no text from a device can end the element that holds the data.
    data = msgspec.json.encode(_contents(dashboard, overview)).decode().replace("<", "\\u003c")
    inlined = (
        f"<style>{style}</style>\n"
        f'<script type="application/json" id="recording">{data}</script>\n'
        f'<script type="module">{script}</script>'
    )
    page = STYLESHEET.sub("", page)
    page = page.replace("static/icon.svg", f"data:image/svg+xml,{quote(read_asset('icon.svg'))}")
    page = page.replace(
        "<title>", f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n<title>'
    )
    page = page.replace("</noscript>", f"{_in_words(overview)}</noscript>")
    return SCRIPT.sub(lambda _: inlined, page)


def _contents(dashboard: Dashboard, overview: Overview) -> dict[str, Any]:
    groups = [group["name"] for group in overview["groups"]]
    rows = _within(ROW_BYTES, dashboard.devices(limit=MOST_ROWS)["devices"])
    zooms = _spans(dashboard, groups, sorted({TIERS[0][1] * overview["slot"], DAY - TIERS[1][0]}))
    return {
        # A report gets passed around, and the broker had no part in it.
        "overview": {**overview, "broker": ""},
        "histories": [*_within(ZOOM_BYTES, zooms), *_spans(dashboard, groups, [None])],
        "devices": rows,
        "details": _within(READING_BYTES, (dashboard.device(row["device"]) for row in rows)),
    }


def _spans(
    dashboard: Dashboard, groups: list[str], spans: Iterable[float | None]
) -> Iterator[dict[str, Any]]:
    for group in groups:
        for seconds in spans:
            if history := dashboard.history(group, seconds):
                yield {**history, "seconds": seconds}


def _within(budget: int, items: Iterable[Item]) -> list[Item]:
    kept = []
    for item in items:
        encoded = msgspec.json.encode(item)
        budget -= len(encoded) + 5 * encoded.count(b"<")
        if budget < 0:
            break
        kept.append(item)
    return kept


def _in_words(overview: Overview) -> str:
    """State the outcome for a viewer that runs no scripts, such as a mail program."""
    lines = (
        f"The group {group['name']} ended as {report['state']}: {report['reason']}."
        for group in overview["groups"]
        if (report := group["report"])
    )
    return "".join(f"<p>{html.escape(printable(line, 2000))}</p>" for line in lines)


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
