"""Format 1 kept a numpy array for each fact, with a row for each device or channel."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

Record = dict[str, Any]
Arrays = Mapping[str, NDArray[Any]]

UNHEARD, OK, UNDECIDED, COMPROMISED = range(4)
DAY = 86_400.0


class Row:
    """One row of the columns whose names begin with `prefix`."""

    def __init__(self, arrays: Arrays, prefix: str, index: int) -> None:
        self._arrays = arrays
        self._prefix = prefix
        self._index = index

    def __getitem__(self, name: str) -> Any:
        return self._arrays[self._prefix + name][self._index].tolist()

    def has(self, name: str) -> bool:
        return self._index < len(self._arrays.get(self._prefix + name, ()))
