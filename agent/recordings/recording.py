"""Tells captures from tables and yields the messages of either."""

from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from agent.formats import Inputs
from agent.recordings.captures import read_capture
from agent.recordings.message import Message, RecordingError, TableError
from agent.recordings.source import LineSource

if TYPE_CHECKING:
    from agent.recordings.tables import Table

_SNIFFED_LINES = 20
_HELD_PROBLEMS = 1000
_TABLE_READING_SHARE = 0.1


class Recording:
    """The messages of a capture or a CSV history. `path` may be `-` for standard input.

    `on_problem` gets a sentence for each line that is skipped. What cannot be read at all, or only
    by guessing, raises `RecordingError`. A table's rows travel on a topic of their own, so they
    need nothing from `inputs`; the router still applies its aliases, `include` and `exclude`.
    """

    def __init__(
        self,
        path: Path | str,
        inputs: Inputs,
        *,
        date_order: Literal["dmy", "mdy"] | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: str | None = None,
        on_problem: Callable[[str], None],
    ) -> None:
        self._source = LineSource(path, encoding)
        self._date_order = date_order
        self._decimal = decimal
        self._on_problem = on_problem
        self._is_table = False
        self._table: Table | None = None
        # Held back until a line proves readable: a file of the wrong kind gets one message.
        self._held: list[str] | None = []
        self._first_problem = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._source.close()

    @property
    def progress(self) -> float:
        """From 0 to 1. A capture on a pipe stays at 0 until it ends."""
        if not self._is_table:
            return self._source.progress
        replayed = self._table.progress if self._table else 0.0
        return replayed + _TABLE_READING_SHARE * self._source.progress * (1 - replayed)

    def __iter__(self) -> Iterator[Message]:
        lines = self._lines()
        try:
            messages = self._read_table(lines) if self._is_table else read_capture(lines, self._bad)
            first = next(messages, None)
        except TableError as error:
            raise RecordingError(self._at(error.line, error.problem)) from None
        if first is None:
            raise RecordingError(
                f"{self._first_problem}; no line of the file could be replayed"
                if self._first_problem
                else f"{self._source.name}: the file holds no measurements"
            )
        self._release()
        return chain([first], messages, self._ending())

    def _lines(self) -> Iterator[bytes]:
        """All lines, having looked at the first to see what kind of file this is."""
        lines = chain.from_iterable(self._source.batches())
        head: list[bytes] = []
        filled = 0
        for line in lines:
            head.append(line)
            filled += bool(line.strip())
            # A capture may begin in mid-line, as `tail -c` leaves it.
            if line.lstrip().startswith(b"{") and (filled == 1 or b'"topic"' in line):
                return chain(head, lines)
            if filled == _SNIFFED_LINES:
                break
        if not filled:
            raise RecordingError(self._source.damage or f"{self._source.name}: the file is empty")
        self._is_table = True
        return chain(head, lines)

    def _read_table(self, lines: Iterator[bytes]) -> Iterator[Message]:
        from agent.recordings.tables import Table

        self._table = Table(lines, self._date_order, self._decimal, self._bad)
        return iter(self._table)

    def _ending(self) -> Iterator[Message]:
        if self._source.damage:
            self._on_problem(self._source.damage)
        yield from ()

    def _bad(self, line: int, problem: str) -> None:
        text = self._at(line, problem)
        self._first_problem = self._first_problem or text
        if self._held is None:
            self._on_problem(text)
            return
        self._held.append(text)
        if len(self._held) >= _HELD_PROBLEMS:
            self._release()

    def _release(self) -> None:
        held, self._held = self._held or [], None
        for text in held:
            self._on_problem(text)

    def _at(self, line: int, problem: str) -> str:
        return f"{self._source.name}, line {line}: {problem}"
