"""The words that every layer shares."""

from enum import IntEnum, StrEnum
from typing import NamedTuple

MINUTE, HOUR, DAY = 60.0, 3600.0, 86_400.0


class Verdict(IntEnum):
    """What a monitor says of one input, ordered so that `max` picks the worst."""

    OK = 1
    UNDECIDED = 2
    COMPROMISED = 3

    @property
    def word(self) -> str:
        return self.name.lower()


class Kind(StrEnum):
    """How a quantity behaves over time."""

    LEVEL = "level"
    COUNTER = "counter"
    BOOLEAN = "boolean"


class Certainty(IntEnum):
    """How sure a field's quantity and unit are, ordered so that `max` picks the surest."""

    GUESSED = 1  # from a word in its name
    KNOWN = 2  # what that name always means in that format
    DECLARED = 3  # by the device, its gateway or the user


class Field(NamedTuple):
    """One measurement of a device.

    `name` is unique within the device (`temperature`, `power.1`). `quantity` and `unit` are
    canonical where the measurement is recognised; otherwise the quantity is the sender's own
    word in lower case and the unit is the sender's, or empty.
    """

    name: str
    quantity: str
    unit: str = ""
    kind: Kind = Kind.LEVEL

    @property
    def measurand(self) -> tuple[str, str, Kind]:
        """Return what it measures. Only fields that agree in this can be compared."""
        return self.quantity, self.unit, self.kind
