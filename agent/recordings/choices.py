"""What the user says about a file that the file itself leaves open."""

from collections.abc import Mapping
from datetime import tzinfo
from typing import Literal, NamedTuple

DateOrder = Literal["dmy", "mdy"]
Decimal = Literal["point", "comma"]

MAX_SIZE = 200
"""Megabytes of text in a table or a log. These are held in memory, which a Pi has little of."""


class Choices(NamedTuple):
    date_order: DateOrder | None
    decimal: Decimal | None
    zone: tzinfo | None
    units: Mapping[str, str]
    """Units by device or field; a key may be a shell pattern."""
    columns: Mapping[str, str]
    """New headings by old ones; an empty one leaves the column out."""
    max_size: float = MAX_SIZE
