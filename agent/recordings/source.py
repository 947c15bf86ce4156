"""Opens a file or standard input as lines of UTF-8, whatever it was packed or saved as."""

import codecs
import gzip
import io
import os
import stat
import sys
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any

from agent.recordings.message import RecordingError

_BLOCK = 1 << 16
# Above the largest message that the agent accepts, even when all of it is escaped.
_LONGEST_LINE = 64 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive or an Excel workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"SQLite format": "an SQLite database; export the history as CSV",
    b"\xfd7zXZ": "packed with xz; unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or use gzip",
    b"BZh9": "packed with bzip2; unpack it, or use gzip",
}


class LineSource:
    """The lines of one input, without their ends. Bytes that are not valid UTF-8 pass through."""

    def __init__(self, path: Path | str, encoding: str | None) -> None:
        self.name = "standard input" if str(path) == "-" else str(path)
        self.path = None if str(path) == "-" else Path(path)
        self._encoding = _text_codec(encoding) if encoding else None
        self._open = ExitStack()
        self._file: IO[bytes]
        try:
            if str(path) == "-":
                self._file = sys.stdin.buffer
            else:
                self._file = Path(path).open("rb")  # noqa: SIM115 (`close` closes it)
                self._open.push(self._file)
        except OSError as error:
            raise RecordingError(f"{self.name}: cannot be read: {error.strerror}") from None
        self._size = _size_of(self._file)
        self._finished = False
        self._blocks = self._plain_blocks()
        self._ahead: deque[bytes] = deque()
        self._taken = 0
        self._is_packed = False
        self.damage = ""
        """Set where a gzip stream breaks off, as when the recorder was killed."""

    def close(self) -> None:
        self._finished = True
        self._open.close()

    @property
    def progress(self) -> float:
        if self._finished:
            return 1.0
        return min(self._file.tell() / self._size, 1.0) if self._size else 0.0

    def check_size(self, megabytes: float) -> None:
        """Refuse a larger text before it is parsed. A pipe or an archive is read ahead for that."""
        limit, size = megabytes * 1e6, self._size
        if self._is_packed or not size:
            size = self._taken
            while size <= limit and (block := next(self._blocks, None)) is not None:
                self._ahead.append(block)
                size += len(block)
        if size > limit:
            raise RecordingError(
                f"{self.name}: a table or a log is held in memory, and this one is larger than the "
                f"limit of {megabytes:g} MB; replay a part of it, or raise --max-size"
            )

    def batches(self) -> Iterator[list[bytes]]:
        """Yield lines a block at a time, which spares a generator step for each line."""
        pending: list[bytes] = []
        after_return = False
        for block in self._utf8_blocks():
            if after_return:
                block = block.removeprefix(b"\n")
            after_return = block.endswith(b"\r")
            if b"\n" not in block and b"\r" not in block:
                pending.append(block)
                if sum(map(len, pending)) > _LONGEST_LINE:
                    raise RecordingError(
                        f"{self.name}: a line is longer than {_LONGEST_LINE >> 20} MB, so this is "
                        "neither a capture nor a CSV file"
                    )
                continue
            lines = b"".join([*pending, block]).splitlines()
            pending = [] if block.endswith((b"\n", b"\r")) else [lines.pop()]
            yield lines
        if any(pending) and not self.damage:
            yield [b"".join(pending)]
        self._finished = True

    def _utf8_blocks(self) -> Iterator[bytes]:
        blocks = iter(self._next_block, None)
        first = next(blocks, b"")
        for magic, advice in _OTHER_FILES.items():
            if first.startswith(magic):
                raise RecordingError(f"{self.name}: this is {advice}")
        mark, marked = next((pair for pair in _MARKS if first.startswith(pair[0])), (b"", None))
        encoding = marked or self._encoding or _unmarked_encoding(first)
        first = first.removeprefix(mark)
        if encoding == "utf-8":
            yield first
            yield from blocks
            return
        decoder = codecs.getincrementaldecoder(encoding)()
        try:
            yield decoder.decode(first).encode()
            for block in blocks:
                yield decoder.decode(block).encode()
            yield decoder.decode(b"", not self.damage).encode()
        except UnicodeError as error:
            raise RecordingError(
                f"{self.name}: the text is not valid {encoding} ({error}); name its encoding "
                "with --encoding, or save it as UTF-8"
            ) from None

    def _next_block(self) -> bytes | None:
        block = self._ahead.popleft() if self._ahead else next(self._blocks, None)
        self._taken += len(block or b"")
        return block

    def _plain_blocks(self) -> Iterator[bytes]:
        stream: Any = self._file
        try:
            if not hasattr(stream, "peek"):
                stream = io.BufferedReader(stream)
            if stream.peek(2).startswith(b"\x1f\x8b"):
                self._is_packed = True
                stream = self._open.enter_context(gzip.GzipFile(fileobj=stream))
            head = stream.read(16)  # enough to tell the kind of file, however slowly a pipe fills
            yield head
            yield from iter(partial(stream.read1, _BLOCK), b"")
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            self.damage = f"{self.name}: the gzip stream breaks off ({error}); the rest is lost"
        except OSError as error:
            raise RecordingError(f"{self.name}: cannot be read to its end: {error}") from None


def _text_codec(name: str) -> str:
    try:
        b"".decode(name), "a".encode(name)
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise RecordingError(
            f"--encoding {name!r} is not a known text encoding; try utf-8, cp1252 or utf-16"
        ) from None


def _unmarked_encoding(head: bytes) -> str:
    """UTF-16 without a byte-order mark shows in the zero half of each ASCII character."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if odd > len(head) // 4 and not even:
        return "utf-16-le"
    if even > len(head) // 4 and not odd:
        return "utf-16-be"
    return "utf-8"


def _size_of(file: IO[bytes]) -> int:
    try:
        status = os.fstat(file.fileno())
    except (OSError, ValueError):
        return 0
    return status.st_size if stat.S_ISREG(status.st_mode) else 0
