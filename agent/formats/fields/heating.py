"""Which fields tell of a thermostat or a radiator valve, and what they say."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from agent.formats.cache import Cache
from agent.formats.events import Heating
from agent.formats.fields.lexicon import words
from agent.formats.fields.units import canonical
from agent.formats.naming import split_unit, tokens_of
from agent.formats.parsing import interpret


class Signal(Enum):
    SET_POINT = auto()
    SETBACK = auto()  # the set-point of an energy-saving mode
    MODE = auto()
    DEMAND = auto()  # in per cent
    VALVE = auto()  # in per cent
    ACTION = auto()  # what it does now, as a word
    CALL = auto()  # whether it calls for heat


class Control(NamedTuple):
    """What a field says of heating. A vague one counts only on a device that is a thermostat."""

    signal: Signal
    unit: str = ""
    is_vague: bool = False


EITHER_SCALE = "°C or °F"
"""The unit of a set-point whose ecosystem does not say which. Rooms' ranges do not overlap."""

Setting = tuple[Control, object]
"""A control and the value as it was sent."""

_NAMES = {
    Control(Signal.SET_POINT): "currentheatingsetpoint occupiedheatingsetpoint heatingsetpoint "
    "heatsetpoint targettemperature targettemp temperaturetarget temptarget temperaturesetpoint "
    "setpointtemperature settemperature settemp desiredtemperature desiredtemp",
    Control(Signal.SET_POINT, is_vague=True): "setpoint target",
    Control(Signal.MODE): "systemmode hvacmode thermostatmode",
    Control(Signal.MODE, is_vague=True): "mode",
    Control(Signal.DEMAND): "piheatingdemand heatingdemand heatdemand",
    Control(Signal.VALVE): "valveposition valveopening",
    Control(Signal.VALVE, is_vague=True): "position valve",
    Control(Signal.ACTION): "runningstate hvacaction",
    Control(Signal.ACTION, is_vague=True): "action workstate",
    Control(Signal.CALL): "heating heater heatrequired",
    Control(Signal.CALL, is_vague=True): "heat valvestate",
}
_CONTROLS = {name: control for control, names in _NAMES.items() for name in names.split()}
_OUTPUTS = (Signal.DEMAND, Signal.VALVE, Signal.ACTION, Signal.CALL)  # the finest first

_OF_HEATING = words("radiator heating heater trv thermostat underfloor heizung")
_SAVING = 0.5
_HEATS = words("heat heating preheating emergency_heating auto heat_cool manual")
_COOLS = words("cool cooling precooling dry drying fan fan_only")
_WORDS = {
    Signal.MODE: dict.fromkeys(_HEATS, 1.0) | dict.fromkeys(_COOLS, -1.0) | {"setback": _SAVING},
    Signal.ACTION: dict.fromkeys(("heat", "heating", "preheating"), 1.0)
    | dict.fromkeys(("idle", "standby", "defrosting"), 0.0)
    | dict.fromkeys(_COOLS, -1.0),
    Signal.CALL: {"open": 1.0, "opened": 1.0, "close": 0.0, "closed": 0.0},
}
# Beyond these, in °C, it is a freezer's, a boiler's or a grill's, or in an unstated unit.
ROOM_SET_POINTS = (0.0, 40.0)
MAX_ZONE_LENGTH = 64


@lru_cache(maxsize=2048)
def control_of(word: str, unit: str = "") -> Control | None:
    """What a field of this name says of heating, if anything.

    >>> control_of("targetTemp_F")
    Control(signal=<Signal.SET_POINT: 1>, unit='f', is_vague=False)
    """
    name, bracketed = split_unit(word)
    tokens = tokens_of(name)
    if tokens[-1:] in (["c"], ["f"]):
        bracketed = tokens.pop()
    control = _CONTROLS.get("".join(tokens))
    return control and control._replace(unit=unit or bracketed)


def valve_named(name: str) -> Control:
    """A valve may as well water a garden, unless its name says that it heats."""
    return Control(Signal.VALVE, is_vague=_OF_HEATING.isdisjoint(tokens_of(name)))


