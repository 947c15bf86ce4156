"""Heaters with their thermostats: how each warms a room, and what it says of itself."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from devices_sim.changes import Span
from devices_sim.home import HOUR

HYSTERESIS = 0.3  # °C on either side of the set-point
# A modulating valve opens fully at this shortfall (°C), and adds as much again in this time.
PROPORTIONAL_BAND, INTEGRAL_SECONDS = 2.0, 2 * HOUR
FULL_HEAT = (9.0, 15.0)  # °C that a heater would add to the room if it stayed on

Payload = dict[str, Any]


def _running_state(set_point: float, opening: float) -> Payload:
    return {"current_heating_setpoint": set_point, "running_state": "heat" if opening else "idle"}


def _demand(set_point: float, opening: float) -> Payload:
    return {"occupied_heating_setpoint": set_point, "pi_heating_demand": round(100 * opening)}


def _set_point(set_point: float, opening: float) -> Payload:
    return {"current_heating_setpoint": set_point}


def _relay(set_point: float, opening: float) -> Payload:
    return {"state": "ON" if opening else "OFF"}


class Heater(NamedTuple):
    """`says` gives its Zigbee2MQTT message. The spans are of time constants."""

    meaning: str
    says: Callable[[float, float], Payload]
    warms_hours: Span = (0.25, 0.75)
    room_hours: Span = (2.5, 8.0)
    modulates: bool = False
    is_relay: bool = False


HEATERS = {
    "radiator": Heater("a radiator that says when it is on", _running_state),
    "floor": Heater("a slow floor that says when it is on", _running_state, (2, 4), (4, 10)),
    "valve": Heater("a modulating valve that gives its demand", _demand, modulates=True),
    "no-state": Heater("a radiator that gives only its set-point", _set_point),
    "plug": Heater("an electric heater on a plug", _relay, (0.1, 0.25), is_relay=True),
}


@dataclass
class Plant:
    """A heater in its room. `added` is what it now adds to the room's recorded temperature."""

    heater: Heater
    full_heat: float
    heater_seconds: float
    room_seconds: float
    opening: float = 0.0
    added: float = 0.0
    _warmth: float = 0.0
    _integral: float = 0.0

    @classmethod
    def drawn(cls, heater: Heater, rng: np.random.Generator) -> Self:
        return cls(
            heater,
            full_heat=rng.uniform(*FULL_HEAT),
            heater_seconds=rng.uniform(*heater.warms_hours) * HOUR,
            room_seconds=rng.uniform(*heater.room_hours) * HOUR,
        )

    def advance(self, seconds: float, has_supply: bool = True) -> None:
        # A radiator gives most of its heat at a small flow, so a valve's effect is not linear.
        supply = math.sqrt(self.opening) if has_supply else 0.0
        self._warmth += (supply - self._warmth) * -math.expm1(-seconds / self.heater_seconds)
        settled = self.full_heat * self._warmth
        self.added += (settled - self.added) * -math.expm1(-seconds / self.room_seconds)

    def control(self, value: float, set_point: float, seconds: float) -> None:
        """Act on a temperature. Without one, which is NaN, the heat is off."""
        shortfall = set_point - value
        if math.isnan(value):
            self.opening = 0.0
        elif self.heater.modulates:
            self._modulate(shortfall / PROPORTIONAL_BAND, seconds)
        else:
            self.opening = float(shortfall > (-HYSTERESIS if self.opening else HYSTERESIS))

    def _modulate(self, proportional: float, seconds: float) -> None:
        self._integral = _share(self._integral + proportional * seconds / INTEGRAL_SECONDS)
        self.opening = round(_share(proportional + self._integral), 2)


def _share(value: float) -> float:
    return min(max(value, 0.0), 1.0)
