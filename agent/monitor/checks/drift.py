"""Drift: a reading that moves smoothly away from what the other rooms predict is unusual.

That is a drifting sensor or a changed room, and values cannot say which. So it is told, and never
fails. Only peers that predict the sensor count, unless its room has always been steady. It must
have moved itself, so that liars and heated rooms cannot frame one that stayed where it was. A
change that the room's thermostat asked for is no news, and nor is a return to the level before the
last one that was adopted.

Reference: IOOS QARTOD, the neighbor test; and the spatial regression test of Hubbard and others,
Journal of Atmospheric and Oceanic Technology 22, 2005.
"""

from dataclasses import dataclass
from math import copysign, exp, isnan

from agent.monitor import parameters as p
from agent.monitor.arithmetic import clamp
from agent.monitor.channel import Channel
from agent.monitor.check import SLIGHT
from agent.monitor.checks.excursion import Excursion
from agent.monitor.model.forecast import HEATER, Forecast
from agent.monitor.model.mates import estimated_mates, unusual_mates
from agent.monitor.model.thermostat import thermostat_of, was_asked_for
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.stored import stored
from agent.vocabulary import DAY, Field
from agent.wording import duration

_FADE_PER_TICK = exp(-p.TICK / p.HABIT_MEMORY)
# In tolerances. Under any limit so little sets no excursion off, so none need be worked out.
_NEGLIGIBLE = p.DRIFT_FLOOR * p.RETURN_SHARE / 2


