"""Shelly's later generations: JSON components, in notifications or each on a topic of its own."""

import re
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

from agent.formats.cache import Cache
from agent.formats.context import Context
from agent.formats.events import Event
from agent.formats.fields.confirmations import Vouches
from agent.formats.fields.heating import Control, Signal
from agent.formats.fields.units import INVALID, Meaning, Role, Sample
from agent.formats.naming import as_boolean, known
from agent.formats.routes import SKIP, TRUE_WORDS, Call, Events, Format, Presence, Route
from agent.formats.shelly.fields import (
    BATTERY,
    ELECTRIC,
    ENERGY,
    EXTERNAL_POWER,
    POWER,
    RETURNED_ENERGY,
    is_battery_model,
    numbered,
    relay_of,
)


def _phases(keys: dict[str, Meaning]) -> dict[str, Meaning]:
    return {
        f"{phase}_{key}": meaning.named(f"{meaning.field.name}.{phase}")
        for phase in "abc"
        for key, meaning in keys.items()
    }


_OUTPUT = ELECTRIC | {"apower": POWER, "act_power": POWER}
_OUTPUT |= {"aenergy": ENERGY, "ret_aenergy": RETURNED_ENERGY}
_TOTALS = {"total_act_energy": ENERGY, "total_act_ret_energy": RETURNED_ENERGY}
_OUTPUTS = ("switch", "cover", "light", "rgb", "rgbw", "cct", "rgbcct", "pm1", "em1")
_COMPONENTS = {
    "temperature": {"tC": known("temperature")},
    "humidity": {"rh": known("humidity")},
    "illuminance": {"lux": known("illuminance")},
    "voltmeter": {"voltage": known("voltage")},
    "smoke": {"alarm": known("smoke")},
    "flood": {"alarm": known("water_leak")},
    "presencezone": {"value": known("presence"), "state": known("presence")},
    "input": {"state": as_boolean("input")},
    "devicepower": {"battery": BATTERY, "external": EXTERNAL_POWER},
    "em": _phases(_OUTPUT),
    "emdata": {"total_act": ENERGY, "total_act_ret": RETURNED_ENERGY} | _phases(_TOTALS),
    "em1data": _TOTALS,
} | dict.fromkeys(_OUTPUTS, _OUTPUT)
_HEATING = {
    "thermostat": {
        "target_C": Control(Signal.SET_POINT),
        "enable": Control(Signal.MODE),
        "output": Control(Signal.CALL),
    },
    "blutrv": {"target_C": Control(Signal.SET_POINT), "pos": Control(Signal.VALVE)},
}
_PROBES = ("temperature", "humidity", "illuminance", "voltmeter")
_MEMBERS = ("total", "percent", "present")
_COMPONENT = re.compile(r"([a-z0-9]+):([0-9]{1,3})")
# On an energy meter, `temperature:0` is its own heat. Probes on an add-on count from 100.
_METER_MODEL = re.compile(r"shelly(?:pro)?3?em", re.IGNORECASE)
_METER_COMPONENTS = ("em:0", "em1:0", "emdata:0", "em1data:0")


class _Part(NamedTuple):
    """A component such as `switch:0`. `values` is None where it has been removed."""

    kind: str
    number: str
    values: dict[str, Any] | None


