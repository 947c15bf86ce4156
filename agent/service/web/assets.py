"""The page's own files."""

from pathlib import Path

FOLDER = Path(__file__).parent / "static"
TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}


def asset_types() -> dict[str, str]:
    """Return the media type of each file, by name. The system's own table is often wrong."""
    return {path.name: TYPES[path.suffix] for path in FOLDER.iterdir() if path.suffix in TYPES}


def read_asset(name: str) -> str:
    return (FOLDER / name).read_text(encoding="utf-8")
