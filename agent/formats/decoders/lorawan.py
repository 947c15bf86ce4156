"""LoRaWAN uplinks. Only what the device's own decoder made is read, never the radio's figures."""

from functools import partial
from typing import Any

from agent.formats.cache import Cache
from agent.formats.context import Context
from agent.formats.discovery.selections import follow
from agent.formats.events import Alive, Battery, Event
from agent.formats.naming import classify
from agent.formats.objects import ObjectRoute
from agent.formats.routes import UNREAD, Events, Format, Route, Yielding

_BATTERY = classify("battery_percent")
# Each gateway that heard an uplink adds a few dozen items.
_MAX_ITEMS = 4096


class _Uplinks(Format):
    """A device's name is unique within its application, so the application is the speaker."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._readers: Cache[str, ObjectRoute] = context.new_cache(4096)

    def uplink(self, application: str, name: str, decoded: object, retain: bool) -> list[Event]:
        device = self.context.identities.claim(name, f"{self.name}:{application[:64]}")
        if device is None:
            return []
        if not isinstance(decoded, dict):
            self.context.note(
                f"The uplinks of {device[:60]!r} are not decoded. Give the device a payload "
                "formatter or codec on the network server."
            )
            decoded = {}
        reader = self._readers.get(device) or self._readers.put(
            device, ObjectRoute(self.context, device)
        )
        reading, *battery = reader.read_document(decoded, retain)
        controls = reader.read_controls(decoded, retain)
        if reading.values:
            return [*controls, reading, *battery]
        return [*controls] if retain else [*controls, Alive(device), *battery]

    def battery(self, application: str, name: str, percent: object, retain: bool) -> Events:
        speaker = f"{self.name}:{application[:64]}"
        return self.context.report_as(name, speaker, [(_BATTERY, percent)], retain)


class ThingsStack(_Uplinks):
    """`v3/<application>/devices/<device>/up`."""

    name = "things_stack"

    def route(self, base: str, levels: list[str]) -> Route | None:
        if len(levels) < 4 or levels[1] != "devices":
            return None
        if levels[3:] != ["up"]:
            return UNREAD
        return Yielding(partial(self._read, levels[0], levels[2]))

    def _read(
        self, application: str, name: str, payload: bytes, retain: bool, now: float
    ) -> Events:
        uplink = self.context.parse_object(payload, _MAX_ITEMS).get("uplink_message")
        if not isinstance(uplink, dict):
            return ()
        # Without a port, a frame holds only commands for the network.
        absent: Any = None if uplink.get("f_port") else {}
        events = self.uplink(application, name, uplink.get("decoded_payload", absent), retain)
        if events and not isinstance(events[-1], Battery):
            percent = follow(uplink, ("last_battery_percentage", "value"))
            events += self.battery(application, name, percent, retain)
        return events


class ChirpStack(_Uplinks):
    """`application/<id>/device/<EUI>/event/<type>`, versions 3 and 4, with JSON encoding."""

    name = "chirpstack"

    def route(self, base: str, levels: list[str]) -> Route | None:
        if len(levels) < 4 or levels[1] != "device":
            return None
        if levels[3:] not in (["event", "up"], ["event", "status"], ["rx"]):
            return UNREAD
        return Yielding(partial(self._read, levels[0], levels[2], levels[-1]))

    def _read(
        self, application: str, eui: str, kind: str, payload: bytes, retain: bool, now: float
    ) -> Events:
        event = self.context.parse_object(payload, _MAX_ITEMS)
        given = event.get("deviceName") or follow(event, ("deviceInfo", "deviceName"))
        name = given if isinstance(given, str) and given else eui
        if kind == "status":
            if event.get("externalPowerSource"):
                device = self.context.identities.look_up(name, f"{self.name}:{application[:64]}")
                return (Battery(device, is_void=True),) if device and not retain else ()
            if event.get("batteryLevelUnavailable"):
                return ()
            return self.battery(application, name, event.get("batteryLevel"), retain)
        decoded = event.get("object", None if event.get("fPort") else {})
        if (text := event.get("objectJSON")) and isinstance(text, str):
            decoded = self.context.parse(text.encode())
        return self.uplink(application, name, decoded, retain)