@dataclass(slots=True)
class Drift(Excursion):
    name = "drift"
    setting = Check.DRIFT

    creep: float = stored("creep", 0.0)  # its own slow movement in the last hours, in tolerances
    adopted: float = stored("adopted", 0.0)  # the recent changes of level that became normal

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return prior.tolerance > 0

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        if not gap <= channel.outage:
            self.creep = 0.0
            return
        # A fast sensor's last digit moves in steps, however slowly the truth does.
        fastest = p.CREEP_RATE * (gap if gap > p.TICK else p.TICK)
        step = clamp((value - channel.value) / channel.prior.tolerance, -fastest, fastest)
        self.creep += step - self.creep * (gap / p.CREEP_MEMORY if gap < p.CREEP_MEMORY else 1.0)

    def review(self, channel: Channel) -> None:
        forecast, tolerance = channel.forecast, channel.prior.tolerance
        if forecast is None:
            return
        self.adopted *= _FADE_PER_TICK
        house = forecast.house
        residual = channel.value - house.expected
        if self.unusual and isnan(residual):
            residual = channel.value - self.origin  # its model has started afresh
        is_unwitnessed = house.witnesses < p.LEAST_WITNESSES and not (
            self.area or _is_steady_room(channel, forecast)
        )
        is_off = abs(channel.value) < channel.prior.off_below
        if is_unwitnessed or is_off or isnan(residual):
            self.forget()
            return
        if channel.is_suspect:
            if channel.is_faulty:
                self.forget()
            return
        unit = channel.limit_factor * tolerance
        if not (self.area or self.unusual) and abs(residual) < _NEGLIGIBLE * unit:
            self.rest(channel)
            return
        own_part = self._own_part(channel, forecast, residual) / unit
        spreads = clamp(p.DRIFT_SPREADS * house.spread / tolerance, p.DRIFT_FLOOR, 1.0)
        # After an accepted change, it is news again once it has gone as far again.
        accepted = copysign(1, residual) * self.adopted / tolerance
        departure = own_part / max(channel.uncertainty * spreads, accepted)
        has_lasted = self.accumulate(channel, departure, p.UNUSUAL_AREA)
        # A room is not full of people for longer than a day.
        may_be_people = channel.prior.follows_people and residual > 0 and self.seconds < DAY
        if has_lasted and not may_be_people:
            self.convict(channel)
        elif not self.flag and self._is_slight_evidence(channel, residual):
            self.flag = SLIGHT

    def _is_slight_evidence(self, channel: Channel, residual: float) -> bool:
        # Less than this is never enough, so the evidence seldom has to be worked out.
        least = p.SLIGHT_EVIDENCE * p.CROWD_DRIFT * channel.limit_factor
        if abs(self.creep) < least or abs(residual) < least * channel.prior.tolerance:
            return False
        return abs(self.evidence(channel)) >= p.SLIGHT_EVIDENCE

    def _own_part(self, channel: Channel, forecast: Forecast, residual: float) -> float:
        """Return as much of the residual as its own movement, or its heater's work, can explain."""
        if self.unusual or forecast.basis == HEATER:
            return residual
        own_move = (channel.value - forecast.mean) * copysign(1, residual)
        own_part = copysign(clamp(2 * own_move, 0.0, abs(residual)), residual)
        return _beyond_house(channel, forecast, own_part)

    def convict(self, channel: Channel) -> None:
        residual = self._residual(channel)
        is_return = abs(residual + self.adopted) < abs(self.adopted)
        if is_return or was_asked_for(channel, residual):
            # A sensor's repair cannot undo what a thermostat asked for.
            self._take_level(channel, may_be_mended=is_return and bool(channel.adopted_shift))
        else:
            self.flag, self.unusual = SLIGHT, True
            self.area = self.area or copysign(p.TICK, residual)

    def accept(self, channel: Channel) -> None:
        self._take_level(channel, may_be_mended=True)

    def _take_level(self, channel: Channel, may_be_mended: bool) -> None:
        if self.unusual or self.area:
            residual = self._residual(channel)
            self.adopted += residual
            for member in (channel, *estimated_mates(channel)):
                member.shift_level(residual)
            if may_be_mended:
                channel.adopted_shift += residual
        self.end()

    def undo_adoption(self) -> None:
        self.adopted = 0.0
        self.forget()

    @staticmethod
    def _residual(channel: Channel) -> float:
        forecast = channel.forecast
        residual = 0.0 if forecast is None else channel.value - forecast.house.expected
        return 0.0 if isnan(residual) else residual

    def explain(self, channel: Channel) -> str:
        if move := self.describe_move(channel):
            return f"{move}, and the other rooms have not"
        residual = self._residual(channel)
        side = "higher" if residual > 0 else "lower"
        return (
            f"reads {channel.amount(channel.value, digits=3)}, {channel.difference(residual)} "
            f"{side} than the other rooms suggest, after {duration(self.seconds)}"
        )

    def advise(self, channel: Channel) -> str:
        rising = self.area > 0
        match channel.field.quantity:
            case "temperature" if rising and (thermostat := thermostat_of(channel)):
                told = channel.amount(thermostat.set_point, digits=3)
                cause = f"Its heating is set to {told}, so check for a stuck valve"
            case "temperature":
                cause = "Check its heating" if rising else "Check its heating and windows"
            case "humidity" if rising:
                cause = "Check for a leak or damp"
            case _:
                cause = "Check the room"
        if companions := self.companions(channel):
            return f"{cause}: the same shows on {channel.wording.names(companions)}."
        return f"{cause}, or the sensor."

    def companions(self, channel: Channel) -> list[str]:
        return unusual_mates(channel)

    def evidence(self, channel: Channel) -> float:
        """Return the part of the residual that it has crept by.

        Warmth lowers the relative humidity, so on a device with both, heating and sunshine cancel.
        """
        residual, tolerance = self._residual(channel), channel.prior.tolerance
        if channel.forecast is None or not residual * self.creep > 0:
            return 0.0
        residual = _beyond_house(channel, channel.forecast, residual)
        crept = min(residual / tolerance, self.creep, key=abs)
        spread = channel.forecast.house.spread / tolerance
        needed = max(p.CROWD_DRIFT, p.DRIFT_SPREADS * spread)
        return crept / (channel.limit_factor * channel.uncertainty * needed)


def _beyond_house(channel: Channel, forecast: Forecast, residual: float) -> float:
    """Leave out what most rooms did. A regression follows only part of a holiday's cooling."""
    side = copysign(1, residual)
    if side * forecast.house_anomaly <= channel.prior.tolerance:
        return residual
    beyond = side * (channel.value - forecast.mean - forecast.house_anomaly)
    return side * clamp(beyond, 0.0, abs(residual))


def _is_steady_room(channel: Channel, forecast: Forecast) -> bool:
    """Peers cannot predict a room that hardly moves, such as a cellar, but its own past does."""
    quantity, group = channel.field.quantity, channel.group
    is_air = quantity == "humidity" or (quantity == "temperature" and forecast.is_habitable)
    is_steady = p.DRIFT_SPREADS * forecast.swing < p.DRIFT_FLOOR * channel.prior.tolerance
    has_peers = group is not None and len(group.members) > p.LEAST_WITNESSES
    return is_air and is_steady and has_peers and channel.age >= p.MATURE_SECONDS
