"""Declares which attributes of a dataclass are stored, and under which names.

The names are part of the state format. Renaming an attribute therefore changes no file, and
changing a name needs a migration. A new name needs none: where a file lacks it, it starts blank.

>>> @dataclasses.dataclass
... class Total:
...     gain: float = stored("largest_gain", 0.0)
>>> dump(Total(2.5))
{'largest_gain': 2.5}
"""

import dataclasses
from collections.abc import Mapping
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")


def stored(name: str, default: T) -> T:
    """Declare an attribute that holds a number, a flag or a text."""
    return dataclasses.field(default=default, metadata={"stored": name})


def stored_part(name: str, kind: type[T]) -> T:
    """Declare an attribute that holds another such dataclass."""
    return dataclasses.field(default_factory=kind, metadata={"stored": name})


@cache
def _declared(kind: type) -> list[tuple[str, str, Any]]:
    """Return (stored name, attribute, default); a part has no default."""
    return [
        (f.metadata["stored"], f.name, f.default) for f in dataclasses.fields(kind) if f.metadata
    ]


@cache
def _layout(kind: type) -> tuple[dict[str, str], dict[str, str]]:
    """Return the attributes by stored name: those that hold values, and those that hold parts."""
    declared = _declared(kind)
    parts = {name: key for name, key, default in declared if default is dataclasses.MISSING}
    return {name: key for name, key, _ in declared if name not in parts}, parts


def dump(record: object) -> dict[str, Any]:
    kind: type = type(record)
    values, parts = _layout(kind)
    saved = {}
    for name, key in values.items():
        saved[name] = getattr(record, key)
    for name, key in parts.items():
        saved[name] = dump(getattr(record, key))
    return saved


def load(record: T, saved: Mapping[str, Any]) -> T:
    """Fill a record. What `saved` lacks stays as it is; a value of another type is an error."""
    kind: type = type(record)
    for name, key, default in _declared(kind):
        if name not in saved:
            continue
        if default is dataclasses.MISSING:
            load(getattr(record, key), saved[name])
        else:
            setattr(record, key, type(default)(saved[name]))
    return record
