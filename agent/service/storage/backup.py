"""Copies the state folder while the agent runs, and takes up a copy that a restore has left."""

import contextlib
import os
import shutil
import sqlite3
import tempfile
import time
from pathlib import Path

import structlog

from agent.service.storage.store import FILE_NAME, copy_state

log = structlog.get_logger()

# `state.db` comes last, so that its presence shows a whole copy, and a whole restore.
FILES = (
    "notified.json",
    "notified-home-assistant.json",
    "home-assistant-areas.json",
    "readings.db",
    FILE_NAME,
)
# Below the state folder. Home Assistant's backups hold this in place of the live files.
INNER_COPY = "backup"
MAX_ATTEMPTS, PAUSE_SECONDS = 100, 0.1


class BackupError(Exception):
    """No whole copy could be made."""


def back_up(state: Path, target: Path) -> list[Path]:
    """Copy each file as its last finished save left it, and return the copies."""
    if target.resolve() == state.resolve():
        raise BackupError(f"{target} is the state folder itself; name another")
    try:
        target.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target) as scratch:
            names = [name for name in FILES if (state / name).exists()]
            for name in names:
                _copy_whole(state / name, Path(scratch))
            for name in names:
                (target / f"{name}-journal").unlink(missing_ok=True)
                Path(scratch, name).replace(target / name)
    except OSError as error:
        raise BackupError(f"cannot copy {state} to {target}: {error.strerror}") from None
    return [target / name for name in names]


def _copy_whole(file: Path, folder: Path) -> None:
    # SQLite's own backup would lock the file, and so could make the agent's save fail.
    copy = folder / file.name
    journal = Path(f"{copy}-journal")
    for _ in range(MAX_ATTEMPTS):
        journal.unlink(missing_ok=True)
        if copy_state(file, folder):
            break
        time.sleep(PAUSE_SECONDS)
    else:
        raise BackupError(f"{file} changed during each of {MAX_ATTEMPTS} attempts to copy it")
    if journal.exists():
        # Reading undoes a save that was under way. A damaged file is copied as it is.
        with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(copy)) as db:
            db.execute("PRAGMA user_version")
    copy.chmod(0o600)
    with copy.open("rb") as written:
        os.fsync(written.fileno())


def take_up_restored(state: Path) -> None:
    """Put the inner copy in place where it is all there is. Otherwise it is a leftover."""
    inner = state / INNER_COPY
    if (inner / FILE_NAME).exists() and not (state / FILE_NAME).exists():
        for name in FILES:
            if (inner / name).exists():
                (state / f"{name}-journal").unlink(missing_ok=True)
                (inner / name).replace(state / name)
        log.info("state_restored", folder=str(state))
    shutil.rmtree(inner, ignore_errors=True)
