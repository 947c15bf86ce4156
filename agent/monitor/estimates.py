"""What stands in for a reading that cannot be used: the best that is left.

First comes the sensor itself less a known offset, since that still answers to the room. Then comes
the forecast, if it has predicted the sensor well. Either is kept within what the home's sound
sensors make possible.
"""

from math import isnan
from typing import NamedTuple

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, SUSPECT
from agent.monitor.checks.noise import Noise
from agent.monitor.checks.switched_off import SwitchedOff
from agent.monitor.model.forecast import HEATER, PEERS, ROOM


class Estimate(NamedTuple):
    """It is `open_loop` where its room has a heater whose work it would not show."""

    value: float
    margin: float
    basis: str
    open_loop: bool = False


def estimate_of(channel: Channel, now: float) -> Estimate | None:
    estimate = _corrected(channel, now) or _forecast(channel, now)
    if estimate is None:
        return None
    low, high = channel.prior.low, channel.prior.high
    if (forecast := channel.forecast) is not None:
        low, high = max(low, forecast.lowest), min(high, forecast.highest)
    value = min(max(estimate.value, low), high)
    margin, decimals = estimate.margin + abs(value - estimate.value), channel.prior.decimals
    return estimate._replace(value=round(value, decimals), margin=round(margin, decimals))


def has_estimate(channel: Channel) -> bool:
    """Say whether the peers that are present have earned the right to stand in."""
    forecast = channel.forecast
    if forecast is None or not forecast.witnesses:
        return False
    if forecast.basis != ROOM and channel.has_departed:
        return False  # its room had changed, and they did not show it
    # A thermostat is better off with a rough value that answers to its heater than with none.
    allowed = p.TESTIFY_SPREAD if forecast.basis == HEATER else p.ESTIMATE_SPREAD
    return forecast.spread <= allowed * channel.prior.tolerance


def is_heated(channel: Channel) -> bool:
    room = channel.room
    return room is not None and bool(room.heaters) and channel.field.quantity == "temperature"


def _corrected(channel: Channel, now: float) -> Estimate | None:
    objecting = [check for check in channel.checks if check.flag >= SUSPECT]
    device = channel.device
    if not objecting or device.condemned or device.is_absent or channel.has_lapsed(now):
        return None
    # A plug that is off draws nothing, whatever else is wrong with its meter.
    objecting = [check for check in objecting if isinstance(check, SwitchedOff)] or objecting
    if any(isinstance(check, Noise) for check in objecting):
        # A spike is a step that is still being watched, and says nothing new.
        objecting = [check for check in objecting if check.flag is FAIL]
        if len(objecting) > 1:
            return None
    values = [check.corrected(channel) for check in objecting]
    if any(map(isnan, values)) or channel.is_at_rail or channel.raw != channel.value:
        return None
    # The offset was measured against one earlier reading, or against the forecast.
    margin = channel.prior.tolerance / 2
    if channel.forecast is not None and has_estimate(channel):
        margin = channel.forecast.margin
    return Estimate(values[-1], margin, objecting[-1].basis)


def _forecast(channel: Channel, now: float) -> Estimate | None:
    forecast = channel.forecast
    if forecast is None or not has_estimate(channel):
        return None
    if forecast.basis in (PEERS, HEATER) and now - channel.good_at > p.ESTIMATE_SECONDS:
        return None
    open_loop = forecast.basis == PEERS and is_heated(channel)
    return Estimate(forecast.estimate, forecast.margin, forecast.basis, open_loop)
