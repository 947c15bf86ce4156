"""OpenMQTTGateway and Theengs: `<base>/<gateway>/BTtoMQTT/<address>` holds decoded JSON."""

from functools import partial

from agent.formats.context import Sample
from agent.formats.routes import SKIP, Call, Events, Format, GatewayPresence, Route
from agent.formats.rtl_433 import read_reception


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
        # The base is a common word, so other topics below it are left to other formats.
        return SKIP if path and path[0].endswith("toMQTT") else None

    def _radio(self, gateway: str, payload: bytes, retain: bool, now: float) -> Events:
        return read_reception(
            self.context, self.context.parse_object(payload), gateway, retain, now
        )

    def _bluetooth(
        self, gateway: str, address: str, payload: bytes, retain: bool, now: float
    ) -> Events:
        report = self.context.parse_object(payload)
        samples: list[Sample] = []
        for key, value in report.items():
            is_twin = key.startswith("tempf") and key.replace("tempf", "tempc") in report
            # `presence` is the gateway's word for any phone or tag in range.
            if not is_twin and key != "presence" and (meaning := self.context.recognised(key)):
                samples.append((meaning, value))
        if not samples or (device := self.claim(address)) is None:
            return ()
        return self.context.report_once(device, samples, retain, now, gateway=gateway)
