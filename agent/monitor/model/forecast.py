"""What the model expects of one channel.

The checks, the reasons, the chart and the estimate all read this one expectation, so they agree.
It rests on the best that there is: room-mates, then the room's heater with the other rooms, then
the other rooms alone.
"""

from dataclasses import dataclass
from math import inf, isnan, nan
from typing import NamedTuple

from agent.monitor import parameters as p
from agent.stored import stored

ROOM, HEATER, PEERS = "room", "heater", "peers"


class Outlook(NamedTuple):
    """An expected value, its standard error, and how many witnesses stand behind it."""

    expected: float
    spread: float
    witnesses: int


class Mates(NamedTuple):
    """The sound sensors in a channel's room that move with it.

    `house` is what the channel should read without their word, and `departure` how far they are
    from the same. `changed` is when any of them last showed that it can still move.
    """

    devices: list[str]
    house: Outlook
    departure: float
    changed: float


@dataclass(slots=True)
class Forecast:
    """`expected` is NaN while there is no basis. `spread` is its standard error, and `margin` the
    half-width of its 95 % band.

    `witnesses` counts the trusted peers present, and is 0 unless they really predict the channel.
    `residual` is how far the last good reading lay from `expected`, and fades.
    """

    expected: float = stored("expected", nan)
    spread: float = stored("spread", nan)
    margin: float = stored("margin", nan)
    basis: str = stored("basis", PEERS)
    mean: float = stored("mean", nan)
    swing: float = stored("swing", 0.0)  # the standard deviation of the readings themselves
    house_anomaly: float = stored("house_anomaly", 0.0)  # the sound peers' median, from their means
    witnesses: int = stored("witnesses", 0)
    lowest: float = stored("lowest", -inf)  # that the home's sound sensors make possible
    highest: float = stored("highest", inf)
    residual: float = stored("residual", 0.0)
    former_mean: float = stored("former_mean", nan)  # in a history, while it is settling
    ticks_settled: int = stored("ticks_settled", 0)
    is_compared: bool = stored("is_compared", False)  # with the level that the history expects
    mates: Mates | None = None

    def take(self, outlook: Outlook, basis: str) -> None:
        self.expected, self.spread, self.witnesses = outlook
        self.margin, self.basis = p.BAND_SPREADS * outlook.spread, basis

    def shift(self, amount: float) -> None:
        self.expected += amount
        self.mean += amount
        self.residual = 0.0
        if (mates := self.mates) is not None:
            house = mates.house._replace(expected=mates.house.expected + amount)
            self.mates = mates._replace(house=house)

    @property
    def is_habitable(self) -> bool:
        """Say whether a thermometer's mean is that of a room, and not of a freezer or a boiler."""
        low, high = p.HABITABLE
        return low < self.mean < high

    @property
    def usual(self) -> float:
        """Return where a reading belongs, as far as that is known."""
        return self.mean if isnan(self.expected) else self.expected

    @property
    def estimate(self) -> float:
        """Return the best guess at the truth, for when the reading cannot be used."""
        return self.expected + self.residual

    @property
    def outlook(self) -> Outlook:
        return Outlook(self.expected, self.spread, self.witnesses)

    @property
    def house(self) -> "Outlook | Forecast":
        """Return what the world outside its room says that it should read."""
        return self if self.mates is None else self.mates.house
