"""Tasmota: `tele/<name>/SENSOR` holds one object for each chip; the levels may be reordered."""

import re
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

from agent.formats.cache import Cache
from agent.formats.context import Context
from agent.formats.decoders.smart_meters import meter_meaning
from agent.formats.discovery.selections import MISSING, follow
from agent.formats.events import Alive, Availability, Event, GatewayStatus, Reading
from agent.formats.fields.heating import Control, Signal
from agent.formats.fields.relays import Relay
from agent.formats.fields.units import Meaning, Role, Sample
from agent.formats.naming import Hint, among, as_boolean, classify, known, unrecognised
from agent.formats.routes import ONLINE_WORDS, SKIP, Call, Events, Format, Route, WithControl

_READINGS = {("tele", "SENSOR"), ("tele", "ZbReceived"), ("stat", "STATUS10"), ("stat", "STATUS8")}
_ENERGY = {
    "Total": known("energy"),
    "TotalTariff": known("tariff_energy", "energy"),
    "ImportActive": known("imported_energy", "energy"),
    "ExportActive": known("returned_energy", "energy"),
    "ExportTariff": known("returned_tariff_energy", "energy"),
    "Power": known("power"),
    "Voltage": known("voltage"),
    "Current": known("current"),
    "Factor": known("power_factor"),
    "Frequency": known("frequency"),
}
# `Power` is absent: from a Zigbee device it means on or off.
_ZIGBEE = {
    "Temperature": known("temperature"),
    "LocalTemperature": known("local_temperature", "temperature"),
    "Humidity": known("humidity"),
    "Pressure": known("pressure"),
    "Illuminance": known("illuminance"),
    "CO2": known("co2"),
    "ActivePower": known("power"),
    "RMSVoltage": known("voltage"),
    "Occupancy": known("occupancy"),
    "Movement": as_boolean("vibration"),
    "Contact": known("opening"),  # 1 is open
    "Water": known("water_leak"),
    "Fire": known("smoke"),
    "CO": known("carbon_monoxide"),
    "Tamper": known("tamper"),
    "BatteryPercentage": classify("battery_percentage"),
}
_ZIGBEE_HEATING = {
    "OccupiedHeatingSetpoint": Control(Signal.SET_POINT),
    "PIHeatingDemand": Control(Signal.DEMAND),
    "TuyaTempTarget": Control(Signal.SET_POINT),
    "TuyaValvePosition": Control(Signal.VALVE),
}
_POWER = re.compile(r"POWER[0-9]{0,2}")
_SWITCH = re.compile(r"Switch[0-9]{1,2}")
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
            return WithControl(partial(self._relays, name), Call(partial(self._heartbeat, name)))
        if prefix == "stat" and _POWER.fullmatch(leaf):
            return self.with_control(name, _relay(leaf), SKIP)
        if (prefix, leaf) == ("stat", "RESULT"):
            return WithControl(partial(self._relays, name), SKIP)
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

    def _relays(self, name: str, payload: bytes, retain: bool, now: float) -> Events:
        if b"POWER" not in payload or not (device := self.look_up(name)):
            return ()
        report = self.context.parse_object(payload)
        states = [(_relay(key), state) for key, state in report.items() if _POWER.fullmatch(key)]
        return self.context.controls.relays.report(device, states, retain)

    def _idle_meters(self, name: str, power: object) -> Events:
        """Tie a meter to its relay once it reads nothing while that is off.

        The same firmware runs on clamps, whose load no relay switches.
        """
        if not (device := self.look_up(name)):
            return ()
        relays = self.context.controls.relays
        states, powers = relays.states(device), power if isinstance(power, list) else [power]
        if len(states) != len(powers):
            return ()
        idle = []
        for index, watts in enumerate(powers):
            ending = f".{index}" if isinstance(power, list) else ""
            relay = Relay(str(index + 1), (f"power{ending}", f"current{ending}"), not ending)
            if watts == 0 and states.get(relay.name) is False:
                idle.append((relay, False))
        return relays.report(device, idle, stale=False)

    def _sensors(self, name: str, payload: bytes, retain: bool, now: float) -> Events:
        report = self.context.parse_object(payload)
        if isinstance(report.get("StatusSNS"), dict):
            report = report["StatusSNS"]
        if relayed := list(_zigbee_reports(report)):
            self.context.check_count(len(relayed))
            return [event for one in relayed for event in self._zigbee(name, one, retain, now)]
        events = self.report(name, self._chip_samples(report), retain)
        power = follow(report, ("ENERGY", "Power"))
        return events if retain or power is MISSING else (*self._idle_meters(name, power), *events)

    def _chip_samples(self, report: dict[str, Any]) -> Iterator[Sample]:
        check = self.context.check_name
        units = [_word(report.get(key)) for key in ("TempUnit", "PressureUnit", "SpeedUnit")]
        for chip, values in report.items():
            if isinstance(values, str) and _SWITCH.fullmatch(chip):
                yield as_boolean(chip.lower()), values
            if not isinstance(values, dict) or _NO_SENSOR.fullmatch(chip):
                continue
            if serial := _word(values.get("Id")):
                # Probes are renumbered when one of them fails, but keep their serial number.
                chip = f"{_POSITION.sub('', chip)}-{serial}"
            check(chip)
            # A metering plug or relay guards against overheating with a thermistor.
            is_own_heat = chip == "ANALOG" and "ENERGY" in report
            for key, value in values.items():
                meaning = among(_meaning(chip, check(key), *units), values)
                if is_own_heat and meaning.field.quantity == "temperature":
                    meaning = unrecognised(meaning.field.name, "device_temperature", Hint(units[0]))
                if type(value) is float or meaning.role is not Role.MEASUREMENT:
                    yield meaning, value
                elif isinstance(value, dict):
                    # An anemometer sends its present value beside its statistics.
                    if meaning.certain and "Act" in value:
                        yield meaning, value["Act"]
                elif isinstance(value, list) and meaning.certain:
                    for index, item in enumerate(value):
                        self.context.check_count(index)
                        yield meaning.named(f"{meaning.field.name}.{index}"), item
                elif meaning.certain or isinstance(value, float | int):
                    yield meaning, value

    def _zigbee(self, bridge: str, report: dict[str, Any], retain: bool, now: float) -> Events:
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
        events = self.context.report(device, samples, retain, gateway)
        has_reading = bool(events) and isinstance(events[0], Reading)
        events = events if retain or has_reading else [Alive(device), *events]
        controls = self._zigbee_controls(device, suffix, report, retain)
        return self.context.with_resting(f"tasmota:{device}", [*controls, *events], retain, now)

    def _zigbee_controls(
        self, device: str, suffix: str, report: dict[str, Any], retain: bool
    ) -> Events:
        controls = self.context.controls
        settings = [(one, report[key]) for key, one in _ZIGBEE_HEATING.items() if key in report]
        heating = controls.thermostats.report(device, settings)
        if report.get("Power") not in (0, 1):
            return heating
        relay = Relay(suffix, (f"power{suffix}",), if_sole=not suffix)
        return (*heating, *controls.report_one(device, relay, bool(report["Power"]), retain))


