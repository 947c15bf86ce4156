"""Recognises a reading that is the truth in the wrong unit or with a slipped decimal point.

Such a level is steady and behaves well, so without this it would be adopted in the end.
"""

from statistics import median

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.vocabulary import Certainty

FREEZING = 32.0  # °F
_FACTORS = {"a hundredth": 0.01, "a tenth": 0.1, "ten times": 10.0, "a hundred times": 100.0}


def fahrenheit(celsius: float) -> float:
    return celsius * 9 / 5 + FREEZING


def slip_between(truth: float, reading: float, quantity: str) -> str | None:
    """Name the mistake that would turn `truth` into `reading`.

    >>> [slip_between(19.5, reading, "temperature") for reading in (2.0, 67.0, 12.0)]
    ['a tenth', 'the °F figure', None]
    """
    candidates = {name: factor * truth for name, factor in _FACTORS.items()}
    figure = fahrenheit(truth)
    if quantity == "temperature" and abs(reading - figure) < p.FAHRENHEIT_SLIP * abs(
        figure - truth
    ):
        return "the °F figure"
    close = (
        n for n, value in candidates.items() if abs(reading - value) < p.UNIT_SLIP * abs(value)
    )
    return next(close, None)


def has_always_read_fahrenheit(channel: Channel) -> bool:
    """Say whether a thermometer moves with its peers, at the °F figure of their level."""
    forecast = channel.forecast
    if channel.field.quantity != "temperature" or forecast is None or not forecast.mean > FREEZING:
        return False
    if channel.group is None or channel.certainty is Certainty.DECLARED:
        return False
    peers = channel.peer_channels()
    levels = [peer.forecast.mean for peer in peers if peer.forecast is not None]
    reach = p.ROOMS_APART * channel.prior.tolerance
    return bool(levels) and abs(forecast.mean - fahrenheit(median(levels))) < reach
