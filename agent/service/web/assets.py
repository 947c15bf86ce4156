"""The page's own files.

Their folders are for the reader. Each is served as `/static/<name>`, so a script imports any other
as `./<name>`, and no two may share a name.
"""

from pathlib import Path

FOLDER = Path(__file__).parent / "static"
TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}
FILES = {path.name: path for path in FOLDER.rglob("*") if path.suffix in TYPES}


def asset_types() -> dict[str, str]:
    """Return the media type of each file, by name. The system's own table is often wrong."""
    return {name: TYPES[path.suffix] for name, path in FILES.items()}


def read_asset(name: str) -> str:
    return FILES[name].read_text(encoding="utf-8")
