"""Z-Wave JS UI: `<base>/[location/]<node>/<class>/<endpoint>/<property>[/<key>]`."""

import re
from functools import partial

from agent.formats.context import Context
from agent.formats.events import Availability, GatewayStatus
from agent.formats.naming import Hint, as_boolean, measurement
from agent.formats.parsing import opens_json, read_bare
from agent.formats.quantities import Meaning
from agent.formats.routes import SKIP, BareValue, Call, Events, Format, Route

_VALUE_TOPIC = re.compile(
    r"(?P<node>.+)/(?P<kind>48|49|50|113|sensor_binary|sensor_multilevel|meter|notification)"
    r"/(?:endpoint_)?(?P<endpoint>[0-9]{1,3})/(?P<property>[^/0-9][^/]*)(?:/(?P<key>[^/]+))?"
)
# A meter's key packs its type, scale and direction into three bytes.
_ELECTRIC_METER, _PRODUCED = 1, 2
_ELECTRIC_SCALES = {0: "energy", 2: "power", 4: "voltage", 5: "current", 6: "power_factor"}


class _Value(BareValue):
    """`{"time": ..., "value": ...}`, a whole value object, or a bare value."""

    __slots__ = ("_time", "_word")

    def __init__(
        self, context: Context, device: str, meaning: Meaning, gateway: str, word: str
    ) -> None:
        super().__init__(context, device, meaning, gateway)
        self._word = word
        self._time: float | None = None

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        if not opens_json(payload):
            return super().read(payload, retain, now)
        message = self.context.parse_object(payload)
        if "value" not in message:
            return ()
        unit, time = message.get("unit"), message.get("time")
        if isinstance(unit, str) and (meaning := measurement(self._word, Hint(unit[:32]))):
            self.meaning = meaning.named(self.meaning.field.name)
        # The same time of measurement means that the gateway repeats what it had.
        repeated = time is not None and time == self._time
        self._time = time if isinstance(time, float | int) else None
        return self.report(message["value"], retain or repeated)


class ZWave(Format):
    name = "zwave_js_ui"
    takes_hints = True

    def route(self, base: str, levels: list[str]) -> Route | None:
        if levels[0] == "_CLIENTS":
            return Call(partial(self._status, base, None)) if levels[2:] == ["status"] else SKIP
        if levels[0].startswith("_EVENTS") or levels[-1] == "set":
            return SKIP
        path = "/".join(levels)
        found = _VALUE_TOPIC.fullmatch(path)
        if found is None:
            is_status = levels[-1] == "status" and len(levels) in (2, 3)
            return Call(partial(self._status, base, "/".join(levels[:-1]))) if is_status else SKIP
        word = self.context.check_name(_word(found["kind"], found["property"], found["key"] or ""))
        if found["kind"] in ("48", "sensor_binary") or word == "motion":
            meaning: Meaning | None = as_boolean(word)
        else:
            meaning = measurement(word, self.context.catalogue.hint(f"{base}/{path}", ("value",)))
        if not word or meaning is None or (device := self.claim(found["node"])) is None:
            return SKIP
        if int(found["endpoint"]):
            meaning = meaning.named(f"{word}.{found['endpoint']}")
        return _Value(self.context, device, meaning, base, word)

    def _status(
        self, base: str, node: str | None, payload: bytes, retain: bool, now: float
    ) -> Events:
        is_json = opens_json(payload)
        online = self.context.parse_object(payload).get("value") if is_json else read_bare(payload)
        if not isinstance(online, bool):
            return ()
        if node is None:
            return (GatewayStatus(base, online),)
        device = self.look_up(node)
        return () if device is None else (Availability(device, online),)


def _word(kind: str, name: str, key: str) -> str:
    """Name the measurement of a value topic; empty where it holds none."""
    if kind in ("113", "notification"):
        return "motion" if key == "Motion_sensor_status" else ""
    if kind not in ("50", "meter"):
        return "" if key else name.lower()
    if name != "value" or not re.fullmatch(r"[0-9]{1,8}", key):
        return ""
    meter, scale, direction = int(key) >> 16, int(key) >> 8 & 255, int(key) & 255
    word = _ELECTRIC_SCALES.get(scale, "") if meter == _ELECTRIC_METER else f"meter_{key}"
    return f"produced_{word}" if word and direction == _PRODUCED else word
