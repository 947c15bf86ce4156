"""A small JSON file in the state folder, whose loss or failure stops nothing."""

import contextlib
import os
from pathlib import Path
from typing import Generic, TypeVar

import msgspec
import structlog

from agent.service.logs import Throttle

log = structlog.get_logger()

Content = TypeVar("Content", bound=msgspec.Struct)


class SavedFile(Generic[Content]):
    """Change `content`, and call `save`. `effect` says in the log what a failure would cost."""

    def __init__(self, path: Path, shape: type[Content], effect: str) -> None:
        self.content = shape()
        with contextlib.suppress(OSError, msgspec.MsgspecError, UnicodeError, RecursionError):
            self.content = msgspec.json.decode(path.read_bytes(), type=shape)
        self._path = path
        self._effect = effect
        self._throttle = Throttle(burst=1)
        self._written = self._encoded()

    def save(self) -> None:
        """Write the content, if it has changed."""
        if (encoded := self._encoded()) == self._written:
            return
        draft = self._path.with_suffix(".new")
        try:
            draft.touch(mode=0o600)
            with draft.open("wb") as file:
                file.write(encoded)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._path)
        except OSError as error:
            if self._throttle.admit("save") is not None:
                problem = f"cannot write {self._path}: {error.strerror}"
                log.error("cannot_save", problem=problem, effect=self._effect)
        else:
            self._written = encoded

    def _encoded(self) -> bytes:
        return msgspec.json.encode(self.content, order="sorted")
