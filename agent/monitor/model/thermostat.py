"""Which heater a thermometer answers to, and what that was asked to do.

Sharing a room is not enough: a freezer or a boiler may stand in it too, and a room that is known
only from names may be none.
"""

from math import copysign

from agent.monitor.channel import Channel
from agent.monitor.model.forecast import HEATER
from agent.monitor.model.room import Heater


def is_on_heater(channel: Channel) -> bool:
    return channel.room is not None and channel.device.id in channel.room.heaters


def thermostat_of(channel: Channel) -> Heater | None:
    """Return the heater whose set-point this thermometer should meet."""
    room, forecast = channel.room, channel.forecast
    if room is None or forecast is None or channel.field.quantity != "temperature":
        return None
    is_borne_out = is_on_heater(channel) or forecast.basis == HEATER or forecast.mates is not None
    is_its_room = is_borne_out or not room.is_guessed
    return room.thermostat if forecast.is_habitable and is_its_room else None


def was_asked_for(channel: Channel, change: float) -> bool:
    """Say whether the room has gone the way that its set-point did, and not beyond it."""
    if (thermostat := thermostat_of(channel)) is None:
        return change > 0 and _is_newly_heated(channel)
    side, tolerance = copysign(1, change), channel.prior.tolerance
    was_turned = side * (thermostat.set_point - thermostat.usual_set_point) > tolerance / 2
    # A valve's own thermometer rightly overshoots with its radiator.
    is_within = is_on_heater(channel) or side * (channel.value - thermostat.set_point) < tolerance
    return was_turned and is_within


def _is_newly_heated(channel: Channel) -> bool:
    """Say whether a heater runs whose effect on it has not been learned."""
    if channel.room is None or channel.forecast is None or channel.field.quantity != "temperature":
        return False
    return channel.forecast.basis != HEATER and channel.room.has_run
