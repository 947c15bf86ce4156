"""The Ruuvi Gateway: `ruuvi/<gateway>/<tag>` holds an advertisement, decoded or in hexadecimal."""

import re
import struct
from functools import partial
from typing import Any

from agent.formats.events import GatewayStatus
from agent.formats.fields.units import INVALID
from agent.formats.naming import known
from agent.formats.routes import Events, Format, Route, Yielding

_ADDRESS = re.compile(r"(?:[0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2}")
_FIELDS = {
    "temperature": known("temperature"),
    "humidity": known("humidity"),
    "pressure": known("pressure", unit="Pa"),
    "CO2": known("co2"),
    "PM1.0": known("pm1"),
    "PM2.5": known("pm25"),
    "PM10.0": known("pm10"),
    "VOC": known("voc"),
    "luminosity": known("illuminance"),
}
# Manufacturer data of Ruuvi's, then the number of a format and its bytes.
_ADVERTISEMENT = re.compile(
    r"(?:[0-9A-F]{2})*?FF9904(0[356]|C5|E1)((?:[0-9A-F]{2})*)", re.IGNORECASE
)
# After the climate: particles, CO2, the upper bits of the VOC index, and flags with its lowest.
_AIR_LAYOUTS = {
    "06": (">6xHHB4xB", ("PM2.5",)),
    "E1": (">6xHH2xHHB10xB", ("PM1.0", "PM2.5", "PM10.0")),
}
_LONGEST_ADVERTISEMENT = 512
_NO_SIGNED, _NO_UNSIGNED, _NO_INDEX = -0x8000, 0xFFFF, 0x1FF
_LOWEST_PASCALS = 50_000


class Ruuvi(Format):
    name = "ruuvi"

    def route(self, base: str, levels: list[str]) -> Route | None:
        *path, leaf = levels
        gateway = "/".join([base, *path])
        if leaf == "gw_status":
            return Yielding(partial(self._status, gateway))
        if not _ADDRESS.fullmatch(leaf):
            return None
        return Yielding(partial(self._read, gateway, leaf), self.look_up(leaf))

    def _status(self, gateway: str, payload: bytes, retain: bool, now: float) -> Events:
        state = self.context.parse_object(payload).get("state")
        return (
            (GatewayStatus(gateway, state == "online"),) if state in ("online", "offline") else ()
        )

    def _read(self, gateway: str, tag: str, payload: bytes, retain: bool, now: float) -> Events:
        report = self.context.parse_object(payload)
        if "temperature" not in report and isinstance(report.get("data"), str):
            report = _decode(report["data"][:_LONGEST_ADVERTISEMENT])
        # Every model has a thermometer. Its other sensors may be absent.
        samples = [
            (meaning, INVALID if report[key] is None and key != "temperature" else report[key])
            for key, meaning in _FIELDS.items()
            if key in report
        ]
        return self.report(tag, samples, retain, gateway, once_at=now)


def _decode(advertisement: str) -> dict[str, Any]:
    """Read the data formats 3, 5, C5, 6 and E1. The gateway may relay other makers' devices too."""
    found = _ADVERTISEMENT.match(advertisement)
    if found is None:
        return {}
    number, data = found[1].upper(), bytes.fromhex(found[2])
    try:
        if number == "03":
            return _format_3(data)
        return _climate(data) | (_air_quality(number, data) if number in _AIR_LAYOUTS else {})
    except struct.error:  # cut short
        return {}


def _format_3(data: bytes) -> dict[str, Any]:
    humidity, whole, hundredths, pascals = struct.unpack_from(">BBBH", data)
    sign = -1 if whole & 0x80 else 1
    return {
        "temperature": sign * ((whole & 0x7F) * 100 + hundredths) / 100,
        "humidity": humidity / 2 if humidity else None,
        "pressure": pascals + _LOWEST_PASCALS if pascals else None,
    }


def _climate(data: bytes) -> dict[str, Any]:
    degrees, humidity, pascals = struct.unpack_from(">hHH", data)
    return {
        "temperature": None if degrees == _NO_SIGNED else degrees / 200,
        "humidity": None if humidity == _NO_UNSIGNED else humidity / 400,
        "pressure": None if pascals == _NO_UNSIGNED else pascals + _LOWEST_PASCALS,
    }


def _air_quality(number: str, data: bytes) -> dict[str, Any]:
    """Light is left out: a Ruuvi Air sends both formats, and format 6 rounds it coarsely."""
    layout, particles = _AIR_LAYOUTS[number]
    *tenths, co2, voc, flags = struct.unpack_from(layout, data)
    voc = voc << 1 | flags >> 6 & 1
    return {
        **{
            k: None if n == _NO_UNSIGNED else n / 10 for k, n in zip(particles, tenths, strict=True)
        },
        "CO2": None if co2 == _NO_UNSIGNED else co2,
        "VOC": None if voc == _NO_INDEX else voc,
    }
