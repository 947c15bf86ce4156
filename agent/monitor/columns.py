"""Growable tables of numpy columns, which hold all of the monitor's state."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Saved = Mapping[str, NDArray[Any]]


class _Column(NamedTuple):
    blank: float
    dtype: DTypeLike
    shape: tuple[int, ...]
    saved: bool


def column(
    blank: float = 0, dtype: DTypeLike = np.float64, shape: tuple[int, ...] = (), saved: bool = True
) -> Any:
    """Declare a column. One that follows from the settings is not `saved`, so new ones apply."""
    return _Column(blank, dtype, shape, saved)


class Table:
    """Columns of one length. A blank row is inert, so whole columns can be worked on at once.

    Column names are part of the stored format.
    """

    def __init__(self) -> None:
        declared = vars(type(self)).items()
        self._columns = {name: spec for name, spec in declared if isinstance(spec, _Column)}
        self.rows = 0
        for name, spec in self._columns.items():
            setattr(self, name, np.empty((0, *spec.shape), spec.dtype))

    def reserve(self, row: int) -> None:
        """Make sure that `row` exists."""
        if row < self.rows:
            return
        rows = row + row // 8 + 1
        for name, spec in self._columns.items():
            grown = np.empty((rows, *spec.shape), spec.dtype)
            grown[: self.rows], grown[self.rows :] = getattr(self, name), spec.blank
            setattr(self, name, grown)
        self.rows = rows

    def clear(self, rows: int | list[int] | Indices) -> None:
        for name, spec in self._columns.items():
            getattr(self, name)[rows] = spec.blank

    def snapshot(self) -> dict[str, NDArray[Any]]:
        """Return the columns themselves, since copies would double the memory during a save."""
        return {name: getattr(self, name) for name, spec in self._columns.items() if spec.saved}

    def restore(self, saved: Saved, rows: Indices) -> None:
        """Take up `rows` of a snapshot. A missing or misshapen column stays blank."""
        for name, spec in self._columns.items():
            values = saved.get(name)
            if spec.saved and values is not None and values.ndim and values.shape[1:] == spec.shape:
                present = rows[rows < len(values)]
                getattr(self, name)[present] = values[present]