def _relay(key: str) -> Relay:
    return Relay(key.removeprefix("POWER") or "1")


def _zigbee_reports(report: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Options remove the `ZbReceived` wrapper, the level of addresses, or both."""
    inner = report.get("ZbReceived", report)
    if isinstance(inner, dict):
        for candidate in (inner, *inner.values()):
            if isinstance(candidate, dict) and _word(candidate.get("Device")).startswith("0x"):
                yield candidate


@lru_cache(maxsize=1024)
def _meaning(chip: str, key: str, degrees: str, pressure_unit: str, speed_unit: str) -> Meaning:
    if chip == "ENERGY" and key in _ENERGY:
        return _ENERGY[key]
    meaning = classify(key, Hint(label=chip))
    if key == "Speed" and speed_unit:
        meaning = classify("wind_speed", Hint(speed_unit))
    elif unit := {"temperature": degrees, "pressure": pressure_unit}.get(meaning.field.quantity):
        meaning = classify(key, Hint(unit, label=chip))
    elif not meaning.certain and meaning.role is Role.MEASUREMENT:
        meaning = meter_meaning(key) or meaning
    if chip == "ENERGY" or _DERIVED.fullmatch(key):
        meaning = meaning.with_role(Role.IGNORED)
    return meaning.named(f"{chip}.{key}".lower())


def _word(value: object) -> str:
    return value[:32] if isinstance(value, str) else ""
