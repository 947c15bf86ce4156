"""OpenMQTTGateway and Theengs: `<base>/<gateway>/BTtoMQTT/<address>` holds decoded JSON."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from agent.formats.decoders.rtl_433 import name_of, read_reception
from agent.formats.fields.units import Role, Sample
from agent.formats.naming import Hint, classify, recognised
from agent.formats.routes import SKIP, Call, Events, Format, GatewayPresence, Route

# Theengs' types of device that measure a person or a car.
_NOT_OF_THE_HOME = ("BODY", "SCALE", "TIRE")
_CONTACT_OR_MOTION = "CTMO"


class OpenMqttGateway(Format):
    name = "openmqttgateway"

    def route(self, base: str, levels: list[str]) -> Route | None:
        gateway, path = f"{base}/{levels[0]}", levels[1:]
        if path == ["LWT"]:
            return GatewayPresence(gateway)
        if path[:1] == ["RTL_433toMQTT"]:
            return Call(partial(self._radio, gateway))
        if len(path) == 2 and path[0] == "BTtoMQTT":
            return Call(partial(self._bluetooth, gateway, path[1]), self.look_up(path[1]))
        # The base is a common word, and wired sensors are known through discovery.
        return SKIP if path[:1] in (["SYStoMQTT"], ["BTtoMQTT"]) else None

    def _radio(self, gateway: str, payload: bytes, retain: bool, now: float) -> Events:
        event = self.context.parse_object(payload)
        return read_reception(self.context, name_of(event), event, gateway, retain, now)

    def _bluetooth(
        self, gateway: str, address: str, payload: bytes, retain: bool, now: float
    ) -> Events:
        report = self.context.parse_object(payload)
        if report.get("type") in _NOT_OF_THE_HOME:
            return ()
        return self.report(address, self._samples(report), retain, gateway, once_at=now)

    def _samples(self, report: dict[str, Any]) -> Iterator[Sample]:
        kind = report.get("type")
        hint = Hint(label="bbq" if kind == "BBQ" else "")
        for key, value in report.items():
            meaning = recognised(classify(self.context.check_name(key), hint))
            is_twin = key.startswith("tempf") and key.replace("tempf", "tempc") in report
            # `presence` is also the gateway's word for any phone or tag in range.
            is_tracker = key == "presence" and kind != _CONTACT_OR_MOTION
            # Without power beside them, these are a battery's voltage and one shower's energy.
            is_no_meter = key in ("volt", "energy") and "power" not in report
            if is_twin or is_tracker or is_no_meter:
                meaning = meaning.with_role(Role.IGNORED)
            yield meaning, value
