"""Shelly's first generation: bare values below `shellies/<id>/`, and JSON from a few models."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from agent.formats.cache import Cache
from agent.formats.context import Context
from agent.formats.discovery.selections import MISSING, JsonPath, follow
from agent.formats.fields.heating import Control, Setting, Signal
from agent.formats.fields.units import Meaning, Sample
from agent.formats.naming import Hint, as_boolean, classify, known
from agent.formats.parsing import opens_json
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

_OUTPUT = {"power": POWER, "energy": known("energy", unit="Wmin")}
_GAS = {"none": False, "test": False, "mild": True, "heavy": True}
_BARE = {
    "sensor": {
        "temperature": known("temperature"),
        "humidity": known("humidity"),
        "lux": known("illuminance"),
        "flood": known("water_leak"),
        "motion": known("motion"),
        "smoke": known("smoke"),
        "state": known("opening"),
        "concentration": known("concentration", unit="ppm"),
        "vibration": as_boolean("vibration").with_states({-1: False}),  # -1 while turned off
        "battery": BATTERY,
        "ext_power": EXTERNAL_POWER,
        "charger": EXTERNAL_POWER,
    },
    "emeter": ELECTRIC | {"power": POWER, "total": ENERGY, "total_returned": RETURNED_ENERGY},
    "ext_temperature": {"": known("ext_temperature", "temperature")},
    "ext_humidity": {"": known("ext_humidity", "humidity")},
    "ext_switch": {"": as_boolean("ext_switch")},
    "input": {"": as_boolean("input")},
    "voltage": {"": known("voltage")},
    "adc": {"": known("adc", "voltage")},
} | dict.fromkeys(("relay", "roller", "light", "white", "color"), _OUTPUT)
_PATH = re.compile(r"([a-z_]+)(?:/([0-9]{1,3}))?(?:/([a-z_]+))?")

# The motion sensors and the valve send JSON. In a relay's `info`, `tmp` is its own heat.
_IN_JSON: dict[str, dict[JsonPath, Meaning]] = {
    "status": {
        ("motion",): known("motion"),
        ("lux",): known("illuminance"),
        ("bat",): BATTERY,
    },
    "info": {("bat", "value"): BATTERY, ("charger",): EXTERNAL_POWER},
}
_THERMOMETER: dict[str, JsonPath] = {"status": ("tmp",), "info": ("thermostats", 0, "tmp")}


class ShellyGen1(Format):
    name = "shelly_gen1"
    family = "shelly"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._metered: Cache[tuple[str, str], bool] = context.new_cache(1024)

    def route(self, base: str, levels: list[str]) -> Route | None:
        name, path = levels[0], "/".join(levels[1:])
        if path == "online":
            return Presence(self, name, TRUE_WORDS, may_sleep=is_battery_model(name))
        found = _PATH.fullmatch(path)
        # Later generations are often given a prefix below the same base.
        if found is None or path == "events/rpc":
            return None
        thermometer = f"{base}/{name}/sensor/temperature"
        if path in _IN_JSON:
            return Call(partial(self._document, name, path, thermometer), self.look_up(name))
        if path == "sensor/gas":
            return Call(partial(self._gas, name), self.look_up(name))
        part, channel, key = found.groups()
        if (part, key) == ("relay", None) and channel:
            return Call(partial(self._relay, name, channel))
        if (part, key) == ("relay", "power") and channel:
            self._metered.put((name, channel), True)
        meaning = _BARE.get(part, {}).get(key or "")
        if path == "sensor/temperature" and (unit := self.context.catalogue.hint(thermometer).unit):
            meaning = classify("temperature", Hint(unit))
        return self.bare_value(name, numbered(meaning, channel)) if meaning else SKIP

    def _relay(self, name: str, channel: str, payload: bytes, retain: bool, now: float) -> Events:
        relay = relay_of(channel, is_metered=bool(self._metered.get((name, channel))))
        state = payload.strip().decode(errors="replace")
        return self.report_control(name, relay, "off" if state == "overpower" else state, retain)

    def _gas(self, name: str, payload: bytes, retain: bool, now: float) -> Events:
        """While it warms up, the sensor says `unknown`, which is no failure."""
        alarm = _GAS.get(payload.strip().decode(errors="replace"))
        return () if alarm is None else self.report(name, [(known("gas"), alarm)], retain)

    def _document(
        self, name: str, leaf: str, thermometer: str, payload: bytes, retain: bool, now: float
    ) -> Events:
        if not opens_json(payload):
            return ()
        document = self.context.parse_object(payload)
        if (unit := follow(document, ("tmp", "units"))) in ("C", "F"):
            # The bare topic follows the unit that is set on the device, and does not name it.
            self.context.catalogue.amend(thermometer, unit=unit)
        samples: list[Sample] = [
            (meaning, value)
            for path, meaning in _IN_JSON[leaf].items()
            if (value := follow(document, path)) is not MISSING
        ]
        heat = follow(document, _THERMOMETER[leaf])
        if isinstance(heat, dict) and "value" in heat:
            meaning = classify("temperature", Hint("F" if heat.get("units") == "F" else "C"))
            samples.append((meaning, None if heat.get("is_valid") is False else heat["value"]))
        events = self.context.report_as(name, self.speaker, samples, retain, once_at=now, path=leaf)
        valve = follow(document, _THERMOMETER[leaf][:-1])
        if isinstance(valve, dict) and (device := self.look_up(name)):
            return (*self.context.controls.thermostats.report(device, _settings(valve)), *events)
        return events


def _settings(valve: dict[str, Any]) -> Iterator[Setting]:
    """A radiator valve's target is not `enabled` while its position is set by hand."""
    if isinstance(target := valve.get("target_t"), dict):
        unit = "F" if target.get("units") == "F" else "C"
        yield Control(Signal.SET_POINT, unit), target.get("value")
        yield Control(Signal.MODE), target.get("enabled")
        yield Control(Signal.VALVE), valve.get("pos")
