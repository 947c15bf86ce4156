"""Z-Wave JS UI: `<base>/[location/]<node>/<class>/<endpoint>/<property>[/<key>]`."""

import re
from functools import partial
from typing import Any

from agent.formats.context import Context
from agent.formats.decoders.zwave.controls import ControlTopic, control_topic
from agent.formats.discovery.selections import JsonPath
from agent.formats.events import Availability, GatewayStatus
from agent.formats.fields.units import INVALID, Meaning
from agent.formats.naming import Hint, as_boolean, classify, known
from agent.formats.parsing import opens_json, read_bare
from agent.formats.routes import SKIP, BareValue, Call, Events, Format, Route, WithControl
from agent.vocabulary import Certainty

_VALUE_TOPIC = re.compile(
    r"(?P<node>.+)/"
    r"(?P<kind>48|49|50|113|128|sensor_binary|sensor_multilevel|meter|notification|battery)"
    r"/(?:endpoint_)?(?P<endpoint>[0-9]{1,3})/(?P<property>[^/0-9][^/]*)(?:/(?P<key>[^/]+))?"
)
# A meter's key packs its type, scale and direction into three bytes.
_ELECTRIC_METER, _PRODUCED = 1, 2
_ELECTRIC_SCALES = {0: "energy", 2: "power", 4: "voltage", 5: "current", 6: "power_factor"}
# A notification is 0 when idle, and otherwise the number of its event.
_DOOR = known("door").with_states({22: True, 23: False})
_NOTIFICATIONS = {
    ("Access_Control", "Door_state"): _DOOR,
    ("Access_Control", "Door_state_simple"): _DOOR,
    ("Access_Control", "Opening_state"): _DOOR,
    ("Home_Security", "Motion_sensor_status"): known("motion"),
    ("Home_Security", "Cover_status"): known("tamper"),
    ("System", "Cover_status"): known("tamper"),
    ("Water_Alarm", "Sensor_status"): known("water_leak"),
    ("Smoke_Alarm", "Sensor_status"): known("smoke"),
    ("CO_Alarm", "Sensor_status"): known("carbon_monoxide"),
    ("Gas_alarm", "Combustible_gas_status"): known("gas"),
    ("Gas_alarm", "Toxic_gas_status"): known("toxic_gas", "gas"),
    ("Heat_Alarm", "Heat_sensor_status"): as_boolean("heat"),
}
_UNKNOWN_EVENT = 254
_BATTERY = {"level": classify("battery_percent"), "isLow": classify("battery_low")}
# A barometer sends kPa or inHg, and the usual payload does not say which. The air has at most
# 33 inHg, and at least 50 kPa wherever people live.
_BAROMETERS = ("barometric_pressure", "atmospheric_pressure")
_MAX_INCHES = 40


class _Value(BareValue):
    """`{"time": ..., "value": ...}`, a whole value object, or a bare value."""

    __slots__ = ("_has_unit", "_time", "_word")

    def __init__(
        self, context: Context, device: str, meaning: Meaning, gateway: str, word: str, unit: str
    ) -> None:
        super().__init__(context, device, meaning, gateway)
        self._word = word
        self._has_unit = bool(unit)
        self._time: float | None = None

    def field_name(self, path: JsonPath) -> str | None:
        return None

    def report(self, value: object, retain: bool) -> Events:
        # The driver does not know the value, as after a new interview of the node.
        if value is None:
            return self.context.report(self.device, [(self.meaning, INVALID)], retain)
        if not self._word and value == _UNKNOWN_EVENT:
            return ()
        is_barometer = self._word in _BAROMETERS and not self._has_unit
        if is_barometer and isinstance(value, float | int) and value > 0:
            self._take_unit("inHg" if value < _MAX_INCHES else "kPa")
        return super().report(value, retain)

    def _take_unit(self, unit: str) -> None:
        meaning = classify(self._word, Hint(unit)).named(self.meaning.field.name)
        self.meaning, self._has_unit = self.context.stated(self.device, meaning), True

    def read(self, payload: bytes, retain: bool, now: float) -> Events:
        if opens_json(payload):
            events = self._read_object(self.context.parse_object(payload), retain)
        else:
            events = super().read(payload, retain, now)
        return self.context.with_resting(f"zwave:{self.device}", events, retain, now)

    def _read_object(self, message: dict[str, Any], retain: bool) -> Events:
        unit, time = message.get("unit"), message.get("time")
        if isinstance(unit, str) and self._word:
            self._take_unit(unit[:32])
        # The same time of measurement means that the gateway repeats what it had.
        repeated = time is not None and time == self._time
        self._time = time if isinstance(time, float | int) else None
        return self.report(message.get("value"), retain or repeated)


