"""Tasmota: `tele/<name>/SENSOR` holds one object for each chip; the levels may be reordered."""

import re
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

from agent.formats.cache import Cache
from agent.formats.context import Context, Sample
from agent.formats.events import Alive, Availability, Event, GatewayStatus
from agent.formats.naming import Hint, as_boolean, describe, measurement
from agent.formats.quantities import Meaning
from agent.formats.routes import ONLINE_WORDS, SKIP, Call, Events, Format, Route

_READINGS = {("tele", "SENSOR"), ("stat", "STATUS10"), ("stat", "STATUS8")}
_ENERGY = {
    "Total": describe("energy"),
    "Power": describe("power"),
    "Voltage": describe("voltage"),
    "Current": describe("current"),
    "Factor": describe("power_factor"),
    "Frequency": describe("frequency"),
}
# `Power` is absent: from a Zigbee device it means on or off.
_ZIGBEE = {
    "Temperature": describe("temperature"),
    "LocalTemperature": describe("local_temperature"),
    "Humidity": describe("humidity"),
    "Pressure": describe("pressure"),
    "Illuminance": describe("illuminance"),
    "CO2": describe("co2"),
    "ActivePower": describe("power"),
    "RMSVoltage": describe("voltage"),
    "Occupancy": as_boolean("occupancy"),
    "Water": as_boolean("water_leak"),
}
_NO_SENSOR = re.compile(r"ESP32.*|Global|Shutter[0-9]*|Thermostat[0-9]*|PID|Timer[0-9]*|Zb.*")
_DERIVED = re.compile(r"DewPoint|HeatIndex|AbsoluteHumidity|SeaPressure|Address|(?:CF|PB)[0-9.]+")
_POSITION = re.compile(r"[-_][0-9]+$")


class Tasmota(Format):
    name = "tasmota"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._zigbee_bridges: Cache[str, bool] = context.new_cache(256)

    def route(self, base: str, levels: list[str]) -> Route | None:
        *path, leaf = levels
        prefix = next((level for level in path if level in ("tele", "stat", "cmnd")), None)
        if prefix is None or len(path) < 2:
            return None
        path.remove(prefix)
        name = "/".join(path)
        if (prefix, leaf) in _READINGS:
            return Call(partial(self._sensors, name), self.claim(name))
        if (prefix, leaf) == ("tele", "LWT"):
            return Call(partial(self._last_will, name))
        if (prefix, leaf) == ("tele", "STATE"):
            return Call(partial(self._heartbeat, name))
        return SKIP if prefix == "cmnd" or leaf.isupper() else None

    def _last_will(self, name: str, payload: bytes, retain: bool, now: float) -> Events:
        online = ONLINE_WORDS.get(payload.strip().lower())
        events: list[Event] = []
        if online is not None and (device := self.look_up(name)):
            events.append(Availability(device, online))
        if online is not None and self._zigbee_bridges.get(name):
            events.append(GatewayStatus(f"tasmota:{name}", online))
        return events

    def _heartbeat(self, name: str, payload: bytes, retain: bool, now: float) -> Events:
        device = self.look_up(name)
        return () if retain or device is None else (Alive(device),)

    def _sensors(self, name: str, payload: bytes, retain: bool, now: float) -> Events:
        report = self.context.parse_object(payload)
        if isinstance(report.get("StatusSNS"), dict):
            report = report["StatusSNS"]
        if relayed := list(_zigbee_reports(report)):
            self.context.check_count(len(relayed))
            return [event for one in relayed for event in self._zigbee(name, one, retain)]
        samples = list(self._chip_samples(report))
        if not samples or (device := self.claim(name)) is None:
            return ()
        return (self.context.reading(device, samples, retain),)

    def _chip_samples(self, report: dict[str, Any]) -> Iterator[Sample]:
        check = self.context.check_name
        units = (_word(report.get("TempUnit")), _word(report.get("PressureUnit")))
        for chip, values in report.items():
            if not isinstance(values, dict) or _NO_SENSOR.fullmatch(chip):
                continue
            if serial := _word(values.get("Id")):
                # Probes are renumbered when one of them fails, but keep their serial number.
                chip = f"{_POSITION.sub('', chip)}-{serial}"
            for key, value in values.items():
                meaning = _meaning(check(chip), check(key), *units)
                if meaning is None:
                    continue
                if isinstance(value, list) and meaning.certain:
                    for index, item in enumerate(value):
                        self.context.check_count(index)
                        yield meaning.named(f"{meaning.field.name}.{index}"), item
                elif meaning.certain or isinstance(value, float | int):
                    yield meaning, value

    def _zigbee(self, bridge: str, report: dict[str, Any], retain: bool) -> Events:
        address = report["Device"]
        name = report["Name"] if isinstance(report.get("Name"), str) else address
        # SetOption89 adds the device to the bridge's topic.
        bridge = bridge.removesuffix(f"/{name}").removesuffix(f"/{address[2:]}")
        gateway = f"tasmota:{bridge}"
        if self._zigbee_bridges.get(bridge) is None:
            self._zigbee_bridges.put(bridge, True)
        if (device := self.context.identities.claim(name, gateway)) is None:
            return ()
        endpoint = report.get("Endpoint")
        suffix = f".{endpoint}" if isinstance(endpoint, int) and 1 < endpoint < 256 else ""
        samples = [
            (meaning.named(meaning.field.name + suffix), report[key])
            for key, meaning in _ZIGBEE.items()
            if key in report
        ]
        if samples:
            return (self.context.reading(device, samples, retain, gateway),)
        return () if retain else (Alive(device),)


def _zigbee_reports(report: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Options remove the `ZbReceived` wrapper, the level of addresses, or both."""
    inner = report.get("ZbReceived", report)
    if isinstance(inner, dict):
        for candidate in (inner, *inner.values()):
            if isinstance(candidate, dict) and _word(candidate.get("Device")).startswith("0x"):
                yield candidate


@lru_cache(maxsize=1024)
def _meaning(chip: str, key: str, temperature_unit: str, pressure_unit: str) -> Meaning | None:
    if chip == "ENERGY":
        return _ENERGY.get(key)
    meaning = None if _DERIVED.fullmatch(key) else measurement(key)
    if meaning is None:
        return None
    units = {"temperature": temperature_unit, "pressure": pressure_unit}
    if unit := units.get(meaning.field.quantity):
        meaning = describe(key, Hint(unit))
    return meaning.named(f"{chip}.{key}".lower())


def _word(value: object) -> str:
    return value[:32] if isinstance(value, str) else ""
