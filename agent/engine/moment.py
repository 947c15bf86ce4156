"""A point in time on both clocks: durations use the engine's, and reports the wall's."""

from typing import NamedTuple


class Moment(NamedTuple):
    """The end of a slot, on the engine's clock and as an epoch time."""

    end: float
    wall: float
