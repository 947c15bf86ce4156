"""Shelly: bare values below `shellies/<id>/` (Gen1), or JSON components (Gen2 and later)."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from agent.formats.cache import Cache
from agent.formats.context import Context, Sample
from agent.formats.naming import Hint, as_boolean, describe
from agent.formats.quantities import Meaning
from agent.formats.routes import SKIP, TRUE_WORDS, Call, Events, Format, Presence, Route

_POWER, _VOLTAGE, _CURRENT = describe("power"), describe("voltage"), describe("current")
_WATT_HOURS = describe("energy", Hint("Wh"))
_ELECTRIC = {
    "voltage": _VOLTAGE,
    "current": _CURRENT,
    "pf": describe("power_factor"),
    "freq": describe("frequency"),
}

_GEN1_OUTPUT = {"power": _POWER, "energy": describe("energy", Hint("Wmin"))}
_GEN1 = {
    "sensor": {
        "temperature": describe("temperature"),
        "humidity": describe("humidity"),
        "lux": describe("illuminance"),
        "flood": as_boolean("water_leak"),
        "motion": as_boolean("motion"),
        "smoke": as_boolean("smoke"),
        "state": as_boolean("opening"),
    },
    "emeter": _ELECTRIC | {"power": _POWER, "total": _WATT_HOURS},
    "ext_temperature": {"": describe("ext_temperature")},
    "ext_humidity": {"": describe("ext_humidity")},
} | dict.fromkeys(("relay", "roller", "light", "white", "color"), _GEN1_OUTPUT)
_GEN1_PATH = re.compile(r"([a-z_]+)(?:/([0-9]{1,3}))?(?:/([a-z_]+))?")

_GEN2_OUTPUT = _ELECTRIC | {"apower": _POWER, "act_power": _POWER, "aenergy": _WATT_HOURS}
_GEN2 = {
    "temperature": {"tC": describe("temperature")},
    "humidity": {"rh": describe("humidity")},
    "illuminance": {"lux": describe("illuminance")},
    "voltmeter": {"voltage": _VOLTAGE},
    "smoke": {"alarm": as_boolean("smoke")},
    "flood": {"alarm": as_boolean("water_leak")},
    "em": {
        f"{phase}_{key}": meaning.named(f"{meaning.field.name}.{phase}")
        for phase in "abc"
        for key, meaning in _GEN2_OUTPUT.items()
    },
    "emdata": {"total_act": _WATT_HOURS},
    "em1data": {"total_act_energy": _WATT_HOURS},
} | dict.fromkeys(("switch", "cover", "light", "rgb", "rgbw", "pm1", "em1"), _GEN2_OUTPUT)
_COMPONENT = re.compile(r"([a-z0-9]+):([0-9]{1,3})")

_BATTERY_MODEL = re.compile(r"shelly(?:plus)?(?:ht|flood|smoke|dw|motion|button)", re.IGNORECASE)


def _numbered(meaning: Meaning, channel: str | None) -> Meaning:
    return meaning if channel in (None, "0") else meaning.named(f"{meaning.field.name}.{channel}")


class ShellyGen1(Format):
    name = "shelly_gen1"
    family = "shelly"

    def route(self, base: str, levels: list[str]) -> Route | None:
        name, path = levels[0], "/".join(levels[1:])
        found = _GEN1_PATH.fullmatch(path)
        # Later generations are often given a prefix below the same base.
        if found is None or path in ("online", "events/rpc"):
            return _presence(self, name, may_sleep=False) if path == "online" else None
        part, channel, key = found.groups()
        meaning = _GEN1.get(part, {}).get(key or "")
        return self.bare_value(name, meaning and _numbered(meaning, channel))


class ShellyGen2(Format):
    name = "shelly_gen2"
    family = "shelly"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._on_battery: Cache[str, bool] = context.new_cache(1024)

    def route(self, base: str, levels: list[str]) -> Route | None:
        if len(levels) >= 2 and levels[-1] == "online":
            name = "/".join(levels[:-1])
            return _presence(self, name, may_sleep=bool(self._on_battery.get(name)))
        prefix = "/".join(levels[:-2])
        name = prefix.removeprefix("shellies/")
        if name and levels[-2:] == ["events", "rpc"]:
            return Call(partial(self._notification, name), self.look_up(name))
        if not name or levels[-2] != "status" or not _COMPONENT.fullmatch(levels[-1]):
            return None
        if levels[-1].partition(":")[0] not in (*_GEN2, "devicepower"):
            return SKIP
        return Call(partial(self._status, name, levels[-1]), self.look_up(name))

    def _notification(self, name: str, payload: bytes, retain: bool, now: float) -> Events:
        message = self.context.parse_object(payload)
        components = message.get("params")
        is_status = message.get("method") in ("NotifyStatus", "NotifyFullStatus")
        if not is_status or not isinstance(components, dict):
            return ()
        return self._report(name, components, retain, now, "events")

    def _status(self, name: str, part: str, payload: bytes, retain: bool, now: float) -> Events:
        return self._report(name, {part: self.context.parse_object(payload)}, retain, now, "status")

    def _report(
        self, name: str, components: dict[str, Any], retain: bool, now: float, path: str
    ) -> Events:
        if "devicepower:0" in components and not self._on_battery.get(name):
            self._on_battery.put(name, True)
            self.context.forget_route(f"{name}/online")
        samples = list(_samples(components))
        if not samples or (device := self.claim(name)) is None:
            return ()
        return self.context.report_once(device, samples, retain, now, path=path)


def _presence(owner: Format, name: str, *, may_sleep: bool) -> Route:
    may_sleep = may_sleep or _BATTERY_MODEL.search(name) is not None
    return Presence(owner, name, TRUE_WORDS, may_sleep=may_sleep)


def _samples(components: dict[str, Any]) -> Iterator[Sample]:
    for component, values in components.items():
        found = _COMPONENT.fullmatch(component)
        if found is None or not isinstance(values, dict):
            continue
        for key, meaning in _GEN2.get(found[1], {}).items():
            if key not in values:
                continue
            value = values[key]
            if not isinstance(value, dict):
                yield _numbered(meaning, found[2]), value
            elif "total" in value:
                yield _numbered(meaning, found[2]), value["total"]
