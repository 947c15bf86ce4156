"""The page as one self-contained file, for `hubtrust replay --report`."""

import base64
import hashlib
import html
import json
import re
from urllib.parse import quote

import msgspec

from agent.engine.reports import IncidentReport
from agent.service.web.assets import asset_types, read_asset
from agent.service.web.dashboard import Dashboard
from agent.service.web.excerpt import Excerpt, excerpt_of
from agent.wording import printable

STYLESHEET = re.compile(r'<link rel="stylesheet" href="static/([\w.]+)">\n')
SCRIPT = '<script type="module" src="static/main.js"></script>'
MAX_IN_WORDS = 100


def render_report(dashboard: Dashboard, closed: list[IncidentReport] | None = None) -> str:
    excerpt = excerpt_of(dashboard, closed)
    page = read_asset("index.html")
    style = "".join(map(read_asset, STYLESHEET.findall(page)))
    # With no `<` in it, no text from a device can end the element that holds the data.
    data = msgspec.json.encode(excerpt).decode().replace("<", "\\u003c")
    # Modules inherit the nonce of the script that imports them. No text can hold its own digest.
    nonce = _digest(data)
    policy = (
        f"default-src 'none'; script-src 'nonce-{nonce}'; style-src {_hash(style)}; img-src data:; "
        "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
    )
    inlined = (
        f"<style>{style}</style>\n"
        f'<script type="application/json" id="recording">{data}</script>\n'
        f'<script type="importmap" nonce="{nonce}">{_import_map()}</script>\n'
        f'<script type="module" nonce="{nonce}">import "main.js";</script>'
    )
    page = STYLESHEET.sub("", page)
    page = page.replace("static/icon.svg", f"data:image/svg+xml,{quote(read_asset('icon.svg'))}")
    page = page.replace(
        "<title>", f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n<title>'
    )
    page = page.replace("</noscript>", f"{_in_words(excerpt)}</noscript>")
    return page.replace(SCRIPT, inlined)


def _import_map() -> str:
    """Give each module a data: URL, and let the browser link them. There `./` means nothing."""
    sources = {
        name: read_asset(name).replace('from "./', 'from "').encode()
        for name in sorted(asset_types())
        if name.endswith(".js")
    }
    prefix = "data:text/javascript;base64,"
    urls = {name: prefix + base64.b64encode(source).decode() for name, source in sources.items()}
    return json.dumps({"imports": urls})


def _in_words(excerpt: Excerpt) -> str:
    """State the outcome for a viewer that runs no scripts, such as a mail program."""
    incidents = [*excerpt["incidents"]["open"], *excerpt["incidents"]["closed"]]
    lines = [incident["reason"] for incident in incidents[:MAX_IN_WORDS]]
    lines += [
        f"The group {group['name']} ended as {report['state']}: {report['reason']}."
        for group in excerpt["overview"]["groups"]
        if (report := group["report"])
    ]
    return "".join(f"<p>{html.escape(printable(line, 2000))}</p>" for line in lines)


def _digest(text: str) -> str:
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _hash(text: str) -> str:
    return f"'sha256-{_digest(text)}'"
