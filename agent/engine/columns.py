"""Growing tables with a numpy array for each column, so that a slot is handled in one sweep."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Codes = NDArray[np.int8]
Flags = NDArray[np.bool_]
Rows = NDArray[np.intp]
Arrays = dict[str, NDArray[Any]]


class Table:
    """Rows keep their index for life, and a freed index is used again.

    A subclass lists its columns in `BLANK`, each with the value of an empty row.
    """

    BLANK: ClassVar[Mapping[str, Any]]
    UNSAVED: ClassVar[frozenset[str]] = frozenset()

    def __init__(self) -> None:
        self.size = 0
        self.capacity = 0
        self._free: list[int] = []
        self._reserve(16)

    def __len__(self) -> int:
        return self.size - len(self._free)

    def _take_row(self) -> int:
        if self._free:
            return self._free.pop()
        if self.size == self.capacity:
            self._reserve(self.capacity * 9 // 8)
        self.size += 1
        return self.size - 1

    def _free_row(self, row: int) -> None:
        for name, blank in self.BLANK.items():
            getattr(self, name)[row] = blank
        self._free.append(row)

    def _reserve(self, capacity: int) -> None:
        for name, blank in self.BLANK.items():
            cell = np.asarray(blank)
            grown = np.full((capacity, *cell.shape), cell, dtype=cell.dtype)
            if self.capacity:
                grown[: self.capacity] = getattr(self, name)
            setattr(self, name, grown)
        self.capacity = capacity

    def arrays(self) -> Arrays:
        return {n: getattr(self, n)[: self.size] for n in self.BLANK if n not in self.UNSAVED}

    def _load(self, saved: Arrays, in_use: list[bool]) -> None:
        """Fill an empty table. A column that `saved` lacks stays blank."""
        self._reserve(max(self.capacity, len(in_use)))
        self.size = len(in_use)
        self._free = [row for row, used in enumerate(in_use) if not used]
        for name in self.BLANK.keys() & saved.keys():
            getattr(self, name)[: self.size] = saved[name]
