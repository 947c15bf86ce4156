"""Heating: a room that is colder than it is told to be, and is not warming up, is unusual.

It needs no other room, so it also tells of a boiler that fails the whole house. A valve is often
set to more than it ever gets, so the room must also be colder than is usual for such a set-point.
"""

from dataclasses import dataclass
from math import isnan, nan

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.checks.excursion import Excursion
from agent.monitor.model.mates import unusual_mates
from agent.monitor.model.thermostat import thermostat_of
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.stored import stored
from agent.vocabulary import HOUR, Field

COMFORTABLE = 20.0  # °C; a valve that is turned beyond this is only being opened fully


@dataclass(slots=True)
class Heating(Excursion):
    name = "heating"
    setting = Check.DRIFT

    recent: float = stored("recent", nan)  # the mean reading of about the last hour
    is_accepted: bool = stored("is_accepted", False)  # until the room is warm again

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return field.quantity == "temperature"

    def review(self, channel: Channel) -> None:
        thermostat, forecast = thermostat_of(channel), channel.forecast
        if thermostat is None or forecast is None or isnan(forecast.expected) or channel.is_suspect:
            if self.flag and (thermostat is None or channel.is_faulty):
                self.forget()
            return
        value, tolerance = channel.value, channel.prior.tolerance
        warming = value - self.recent
        self.recent = value if isnan(warming) else self.recent + p.TICK / HOUR * warming
        raised = max(thermostat.set_point - thermostat.usual_set_point, 0.0)
        target = min(thermostat.set_point, forecast.mean + raised, max(forecast.mean, COMFORTABLE))
        shortfall = max(target - value, 0.0) / (channel.limit_factor * tolerance)
        self.is_accepted &= shortfall > 0
        if self.is_accepted or (warming > p.LEAST_WARMING * tolerance and not self.unusual):
            shortfall = 0.0
        if self.accumulate(channel, -shortfall, p.SHORTFALL_AREA):
            self.unusual = True

    def accept(self, channel: Channel) -> None:
        self.is_accepted = True
        self.end()

    def explain(self, channel: Channel) -> str:
        thermostat = thermostat_of(channel)
        told = nan if thermostat is None else thermostat.set_point
        state = self.describe_move(channel) or f"stays at {channel.amount(channel.value, digits=3)}"
        return f"{state}, although its heating is set to {channel.amount(told, digits=3)}"

    def advise(self, channel: Channel) -> str:
        if channel.room is not None and channel.room.output == 0:
            return "The heater says that it is idle. Check it, and the windows."
        return "The heating is not doing what it is told. Check it, and the windows."

    def companions(self, channel: Channel) -> list[str]:
        return unusual_mates(channel)
