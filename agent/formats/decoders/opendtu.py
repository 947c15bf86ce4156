"""OpenDTU: `solar/<serial>/<channel>/<field>` holds a bare value. Channel 0 is the mains side."""

import re
from functools import partial

from agent.formats.fields.units import Meaning, Role
from agent.formats.naming import known
from agent.formats.parsing import read_bare
from agent.formats.routes import UNREAD, Events, Format, GatewayPresence, Presence, Route, Yielding

_SERIAL = re.compile(r"[0-9a-fA-F]{12}")
_CHANNEL = re.compile(r"[0-9]")
_FIELDS = {
    "power": known("power"),
    "powerdc": known("powerdc", "power"),
    "voltage": known("voltage"),
    "current": known("current"),
    "frequency": known("frequency"),
    "powerfactor": known("power_factor"),
    "yieldtotal": known("energy"),
    "temperature": known("temperature").with_role(Role.IGNORED),  # the inverter's own heat
}
_REACHABLE = {b"1": True, b"0": False}


class OpenDtu(Format):
    name = "opendtu"

    def route(self, base: str, levels: list[str]) -> Route | None:
        if levels == ["dtu", "status"]:
            return GatewayPresence(base)
        if len(levels) != 3 or not _SERIAL.fullmatch(levels[0]):
            return None
        serial, channel, key = levels
        if (channel, key) == ("status", "reachable"):
            # An inverter lives on its panels, so it is gone every night.
            return Presence(self, serial, _REACHABLE, may_sleep=True)
        is_announced = self.context.catalogue.devices_below(f"{base}/{serial}")
        if is_announced or key not in _FIELDS or not _CHANNEL.fullmatch(channel):
            return UNREAD
        meaning = _FIELDS[key]
        if channel != "0":
            meaning = meaning.named(f"{meaning.field.name}.{channel}")
        return Yielding(partial(self._read, base, serial, meaning), self.look_up(serial))

    def _read(
        self, base: str, serial: str, meaning: Meaning, payload: bytes, retain: bool, now: float
    ) -> Events:
        return self.report(serial, [(meaning, read_bare(payload))], retain, base)
