"""Tells captures from tables and yields the messages of either."""

from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import Literal, Self

from agent.formats import Inputs
from agent.recordings.captures import read_capture
from agent.recordings.message import Message, RecordingError
from agent.recordings.source import LineSource


class Recording:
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
        self._on_problem = on_problem

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._source.close()

    @property
    def progress(self) -> float:
        return self._source.progress

    def __iter__(self) -> Iterator[Message]:
        messages = read_capture(chain.from_iterable(self._source.batches()), self._report)
        first = next(messages, None)
        if first is None:
            raise RecordingError(f"{self._source.name}: no line could be read")
        return chain([first], messages)

    def _report(self, line: int, problem: str) -> None:
        self._on_problem(f"{self._source.name}, line {line}: {problem}")