class ShellyGen2(Format):
    name = "shelly_gen2"
    family = "shelly"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._on_battery: Cache[str, bool] = context.new_cache(1024)
        self._meters: Cache[str, bool] = context.new_cache(1024)

    def route(self, base: str, levels: list[str]) -> Route | None:
        if len(levels) >= 2 and levels[-1] == "online":
            name = "/".join(levels[:-1])
            may_sleep = bool(self._on_battery.get(name)) or is_battery_model(name)
            return Presence(self, name, TRUE_WORDS, may_sleep=may_sleep)
        prefix = "/".join(levels[:-2])
        name = prefix.removeprefix("shellies/")
        if name and levels[-2:] == ["events", "rpc"]:
            return Call(partial(self._notification, name), self.look_up(name))
        if not name or levels[-2] != "status" or not _COMPONENT.fullmatch(levels[-1]):
            return None
        if levels[-1].partition(":")[0] not in (*_COMPONENTS, *_HEATING):
            return SKIP
        return Call(partial(self._status, name, levels[-1]), self.look_up(name))

    def _notification(self, name: str, payload: bytes, retain: bool, now: float) -> Events:
        message = self.context.parse_object(payload)
        components, model = message.get("params"), message.get("src")
        is_status = message.get("method") in ("NotifyStatus", "NotifyFullStatus")
        if not is_status or not isinstance(components, dict):
            return ()
        if isinstance(model, str) and _METER_MODEL.match(model):
            self._meters.put(name, True)
        return self._report(name, components, retain, now, "events")

    def _status(self, name: str, part: str, payload: bytes, retain: bool, now: float) -> Events:
        return self._report(name, {part: self.context.parse_object(payload)}, retain, now, "status")

    def _report(
        self, name: str, components: dict[str, Any], retain: bool, now: float, path: str
    ) -> Events:
        if "devicepower:0" in components and not self._on_battery.get(name):
            self._on_battery.put(name, True)
            self.context.forget_route(f"{name}/online")
        if any(part in components for part in _METER_COMPONENTS):
            self._meters.put(name, True)
        is_meter = bool(self._meters.get(name) or _METER_MODEL.search(name))
        parts = list(_parts(components))
        samples = _samples(parts, is_meter)
        events = self.context.report_as(name, self.speaker, samples, retain, once_at=now, path=path)
        if (device := self.look_up(name)) is None:
            return events
        unchanged = () if retain else self._unchanged(device, parts, events, now)
        return (*self._controls(device, parts, retain), *events, *unchanged)

    def _unchanged(
        self, device: str, parts: list[_Part], events: Events, now: float
    ) -> Iterator[Event]:
        """A component's message leaves out what has not changed."""
        for kind, number, _ in parts:
            if kind in _COMPONENTS:
                sender = f"{device}/{kind}:{number}"
                yield from self.context.confirmations.of(sender, events, now, _own(kind, number))

    def _controls(self, device: str, parts: list[_Part], retain: bool) -> Iterator[Event]:
        controls, states = self.context.controls, []
        for kind, number, values in parts:
            if values and kind == "switch":
                relay = relay_of(number, is_metered="apower" in values or "aenergy" in values)
                states.append((relay, values.get("output")))
            elif values and kind in _HEATING:
                settings = [(one, values.get(key)) for key, one in _HEATING[kind].items()]
                # A gateway's valves are in rooms of their own.
                heater = f"{device}/{kind}:{number}" if kind == "blutrv" else device
                yield from controls.thermostats.report(heater, settings)
        yield from controls.relays.report(device, states, retain)


def _parts(components: dict[str, Any]) -> Iterator[_Part]:
    for component, values in components.items():
        if (found := _COMPONENT.fullmatch(component)) and isinstance(values, dict | None):
            yield _Part(found[1], found[2], values)


@lru_cache(maxsize=256)
def _own(kind: str, number: str) -> Vouches:
    names = {numbered(meaning, number).field.name for meaning in _COMPONENTS[kind].values()}
    return lambda field, _: field.name in names


def _samples(parts: list[_Part], is_meter: bool) -> Iterator[Sample]:
    for kind, number, values in parts:
        for key, meaning in _COMPONENTS.get(kind, {}).items():
            if values is not None and key not in values:
                continue
            if is_meter and (kind, number) == ("temperature", "0"):
                meaning = meaning.with_role(Role.IGNORED)
            value = None if values is None else values[key]
            # A probe's null is a failed read. Any other key or component has ceased to exist.
            if value is None and (values is None or kind not in _PROBES):
                value = INVALID
            if not isinstance(value, dict):
                yield numbered(meaning, number), value
            elif member := next((one for one in _MEMBERS if one in value), None):
                yield numbered(meaning, number), value[member]
