"""The cells that make up one series. They stay in their columns, and are looked up when needed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from agent.recordings.parsing.numbers import Value
from agent.recordings.tables.cells import ValueColumn


class Track(NamedTuple):
    """Those cells of a column that stand in some rows and have one of some codes."""

    column: ValueColumn
    group: np.ndarray
    codes: np.ndarray

    @classmethod
    def of(cls, column: ValueColumn, group: np.ndarray, is_wanted: np.ndarray) -> Self:
        codes = np.unique(column.cells.codes[group])
        return cls(column, group, codes[is_wanted[codes]])

    def rows(self) -> np.ndarray:
        is_wanted = np.zeros(len(self.column.values), dtype=bool)
        is_wanted[self.codes] = True
        is_kept = is_wanted[self.column.cells.codes[self.group]]
        return self.group if is_kept.all() else self.group[is_kept]

    def values(self) -> Iterator[Value]:
        """The distinct values. In a varied column, a number stands for all of its form."""
        return map(self.column.values.__getitem__, self.codes.tolist())

    def only(self, wanted: Callable[[Value], bool]) -> Self:
        return self._replace(codes=self.codes[np.fromiter(map(wanted, self.values()), bool)])


def holds(tracks: Iterable[Track], wanted: Callable[[Value], bool]) -> bool:
    return any(wanted(value) for track in tracks for value in track.values())


def rows_of(tracks: Sequence[Track]) -> np.ndarray:
    return _joined([track.rows() for track in tracks])


def numbers_of(tracks: Sequence[Track]) -> np.ndarray:
    """One for each of `rows_of`; NaN where it holds none."""
    return _joined([track.column.numbers(track.rows()) for track in tracks])


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
