"""How a publication becomes bytes, and which filters a subscription needs."""

from collections.abc import Iterable
from typing import Any

import msgspec

_encode = msgspec.json.Encoder().encode


def encode(payload: Any) -> bytes:
    """None is the empty payload, a string goes as it is, and the rest as JSON without NaN."""
    if payload is None:
        return b""
    return payload.encode() if isinstance(payload, str) else _encode(payload)


def covers(wide: str, narrow: str) -> bool:
    """Say whether every topic that the filter `narrow` matches is matched by `wide`.

    >>> covers("#", "a/+"), covers("a/+/c", "a/b/c"), covers("a/+", "a/#")
    (True, True, False)
    """
    inner = narrow.split("/")
    outer = wide.split("/")
    for index, level in enumerate(outer):
        if level == "#":
            return True
        if index >= len(inner) or inner[index] == "#" or level not in ("+", inner[index]):
            return False
    return len(outer) == len(inner)


def drop_covered(filters: Iterable[str]) -> list[str]:
    """Drop each filter that another covers, since brokers may deliver once for each match."""
    unique = list(dict.fromkeys(filters))
    return [f for f in unique if not any(other != f and covers(other, f) for other in unique)]
