"""A point in time on both clocks.

Durations use the engine's clock and only reports use the wall's, because a hub without a battery
clock may leap by years when it finds the network.
"""

from typing import NamedTuple


class Moment(NamedTuple):
    """The end of a slot, on the engine's clock and as an epoch time."""

    end: float
    wall: float
