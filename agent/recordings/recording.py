"""Tells captures, logs and tables apart, and yields the messages of each."""

from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Self

from agent.formats import Inputs
from agent.recordings.choices import MAX_SIZE, Choices, DateOrder, Decimal
from agent.recordings.description import Description
from agent.recordings.logs.captures import read_capture
from agent.recordings.message import Message, RecordingError, TableError
from agent.recordings.parsing.zones import chosen_zone
from agent.recordings.source import LineSource

if TYPE_CHECKING:
    from agent.recordings.logs.lines import Log
    from agent.recordings.tables.reader import Table

_SNIFFED_LINES = 20
_HELD_PROBLEMS = 1000
_READING_SHARE = 0.1
_CAPTURE = Description("capture", "a capture, with one MQTT message on each line")


class Recording:
    """The messages of a capture, a log or a CSV history. `path` may be `-` for standard input.

    `on_problem` gets a sentence for each line that is skipped. What cannot be read at all, or only
    by guessing, raises `RecordingError`. A table's rows travel on a topic of their own. The
    router applies `inputs` to them, and the description shows what `inputs.fields` will change.

    The keywords are the options of `hubtrust replay`. A recording can be iterated once.
    """

    def __init__(
        self,
        path: Path | str,
        inputs: Inputs,
        *,
        date_order: DateOrder | None = None,
        decimal: Decimal | None = None,
        encoding: str | None = None,
        timezone: str | None = None,
        units: Mapping[str, str] | None = None,
        columns: Mapping[str, str] | None = None,
        max_size: float = MAX_SIZE,
        on_problem: Callable[[str], None],
    ) -> None:
        zone = chosen_zone(timezone) if timezone else None
        self._choices = Choices(date_order, decimal, zone, units or {}, columns or {}, max_size)
        self._inputs = inputs
        self._source = LineSource(path, encoding)
        self._on_problem = on_problem
        self._is_streamed = True
        self._reader: Log | Table | None = None
        self._messages: Iterator[Message] | None = None
        # Held back until a line proves readable: a file of the wrong kind gets one message.
        self._held: list[str] | None = []
        self._first_problem = ""
        self._unheld = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._source.close()

    @property
    def progress(self) -> float:
        """From 0 to 1. A capture on a pipe stays at 0 until it ends."""
        if self._is_streamed:
            return self._source.progress
        replayed = self._reader.progress if self._reader else 0.0
        return replayed + _READING_SHARE * self._source.progress * (1 - replayed)

    def describe(self) -> Description:
        """How the file is understood. This reads all of a table or a log, and uses up nothing."""
        self._open()
        return self._reader.description if self._reader else _CAPTURE

    def __iter__(self) -> Iterator[Message]:
        messages = self._open()
        self._release()
        return chain(messages, self._ending())

    def _open(self) -> Iterator[Message]:
        if self._messages is not None:
            return self._messages
        try:
            messages = self._read(chain.from_iterable(self._source.batches()))
            first = next(messages, None)
        except TableError as error:
            raise RecordingError(self._at(error.line, error.problem)) from None
        if first is None:
            raise RecordingError(
                f"{self._first_problem}; no line of the file could be replayed"
                if self._first_problem
                else f"{self._source.name}: the file holds no measurements{self._left_out()}"
            )
        self._messages = chain([first], messages)
        return self._messages

    def _read(self, lines: Iterator[bytes]) -> Iterator[Message]:
        """Look at the first lines to see what kind of file this is."""
        head: list[bytes] = []
        filled: list[bytes] = []
        for line in lines:
            head.append(line)
            filled += [line.strip()] if line.strip() else []
            # A capture may begin in mid-line, as `tail -c` leaves it.
            if line.lstrip().startswith(b"{") and b'"topic"' in line:
                return read_capture(chain(head, lines), self._bad)
            if len(filled) == _SNIFFED_LINES:
                break
        if not filled:
            raise RecordingError(self._source.damage or f"{self._source.name}: the file is empty")
        # Imported here so that a capture does not wait for it.
        from agent.recordings.file_type import NoTableError, open_reader

        self._is_streamed = False
        try:
            self._reader = open_reader(
                head, lines, self._source, self._choices, self._inputs, self._bad
            )
        except NoTableError:
            if not filled[0].startswith(b'{"'):
                raise
            self._is_streamed = True
            return read_capture(chain(head, lines), self._bad)
        return iter(self._reader)

    def _left_out(self) -> str:
        left_out = self._reader.description.left_out if self._reader else ()
        if self._reader and self._reader.description.kind == "log":
            return f"; it was read as {self._reader.description.summary}"
        return "".join(f"; {name[:60]!r} is left out ({reason})" for name, reason in left_out[:5])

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
        if len(self._held) < _HELD_PROBLEMS:
            self._held.append(text)
        elif self._is_streamed:
            self._release()
            self._on_problem(text)
        else:
            self._unheld += 1

    def _release(self) -> None:
        held, self._held = self._held or [], None
        for text in held:
            self._on_problem(text)
        if held and self._unheld:
            self._on_problem(f"{self._source.name}: {self._unheld:,} more lines have faults")

    def _at(self, line: int, problem: str) -> str:
        return f"{self._source.name}, line {line}: {problem}"
