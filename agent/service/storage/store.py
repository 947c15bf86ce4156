"""The state folder and its SQLite file. Each save is one transaction."""

import contextlib
import fcntl
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import structlog

from agent.engine import Alert
from agent.engine.reports import IncidentReport
from agent.engine.snapshots import PendingChanges, Snapshot
from agent.service.storage import integrity, schema, tables
from agent.service.storage.integrity import StoreDamagedError as StoreDamagedError
from agent.service.storage.tables import Saved as Saved

log = structlog.get_logger()

FILE_NAME = "state.db"
DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
# A dying card could otherwise be filled with damaged files. The last place is used again.
MAX_SET_ASIDE = 10
CACHE_KIB = 128


class StoreRefusedError(Exception):
    """The agent must not start on this folder."""


NOTHING = Saved(None, {}, PendingChanges({}, {}), [])


class Store:
    """Saving raises OSError or sqlite3.Error on a full or read-only disk, and can be retried.

    It raises StoreDamagedError where the file has to be set aside first.
    """

    def __init__(
        self, folder: Path, migrations: Sequence[schema.Migration] = schema.MIGRATIONS
    ) -> None:
        self.folder = folder
        self.path = folder / FILE_NAME
        self._migrations = migrations
        self._claim: int | None = None
        self._stamp: tuple[int, ...] | None = None

    def claim(self) -> None:
        """Become the folder's only agent. Locking the folder itself works on a read-only disk."""
        if self._claim is not None:
            with contextlib.suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(self._claim), self.folder.stat()):
                    return
            self.release()
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle = os.open(self.folder, os.O_RDONLY)
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(handle)
            raise StoreRefusedError(
                f"another agent is already using the state folder {self.folder}; "
                "stop it, or give this one its own --state-dir"
            ) from None
        self._claim = handle

    def release(self) -> None:
        if self._claim is not None:
            os.close(self._claim)
            self._claim = None

    def load(self) -> Saved:
        try:
            try:
                return self._load()
            except sqlite3.Error:
                if not Path(f"{self.path}-journal").exists():
                    raise
            # Undoing a save that was cut off takes writing, which the disk may no longer allow.
            with tempfile.TemporaryDirectory(dir=_scratch_folder()) as scratch:
                if not copy_state(self.path, Path(scratch)):
                    raise StoreRefusedError(f"another program is writing to {self.path}")
                return Store(Path(scratch), self._migrations)._load()
        except (sqlite3.Error, OSError) as error:
            # Starting afresh beside a sound file would launder whatever distrust it holds.
            raise StoreRefusedError(f"cannot read {self.path}: {error}") from None
        finally:
            self._stamp = _stamp(self.path)

    def _load(self) -> Saved:
        if not self.path.exists():
            return NOTHING
        with self.refusing_on_errors(), _reporting_damage(), self._open() as database:
            version = self._checked_version(database)
            integrity.verify(database, version)
            if version == len(self._migrations):
                return tables.read_all(database)
            # The file itself is migrated by the first save, so loading needs no free disk.
            with contextlib.closing(sqlite3.connect(":memory:", isolation_level=None)) as copy:
                database.backup(copy)
                self._migrate(copy)
                return tables.read_all(copy)

    def _migrate(self, database: sqlite3.Connection) -> None:
        """Migrate a verified file. A statement that fails is then a mistake, and not damage."""
        with self.refusing_on_errors():
            try:
                schema.migrate(database, self._migrations)
            except sqlite3.Error as error:
                if _is_damage(error):
                    raise RuntimeError(f"a migration failed: {error}") from error
                raise

    @contextlib.contextmanager
    def refusing_on_errors(self) -> Iterator[None]:
        """Stop at a mistake in the program, since starting afresh would discard a sound state."""
        try:
            yield
        except (StoreDamagedError, StoreRefusedError, sqlite3.Error, OSError):
            raise
        except Exception as error:
            log.exception("cannot_restore")
            raise StoreRefusedError(
                f"{self.path} shows no damage, but hubtrust failed to take it up ({error!r}). "
                "It is untouched: report this as a bug, and meanwhile go back to the last "
                "release or use another --state-dir"
            ) from error

    @property
    def is_as_saved(self) -> bool:
        """Say whether the file is the one that was last loaded or saved, going by its metadata."""
        return self._stamp is not None and self._stamp == _stamp(self.path)

    def check(self) -> None:
        """Raise StoreDamagedError unless the file could be saved to and loaded again."""
        if not self.path.exists():
            return
        with _reporting_damage(), self._open() as database:
            if self._checked_version(database) == len(self._migrations):
                integrity.verify_changes(database)

    def _checked_version(self, database: sqlite3.Connection) -> int:
        version = schema.version_of(database)
        if version > len(self._migrations):
            raise StoreRefusedError(
                f"{self.path} has format {version}, which is newer than this release's "
                f"{len(self._migrations)}. It is untouched: upgrade hubtrust, or use another "
                "--state-dir"
            )
        if database.execute("PRAGMA application_id").fetchone()[0] != schema.APPLICATION_ID:
            raise StoreDamagedError("it is empty, or not a hubtrust state file")
        verdict = database.execute("PRAGMA quick_check(1)").fetchone()[0]
        if verdict != "ok":
            raise StoreDamagedError(verdict)
        return version

    def set_aside(self) -> Path:
        """Move a damaged file out of the way, and return its new path."""
        names = [self.folder / f"{FILE_NAME}.corrupt-{n + 1}" for n in range(MAX_SET_ASIDE)]
        aside = next((path for path in names if not path.exists()), names[-1])
        self.path.rename(aside)
        with contextlib.suppress(FileNotFoundError):
            Path(f"{self.path}-journal").rename(f"{aside}-journal")
        return aside

    def save(
        self,
        changes: PendingChanges,
        alerts: Sequence[Alert],
        rest: tuple[Snapshot, dict[str, Any]] | None = None,
        unsent: Sequence[IncidentReport] | None = None,
    ) -> None:
        """Save the pending changes. With `rest`, save everything; `changes` is then complete.

        `unsent` replaces the events that the broker has yet to get.
        """
        self.claim()
        if not self.path.exists():
            self._create()
        with _reporting_damage(), self._open() as database:
            version = schema.version_of(database)
            if version < len(self._migrations):
                integrity.verify(database, version)
                shutil.copyfile(self.path, self.folder / f"{FILE_NAME}.format-{version}")
                self._migrate(database)
            database.execute("BEGIN IMMEDIATE")
            with database:
                if rest is not None:
                    tables.write_snapshot(database, *rest)
                tables.write_changes(database, changes, alerts, unsent)
        self._stamp = _stamp(self.path)

    def _create(self) -> None:
        """Make the file under another name first, so that an existing one is always whole."""
        draft = self.folder / f"{FILE_NAME}.new"
        for leftover in (draft, Path(f"{draft}-journal"), Path(f"{self.path}-journal")):
            leftover.unlink(missing_ok=True)
        draft.touch(mode=0o600)
        with contextlib.closing(sqlite3.connect(draft, isolation_level=None)) as database:
            schema.migrate(database, self._migrations)
        draft.rename(self.path)
        if self._claim is not None:
            os.fsync(self._claim)

    @contextlib.contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        # Saves are rare, so a connection for each costs little and frees SQLite's cache.
        with contextlib.closing(sqlite3.connect(self.path, 1.0, isolation_level=None)) as database:
            if schema.version_of(database) <= len(self._migrations):
                database.execute("PRAGMA journal_mode = TRUNCATE")
                database.execute("PRAGMA synchronous = FULL")
                database.execute("PRAGMA secure_delete = OFF")
                # Pages are read once. Changed ones wait for the commit, or each spill would sync.
                database.execute(f"PRAGMA cache_size = -{CACHE_KIB}")
                database.execute("PRAGMA cache_spill = OFF")
            yield database


def copy_state(file: Path, folder: Path) -> bool:
    """Copy a state file with its journal, and say whether both stood still meanwhile."""
    paths = (file, Path(f"{file}-journal"))
    before = [_stamp(path) for path in paths]
    for path in paths:
        with contextlib.suppress(FileNotFoundError):
            shutil.copyfile(path, folder / path.name)
    return [_stamp(path) for path in paths] == before


def _stamp(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def _scratch_folder() -> str | None:
    """Prefer a folder in memory, since the usual one may be on the disk that has failed."""
    folders = (os.environ.get("RUNTIME_DIRECTORY", ""), "/dev/shm")
    return next((folder for folder in folders if os.access(folder, os.W_OK)), None)


@contextlib.contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        if _is_damage(error):
            raise StoreDamagedError(str(error)) from None
        raise
    except UnicodeDecodeError:
        raise StoreDamagedError("its list of tables is damaged") from None


def _is_damage(error: sqlite3.Error) -> bool:
    # Text that is not UTF-8 is reported by Python, without a code.
    return getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF in DAMAGE_CODES
