"""Room-mates: the sensors in one room that have moved together.

Sharing a room is not enough, since a freezer and a radiator's valve say little of the air. A mate
predicts a sensor by their usual difference, and is asked before any other room.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from math import sqrt
from statistics import fmean, median

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.model.forecast import ROOM, Mates, Outlook
from agent.monitor.model.regression import Floats, Regression


def close_pairs(model: Regression, indices: list[int]) -> dict[int, dict[int, float]]:
    """Return each one's mates among `indices`, with the standard deviation of their difference."""
    learned = [index for index in indices if model.seconds_learned[index] >= p.TESTIFY_AFTER]
    covariance, pairs = model.covariance.item, defaultdict[int, dict[int, float]](dict)
    for one, other in combinations(learned, 2):
        total = covariance(one, one) + covariance(other, other)
        shared = 2 * covariance(one, other)
        spread = sqrt(abs(total - shared) + p.LEAST_SPREAD**2)
        if spread <= p.MATE_SPREAD and shared > p.WELL_EXPLAINED * total:
            pairs[one][other] = pairs[other][one] = spread
    return dict(pairs)


def predict_by_mates(
    pairs: dict[int, dict[int, float]],
    members: Sequence[Channel],
    anomalies: Floats,
    passing: Sequence[bool],
) -> None:
    """Turn forecasts that come from outside the room into ones from inside it."""
    outside = {i: forecast.outlook for i in pairs if (forecast := members[i].forecast) is not None}
    for index, spreads in pairs.items():
        present, forecast = [mate for mate in spreads if passing[mate]], members[index].forecast
        if not present or forecast is None:
            continue
        forecast.mates = Mates(
            [members[mate].device.id for mate in present],
            outside[index],
            median(members[mate].value - outside[mate].expected for mate in present),
            max(members[mate].changed for mate in present),
        )
        spread = members[index].prior.tolerance * fmean(spreads[mate] for mate in present)
        expected = forecast.mean + median(float(anomalies[mate]) for mate in present)
        forecast.take(Outlook(expected, spread, max(len(present), forecast.witnesses)), ROOM)


def unusual_mates(channel: Channel) -> list[str]:
    """Return the other devices in its room that show the same change."""
    alike = (c for c in _in_room_of(channel) if _anomaly(c) * _anomaly(channel) > 0)
    told = [other.device.id for other in alike if other.is_unusual]
    return sorted({*channel.vouching_mates(), *told} - {channel.device.id})


def estimated_mates(channel: Channel) -> list[Channel]:
    """Return the room-mates for which it stands in."""
    return [
        other
        for other in _in_room_of(channel)
        if other.forecast is not None
        and other.forecast.mates is not None
        and channel.device.id in other.forecast.mates.devices
        and (other.is_suspect or other.device.is_absent)
    ]


def _anomaly(channel: Channel) -> float:
    return 0.0 if channel.forecast is None else channel.value - channel.forecast.house.expected


def _in_room_of(channel: Channel) -> list[Channel]:
    if channel.group is None or channel.room is None:
        return []
    return [other for other in channel.group.members if other.room is channel.room]
