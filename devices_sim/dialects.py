"""The topics and payloads in which simulated devices speak."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from devices_sim.home import Device, Readings

TopicAndPayload = tuple[str, dict[str, Any]]
Dialect = Callable[[Device, Readings, float], TopicAndPayload]

# The chip that Tasmota would name, and its key for each quantity.
TASMOTA_CHIPS = {"climate": "SHT3X", "light": "DS18B20", "air": "SCD40", "plug": "ENERGY"}
TASMOTA_KEYS = {"co2": "CarbonDioxide", "energy": "Total"}


def native(device: Device, readings: Readings, time: float) -> TopicAndPayload:
    return f"devices/{device.name}/data", readings


def zigbee2mqtt(device: Device, readings: Readings, time: float) -> TopicAndPayload:
    state = {**readings, "linkquality": 90 + int(time // 60 * 7 + device.room * 13) % 40}
    if device.kind != "plug":
        state["battery"] = 100 - device.room * 7 % 40
    return f"zigbee2mqtt/{device.name}", state


def tasmota(device: Device, readings: Readings, time: float) -> TopicAndPayload:
    report: dict[str, Any] = {"Time": f"{datetime.fromtimestamp(time, UTC):%Y-%m-%dT%H:%M:%S}"}
    for name, value in readings.items():
        chip = "BH1750" if name == "illuminance" else TASMOTA_CHIPS[device.kind]
        report.setdefault(chip, {})[TASMOTA_KEYS.get(name, name.title())] = value
    if "temperature" in readings:
        report["TempUnit"] = "C"
    return f"tele/{device.name}/SENSOR", report


def mixed(device: Device, readings: Readings, time: float) -> TopicAndPayload:
    """Zigbee2MQTT for the battery sensors and Tasmota for the rest, as in many homes."""
    return (zigbee2mqtt if device.kind == "climate" else tasmota)(device, readings, time)


DIALECTS: dict[str, Dialect] = {
    dialect.__name__: dialect for dialect in (native, zigbee2mqtt, tasmota, mixed)
}
