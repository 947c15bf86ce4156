"""The file of readings. It is only for looking at, so no trouble with it goes beyond a warning.

Points are written in blocks, one row for each series, and rows are ordered by block. So a write
adds pages at one end and frees some at the other, however many series there are.
"""

import contextlib
import sqlite3
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple, TypeVar

import structlog

from agent.service.logs import Throttle

log = structlog.get_logger()

# A block's number is the count of steps up to its end. Age is counted in steps and not by the
# clock, which on a Pi may leap by years. A row's key is its block's number, then its series' id.
SCHEMA = """
CREATE TABLE IF NOT EXISTS series (
    id INTEGER PRIMARY KEY AUTOINCREMENT, device TEXT, field TEXT, unit TEXT, kind TEXT, seen INT
);
CREATE TABLE IF NOT EXISTS blocks (number INTEGER PRIMARY KEY);
CREATE TABLE IF NOT EXISTS points (key INTEGER PRIMARY KEY, packed BLOB);
"""
ID_BITS = 32
# A series' `seen` is rewritten only after so many steps, to spare the card.
SEEN_STEPS = 144
DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
CACHE_KIB = 256

Result = TypeVar("Result")


class SeriesKey(NamedTuple):
    device: str
    field: str
    unit: str
    kind: str


class ReadingFile:
    """It keeps the last `steps` steps. With None it keeps all, and is taken to be temporary."""

    def __init__(self, path: Path, steps: int | None) -> None:
        self._path = path
        self._steps = steps
        self._throttle = Throttle(burst=1, period=86_400)

    def append(self, block: Mapping[SeriesKey, bytes | bytearray], steps: int) -> bool:
        """Add a block that covers so many steps, and say whether that worked."""

        def write(db: sqlite3.Connection) -> bool:
            last = db.execute("SELECT max(number) FROM blocks").fetchone()[0] or 0
            number = last + max(steps, 1)
            if self._steps is not None:
                _drop_before(db, number - self._steps)
            ids = _register(db, block, number)
            db.execute("INSERT INTO blocks VALUES (?)", (number,))
            rows = sorted(
                (number << ID_BITS | ids[key], _squeezed(packed)) for key, packed in block.items()
            )
            db.executemany("INSERT INTO points VALUES (?, ?)", rows)
            return True

        return bool(self._attempt(write, create=True))

    def move(self, moves: Mapping[str, str | None]) -> None:
        """Give devices their new ids, all at once. None drops a device; its rows then age out."""

        def write(db: sqlite3.Connection) -> None:
            for series, device in db.execute("SELECT id, device FROM series").fetchall():
                new = moves.get(device, device)
                if new is None or (device not in moves and device in moves.values()):
                    db.execute("DELETE FROM series WHERE id = ?", (series,))
                elif new != device:
                    db.execute("UPDATE series SET device = ? WHERE id = ?", (new, series))

        self._attempt(write)

    def read(self, device: str, field: str | None) -> dict[SeriesKey, bytes]:
        """Return the packed points of one field of a device, or of all its fields."""

        def select(db: sqlite3.Connection) -> dict[SeriesKey, bytes]:
            found = db.execute(
                "SELECT id, device, field, unit, kind FROM series "
                "WHERE device = ? AND field = coalesce(?, field) ORDER BY id",
                (device, field),
            )
            return {SeriesKey(*key): _packed(db, series) for series, *key in found.fetchall()}

        return self._attempt(select) or {}

    def _attempt(
        self, work: Callable[[sqlite3.Connection], Result], create: bool = False
    ) -> Result | None:
        # A connection lasts for one piece of work, so it holds no memory and no deleted file.
        try:
            if not self._path.exists():
                if not create:
                    return None
                self._path.touch(0o600)
            with contextlib.closing(sqlite3.connect(self._path, timeout=0)) as db, db:
                durability = "OFF" if self._steps is None else "NORMAL"
                db.executescript(
                    f"PRAGMA cache_size = -{CACHE_KIB}; PRAGMA secure_delete = OFF; "
                    f"PRAGMA synchronous = {durability}; BEGIN; {SCHEMA}"
                )
                return work(db)
        except OSError as error:
            self._warn("readings_unavailable", error.strerror)
        except (sqlite3.Error, zlib.error, TypeError, OverflowError, UnicodeDecodeError) as error:
            # What is not SQLite's own complaint comes from content that we never wrote.
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
            if code in (*DAMAGE, sqlite3.SQLITE_CONSTRAINT):
                self._warn("readings_corrupt", f"{error}; the charts start afresh")
                with contextlib.suppress(OSError):
                    self._path.unlink()
            else:
                self._warn("readings_unavailable", str(error))
        return None

    def _warn(self, event: str, problem: str | None) -> None:
        if (fields := self._throttle.admit(event)) is not None:
            log.warning(event, file=str(self._path), problem=problem, **fields)


def _drop_before(db: sqlite3.Connection, number: int) -> None:
    db.execute("DELETE FROM points WHERE key < ?", (number << ID_BITS,))
    db.execute("DELETE FROM blocks WHERE number < ?", (number,))
    db.execute("DELETE FROM series WHERE seen < ?", (number - SEEN_STEPS,))


def _register(
    db: sqlite3.Connection, block: Mapping[SeriesKey, object], number: int
) -> dict[SeriesKey, int]:
    """Return the id of each series in a block."""
    ids = {}
    for series, seen, *parts in db.execute(
        "SELECT id, seen, device, field, unit, kind FROM series"
    ).fetchall():
        if (key := SeriesKey(*parts)) in block:
            ids[key] = series
            if number - seen >= SEEN_STEPS:
                db.execute("UPDATE series SET seen = ? WHERE id = ?", (number, series))
    for key in block:
        if key not in ids:
            added = db.execute("INSERT INTO series VALUES (NULL, ?, ?, ?, ?, ?)", (*key, number))
            ids[key] = added.lastrowid
    return ids


def _squeezed(packed: bytes | bytearray) -> bytes:
    """Compress a row, which also gives it a checksum. A small window is the quickest to set up."""
    compressor = zlib.compressobj(level=1, wbits=9, memLevel=1)
    return compressor.compress(packed) + compressor.flush()


def _packed(db: sqlite3.Connection, series: int) -> bytes:
    rows = db.execute(
        f"SELECT packed FROM blocks CROSS JOIN points ON key = (number << {ID_BITS} | ?)", (series,)
    )
    return b"".join(zlib.decompress(squeezed) for (squeezed,) in rows)