class ZWave(Format):
    name = "zwave_js_ui"
    takes_hints = True

    def route(self, base: str, levels: list[str]) -> Route | None:
        if levels[0] == "_CLIENTS":
            return Call(partial(self._status, base, None)) if levels[2:] == ["status"] else SKIP
        if levels[0].startswith("_EVENTS") or levels[-1] == "set":
            return SKIP
        path = "/".join(levels)
        if control := control_topic(path):
            return WithControl(partial(self._control, control), SKIP)
        found = _VALUE_TOPIC.fullmatch(path)
        if found is None:
            is_status = levels[-1] == "status" and len(levels) in (2, 3)
            return Call(partial(self._status, base, "/".join(levels[:-1]))) if is_status else SKIP
        kind, name, key = found["kind"], found["property"], found["key"] or ""
        hint = self.context.catalogue.hint(f"{base}/{path}", ("value",))
        word = ""  # stays empty where no unit can change the meaning
        if kind in ("113", "notification"):
            meaning = _NOTIFICATIONS.get((name, key))
        elif kind in ("128", "battery"):
            meaning = _BATTERY.get(name)
        elif kind in ("48", "sensor_binary"):
            meaning = None if key else as_boolean(self.context.check_name(name.lower()))
        else:
            word = self.context.check_name(_word(kind, name, key))
            meaning = classify(word, hint) if word else None
        if meaning is None:
            return SKIP
        if kind in ("50", "meter") and meaning.certain and not hint.unit:
            meaning = meaning.with_certainty(Certainty.KNOWN)
        if int(found["endpoint"]):
            meaning = meaning.named(f"{meaning.field.name}.{found['endpoint']}")
        admitted = self.admit(found["node"], meaning)
        return _Value(self.context, *admitted, base, word, hint.unit) if admitted else SKIP

    def _control(self, topic: ControlTopic, payload: bytes, retain: bool, now: float) -> Events:
        value = self._value_in(payload)
        if isinstance(value, int | float):
            value = topic.words.get(value, value)
        return self.report_control(topic.node, topic.what, value, retain)

    def _value_in(self, payload: bytes) -> object:
        is_json = opens_json(payload)
        return self.context.parse_object(payload).get("value") if is_json else read_bare(payload)

    def _status(
        self, base: str, node: str | None, payload: bytes, retain: bool, now: float
    ) -> Events:
        online = self._value_in(payload)
        if not isinstance(online, bool):
            return ()
        if node is None:
            return (GatewayStatus(base, online),)
        device = self.look_up(node)
        return () if device is None else (Availability(device, online),)


def _word(kind: str, name: str, key: str) -> str:
    """Name the measurement of a sensor's or a meter's topic; empty where it holds none."""
    if kind not in ("50", "meter"):
        return "" if key else name.lower()
    if name != "value" or not re.fullmatch(r"[0-9]{1,8}", key):
        return ""
    meter, scale, direction = int(key) >> 16, int(key) >> 8 & 255, int(key) & 255
    word = _ELECTRIC_SCALES.get(scale, "") if meter == _ELECTRIC_METER else f"meter_{key}"
    return f"produced_{word}" if word and direction == _PRODUCED else word
