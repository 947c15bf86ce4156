"""The file in the state folder that says what each URL has been told. It holds no URL."""

import contextlib
import fcntl
import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

import msgspec

FILE_NAME = "notified.json"
LOCK_NAME = "notified.lock"


class Ledger:
    """Holds its lock until the process ends. A failing disk sets `problem`, and stops nothing."""

    def __init__(self, folder: Path, urls: Iterable[str]) -> None:
        self.problem: str | None = None
        self._path = folder / FILE_NAME
        self._entries: dict[str, set[str]] = {}
        # The sender of a killed agent may still be at work.
        with contextlib.suppress(OSError):
            lock = os.open(folder / LOCK_NAME, os.O_RDONLY | os.O_CREAT, 0o600)
            fcntl.flock(lock, fcntl.LOCK_EX)
        with contextlib.suppress(OSError, ValueError, msgspec.DecodeError):
            saved = msgspec.json.decode(self._path.read_bytes(), type=dict[str, set[str]])
            self._entries = {name: saved[name] for name in map(_digest, urls) if name in saved}

    def keys_of(self, url: str) -> set[str] | None:
        return self._entries.get(_digest(url))

    def record(self, url: str, keys: set[str]) -> None:
        if keys == self.keys_of(url):
            return
        self._entries[_digest(url)] = set(keys)
        try:
            self._write()
        except OSError as error:
            self.problem = f"cannot write {self._path}: {error.strerror}"

    def _write(self) -> None:
        draft = self._path.with_suffix(".new")
        draft.touch(mode=0o600)
        with draft.open("wb") as file:
            file.write(msgspec.json.encode(self._entries))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._path)
        folder = os.open(self._path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _digest(url: str) -> str:
    return hashlib.sha256(url.encode()).hexdigest()[:16]