@dataclass(slots=True)
class _Thermostat:
    """The last of each signal. A mode or an action is negative while it cools."""

    said: dict[Signal, float] = field(default_factory=dict)
    has_heated: set[Signal] = field(default_factory=set)
    zone: str = ""
    has_zones: bool = False

    def set_point(self) -> float | None:
        mode = self.said.get(Signal.MODE, 1)
        if mode <= 0:
            return -math.inf
        return self.said.get(Signal.SETBACK if mode == _SAVING else Signal.SET_POINT)

    def output(self) -> float | None:
        """Go by the finest signal that has shown heat, since some valves report 0 % for ever."""
        known = [signal for signal in _OUTPUTS if signal in self.said]
        if not known:
            return None
        if min(self.said.get(Signal.MODE, 0), self.said.get(Signal.ACTION, 0)) < 0:
            return 0.0
        return self.said[next((one for one in known if one in self.has_heated), known[0])]


class Thermostats:
    """Joins the signals of each device, which may come in messages of their own."""

    def __init__(self, known: Cache[str, _Thermostat]) -> None:
        self._known = known

    def has_set_point(self, device: str) -> bool:
        thermostat = self._known.get(device)
        return thermostat is not None and Signal.SET_POINT in thermostat.said

    def report_zone(
        self, device: str, zone: str, settings: Iterable[Setting]
    ) -> tuple[Heating, ...]:
        """A device's only zone goes by its id. Of several, each is `<device>/<zone>`."""
        zone = zone[:MAX_ZONE_LENGTH]
        whole = self._known.get(device) or self._known.put(device, _Thermostat())
        first = whole.zone = whole.zone or zone
        if whole.has_zones:
            return self.report(f"{device}/{zone}", settings)
        if zone == first:
            return self.report(device, settings)
        moved = self._known.put(f"{device}/{first}", _Thermostat(whole.said, whole.has_heated))
        self._known.put(device, _Thermostat(zone=first, has_zones=True))
        return (
            Heating(device, -math.inf, 0.0),
            Heating(f"{device}/{first}", moved.set_point(), moved.output()),
            *self.report(f"{device}/{zone}", settings),
        )

    def report(self, device: str, settings: Iterable[Setting]) -> tuple[Heating, ...]:
        read = [(one, value) for one, raw in settings if (value := _value(one, raw)) is not None]
        sure = {control.signal for control, _ in read if not control.is_vague}
        thermostat = self._known.get(device)
        if thermostat is None and sure:
            thermostat = self._known.put(device, _Thermostat())
        if thermostat is None or not read:
            return ()
        for control, value in read:
            if not (control.is_vague and control.signal in sure):
                thermostat.said[control.signal] = value
                if value > 0:
                    thermostat.has_heated.add(control.signal)
        set_point, output = thermostat.set_point(), thermostat.output()
        return () if set_point is None and output is None else (Heating(device, set_point, output),)


def _value(control: Control, raw: object) -> float | None:
    signal = control.signal
    value = interpret(raw.strip()) if isinstance(raw, str) else raw
    if isinstance(value, str):
        return _WORDS.get(signal, {}).get(value.lower())
    if not isinstance(value, int | float):
        return None
    if signal is Signal.CALL:
        return float(value) if value in (0, 1) else None
    if signal in (Signal.MODE, Signal.ACTION):
        # A numbered mode means what its maker pleases, and so does a button's `action`.
        is_word = isinstance(value, bool) and not (control.is_vague and value)
        return float(value) if is_word else None
    if isinstance(value, bool):
        return None
    if signal in (Signal.DEMAND, Signal.VALVE):
        return value / 100 if 0 <= value <= 100 else None
    unit = control.unit
    if unit == EITHER_SCALE:
        unit = "°F" if value > ROOM_SET_POINTS[1] else "°C"
    meaning = canonical("", "temperature", unit)
    degrees = meaning.convert(value) if meaning else math.nan
    return degrees if ROOM_SET_POINTS[0] <= degrees <= ROOM_SET_POINTS[1] else None
