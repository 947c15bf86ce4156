"""A bounded mapping in which newcomers cannot push out established entries."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Generic, TypeVar

K = TypeVar("K")
V = TypeVar("V")

_GUESTS = 256


class Cache(Generic[K, V]):
    """Holds entries up to a total weight, first come, first kept.

    Once it is full, newcomers share a few guest places. `age` then makes room by dropping what
    was not used since the call before, so devices that are long gone do not keep their places.
    """

    __slots__ = ("_capacity", "_guests", "_heavy", "_idle", "_load", "active")

    def __init__(self, capacity: int) -> None:
        self.active: dict[K, V] = {}
        """Never rebound, so a hot path may look here before it calls `get`."""
        self._idle: dict[K, V] = {}
        self._guests: dict[K, V] = {}
        self._heavy: dict[K, int] = {}
        self._capacity = capacity
        self._load = 0

    @property
    def full(self) -> bool:
        return self._load >= self._capacity

    def get(self, key: K) -> V | None:
        value = self.active.get(key)
        if value is not None:
            return value
        if key in self._idle:
            value = self.active[key] = self._idle.pop(key)
            return value
        return self._guests.get(key)

    def put(self, key: K, value: V, weight: int = 1) -> V:
        self.discard(key)
        if self.full:
            if len(self._guests) >= _GUESTS:
                del self._guests[next(iter(self._guests))]
            self._guests[key] = value
        else:
            self.active[key] = value
            self._load += weight
            if weight != 1:
                self._heavy[key] = weight
        return value

    def discard(self, key: K) -> None:
        self._guests.pop(key, None)
        for table in (self.active, self._idle):
            if key in table:
                del table[key]
                self._load -= self._heavy.pop(key, 1)

    def __iter__(self) -> Iterator[K]:
        return chain(self.active, self._idle, self._guests)

    def where(self, wanted: Callable[[V], bool]) -> list[K]:
        tables = (self.active, self._idle, self._guests)
        return [key for table in tables for key, value in table.items() if wanted(value)]

    def age(self) -> None:
        for key in list(self._idle):
            self.discard(key)
        self._idle.update(self.active)
        self.active.clear()

    def values(self) -> Iterator[V]:
        return (value for _, value in self.items())

    def items(self) -> Iterator[tuple[K, V]]:
        """The established entries."""
        yield from self._idle.items()
        yield from self.active.items()
