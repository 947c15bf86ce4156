"""Generates bad messages for every decoder, and checks what the router makes of them.

`python -m tests.formats.fuzz COUNT MEGABYTES` runs under a memory cap and prints its figures.
"""

import gc
import json
import math
import random
import resource
import sys
import time
from collections import Counter

from agent.formats import Battery, Heating, Inputs, Judgement, Reading, Refusal, Renamed, Router
from agent.limits import Limits

ENTITY = {
    "~": "own/@",
    "stat_t": "~/up",
    "val_tpl": "{{ value_json.a[0] }}",
    "dev_cla": "power",
    "unit_of_meas": "kW",
    "ent_cat": None,
    "avty": [{"t": "~/will", "pl_avail": "up", "val_tpl": "{{ value }}"}],
    "dev": {"ids": ["@"], "name": "@", "cns": [["mac", "1"]]},
    "o": {"name": "x"},
}
EXPOSE = {"type": "numeric", "property": "co2", "unit": "ppm", "access": 1, "features": []}
FRAME = {"model": "M", "id": "@", "channel": 1, "temperature_C": 3.4, "rain_in": 1}
ZIGBEE = {"Device": "0x1", "Name": "@", "Humidity": 1, "Endpoint": 2}
TEMPLATE = "{% if value_json.a[0] > 1 and not value_json.b %}{{ float(value) * 2 - 1 }}{% endif %}"
SWITCH = {"type": "binary", "property": "window", "value_on": "A", "value_off": "B"}
LISTED = {"friendly_name": "@", "ieee_address": "0x1", "definition": {"exposes": [SWITCH]}}
RENAME = {"data": {"from": "@", "to": "d1"}, "status": "ok"}
UPLINK = {"temperature": 1, "battery": 3.1, "air": {"rain": True}}
TAG = "ruuvi/AA:BB:CC:DD:EE:FF/AA:BB:CC:DD:EE:01"
VALVE = {"thermostats": [{"tmp": {"value": 1, "units": "F"}}], "tmp": {"units": "F"}, "bat": {}}
STATED = {"d1": {"*": {"unit": "°F"}, "rssi": {"ignore": False}}, "d2": {"*": {"quantity": "co2"}}}
SEEDS = [
    ("devices/@/data", {"temperature": 20.5, "flux": 1, "motion": True, "wifi": {"rssi": 1}}),
    ("devices/@/data", {"air": {"temp": {"value": 1, "unit": "°F"}}, "power": [1, 2]}),
    ("devices/@/data", 21.5),
    ("monitor/@/verdict", {"verdict": "ok", "reason": "fine"}),
    ("zigbee2mqtt/@", {"temperature": 20, "voltage": 230, "power": 1, "contact": False}),
    ("zigbee2mqtt/@/humidity", 50),
    ("zigbee2mqtt/@/availability", {"state": "online"}),
    ("zigbee2mqtt/bridge/state", {"state": "online"}),
    ("zigbee2mqtt/bridge/devices", [{"friendly_name": "@", "definition": {"exposes": [EXPOSE]}}]),
    ("zigbee2mqtt/bridge/groups", [{"friendly_name": "@"}]),
    ("tele/@/SENSOR", {"DS": {"Id": "1", "Temperature": 1}, "TempUnit": "F"}),
    ("tele/@/SENSOR", {"ENERGY": {"Power": [1], "Total": 1}}),
    ("tele/@/SENSOR", {"ZbReceived": {"0x1": ZIGBEE}}),
    ("stat/@/STATUS10", {"StatusSNS": {"A": {"Pressure": 1}}}),
    ("tele/@/LWT", b"Offline"),
    ("@/sensor/temperature/state", 1.5),
    ("@/status", b"offline"),
    ("shellies/@/relay/0/energy", 5),
    ("@/events/rpc", {"method": "NotifyStatus", "params": {"switch:0": {"aenergy": {"total": 1}}}}),
    ("@/status/temperature:0", {"tC": 1}),
    ("homie/@/air/temperature", 1),
    ("homie/@/air/temperature/$unit", b"K"),
    ("homie/5/@/$description", {"nodes": {"a": {"properties": {"b": {"unit": "W"}}}}}),
    ("zwave/@/50/0/value/65537", {"time": 1, "value": 1, "unit": "kWh"}),
    ("zwave/@/status", {"value": True}),
    ("rtl_433/pi/events", FRAME),
    ("rtl_433/pi/devices/M/@/humidity", 1),
    ("home/gw/BTtoMQTT/@", {"tempc": 1, "tempf": 2, "hum": "3"}),
    ("home/gw/RTL_433toMQTT/@", FRAME),
    ("statestream/sensor/@_co2/state", 400),
    ("statestream/sensor/@_co2/unit_of_measurement", "ppm"),
    ("senml/@", [{"bn": "a/", "bt": 1, "bv": 1, "n": "b", "u": "Pa", "v": 1, "t": 1}, {"vb": 1}]),
    ("sensors/@/humidity", {"value": 1}),
    ("farm/@/co2", 1),
    ("homeassistant/sensor/@/x/config", ENTITY),
    ("homeassistant/device/@/config", ENTITY | {"cmps": {"a": {"p": "binary_sensor", "pl_on": 1}}}),
    ("homeassistant/status", b"online"),
    ("own/@/up", {"a": [1]}),
    ("own/@/will", b"up"),
    ("homeassistant/sensor/@/y/config", ENTITY | {"val_tpl": TEMPLATE, "stat_t": "+/@/up"}),
    ("homeassistant/binary_sensor/@/config", ENTITY | {"val_tpl": "{{value.split()[1] == 2}}"}),
    ("homeassistant/sensor/@/z/config", ENTITY | {"stat_t": "sensors/@/humidity", "name": "low"}),
    ("devices/@/data", {"smoke": 1, "rain": "wet", "battery": {"level": 5}, "battery_low": True}),
    ("zigbee2mqtt/@", {"window": "A", "battery": 50, "illuminance": 1}),
    ("zigbee2mqtt/bridge/devices", [LISTED]),
    ("zigbee2mqtt/bridge/response/device/rename", RENAME),
    ("tele/@/SENSOR", {"SML": {"Total_in": 1}, "TX": {"Speed": {"Act": 1}}, "SpeedUnit": "kn"}),
    ("tele/@/ZbReceived", {"0x1": ZIGBEE | {"Contact": 1, "BatteryPercentage": 5}}),
    ("shellies/@/info", VALVE),
    ("shellies/@/status", {"motion": True, "lux": 1, "bat": 5, "tmp": {"value": 1}}),
    ("shellies/@/sensor/gas", b"mild"),
    ("@/status/devicepower:0", {"battery": {"percent": 5}}),
    ("zwave/@/113/0/Access_Control/Door_state", {"time": 1, "value": 22}),
    ("zwave/@/49/0/Barometric_pressure", {"value": 100}),
    ("zwave/@/128/0/level", {"value": 5}),
    ("rtl_433/M/@", FRAME | {"battery_ok": 0.5, "tamper": "x"}),
    ("attic/rtl_433/@/humidity", 1),
    ("statestream/sensor/@_battery/state", 5),
    (TAG, {"temperature": 1, "pressure": 1, "data": "02"}),
    (TAG, {"data": "0201061BFF990405" + "12" * 23}),
    (TAG, {"data": "02010611FF990403" + "92" * 13}),
    (TAG, {"data": "02010617FF990406" + "12" * 19}),
    (TAG, {"data": "2BFF9904E1" + "12" * 39}),
    ("application/1/device/@/event/up", {"object": {"humidity": {"2": 4}, "temp": "50 °F"}}),
    ("ruuvi/@/gw_status", {"state": "online"}),
    ("v3/a/devices/@/up", {"uplink_message": {"f_port": 1, "decoded_payload": UPLINK}}),
    ("application/1/device/@/event/up", {"deviceInfo": {"deviceName": "@"}, "object": UPLINK}),
    ("application/1/device/@/rx", {"deviceName": "@", "objectJSON": json.dumps(UPLINK)}),
    ("application/1/device/@/event/status", {"batteryLevel": 5}),
    ("N/0123456789ab/@/1/Dc/0/Temperature", {"value": 1}),
    ("solar/114100000001/1/power", 1),
    ("solar/114100000001/status/reachable", 1),
    ("dsmr/reading/phase_voltage_l1", 230),
    ("dsmr/json", {"electricity_delivered_1": "1.5", "extra_device_delivered": None}),
    ("zigbee2mqtt/@", {"system_mode": "heat", "occupied_heating_setpoint": 20, "position": 5}),
    ("devices/@/data", {"state_l1": "ON", "state": "OFF", "power": 1, "target_temp_f": 68}),
    ("sensors/@/valve_position", 5),
    ("tele/@/STATE", {"POWER1": "OFF"}),
    ("stat/@/POWER", b"OFF"),
    ("@/climate/a/target_temperature/state", 20),
    ("@/climate/b/mode/state", b"off"),
    ("@/switch/plug/state", b"ON"),
    ("shellies/@/relay/0", b"off"),
    ("shellies/@/info", {"thermostats": [{"pos": 1, "target_t": {"value": 1, "enabled": True}}]}),
    ("@/status/switch:0", {"output": False, "apower": 0}),
    ("@/status/blutrv:200", {"target_C": 20, "pos": 5}),
    ("zwave/@/67/0/setpoint/1", {"value": 70}),
    ("zwave/@/64/0/mode", {"value": 1}),
    ("statestream/climate/@/temperature", 20),
    ("homeassistant/climate/@/config", ENTITY | {"temp_stat_t": "~/up", "act_t": "~/up"}),
    ("homeassistant/valve/@/config", ENTITY | {"pos": True, "pos_open": 9, "dev": {"sa": "a"}}),
    ("homeassistant/switch/@/config", ENTITY | {"stat_on": 1}),
]  # fmt: skip
ODD_VALUES = [
    *(None, True, "", "nan", "ON", "~", "\ud800", "\x1b[2J", "٣", "0x", "{{ a.b }}", "x" * 300),
    *(0, -1, 1e308, -1e308, 10**400, math.nan, math.inf, [], {}, [[]], [None], {"value": {}}),
]
ODD_LEVELS = ["", "set", "$state", "status", "tele", "5", "49", "é", "\ud800", "x" * 300, "²"]
ODD_PAYLOADS = [
    *(b"", b"\xff\xfe", b"\0" * 100, b"[" * 60_000, b'{"a":' * 10_000, b'"' * 60_000),
    *(b"\\" * 60_000, b"9" * 60_000, b'{"a":' + b"9" * 60_000 + b"}", b'{"a":"' + b"nan " * 15_000),
    *(b"[" + b"1." * 30_000, b"[" + b"{}," * 20_000 + b"1]", b" " * 70_000, b"1e" * 30_000),
]


def _damage(random_, value):
    """Change one place of a JSON value."""
    if isinstance(value, dict) and value and random_.random() < 0.85:
        key, choice = random_.choice(list(value)), random_.random()
        if choice < 0.7:
            return value | {key: _damage(random_, value[key])}
        if choice < 0.8:
            return {name: item for name, item in value.items() if name != key}
        count = 60 if choice > 0.99 else 1
        stem = random_.choice(["k", "temperature_", "(", "é" * 150])
        return value | {f"{stem}{random_.getrandbits(30)}": value[key] for _ in range(count)}
    if isinstance(value, list) and value and random_.random() < 0.85:
        return [_damage(random_, value[0]), *value[1:]]
    return random_.choice(ODD_VALUES)


def bad_messages(seed):
    random_ = random.Random(seed)
    while True:
        topic, value = random_.choice(SEEDS)
        # Half come from a few devices, whose routes gather state; half from invented ones.
        name = f"d{random_.getrandbits(random_.choice([2, 30]))}"
        choice = random_.random()
        if choice < 0.55:
            value = _damage(random_, value)
        payload = value if isinstance(value, bytes) else json.dumps(value).encode()
        payload = payload.replace(b"@", name.encode())
        if 0.55 <= choice < 0.8:
            place = random_.randrange(len(payload))
            rest = payload[place + 1 :] if random_.random() < 0.7 else b""
            payload = payload[:place] + random_.randbytes(random_.randrange(3)) + rest
        elif 0.8 <= choice < 0.81:
            payload = random_.choice(ODD_PAYLOADS)
        elif 0.81 <= choice < 0.88:
            payload = json.dumps(random_.choice(SEEDS)[1], default=repr).encode()
        levels = topic.replace("@", name).split("/")
        if 0.88 <= choice < 0.97:
            place = random_.randrange(len(levels) + 1)
            levels[place : place + random_.randrange(3)] = random_.choices(
                ODD_LEVELS, k=random_.randrange(3)
            )
        yield "/".join(levels), payload, random_.random() < 0.1


def check(topic, retain, event, limits):
    if isinstance(event, Reading):
        fields = event.source.fields
        assert len(event.values) == len({field.name for field in fields}) == len(fields)
        assert len(fields) <= limits.fields
        assert all(type(value) is float and not math.isinf(value) for value in event.values)
        assert event.stale or not retain
        assert all(0 < len(field.name) <= limits.id_length for field in fields)
        assert 0 < len(event.source.device) <= limits.id_length
        texts = [event.source.device, event.source.gateway or ""]
        "".join([*texts, *(text for field in fields for text in field)]).encode()
        assert len(event.source.certainties) in (0, len(fields))
    elif isinstance(event, Battery):
        assert not retain
        assert event.is_void == ((event.percent, event.low) == (None, None))
        assert event.percent is None or 0 <= event.percent <= 100
    elif isinstance(event, Heating):
        assert event.output is None or 0 <= event.output <= 1
        assert event.set_point in (None, -math.inf) or 0 <= event.set_point <= 40
        event.device.encode()
    elif isinstance(event, Renamed):
        assert event.old != event.new
        assert all(0 < len(name) <= limits.id_length for name in (event.old, event.new))
    elif isinstance(event, Refusal):
        assert event.kind != "decoder_error", event.detail
        event.detail.encode()
    elif isinstance(event, Judgement):
        assert (topic, retain) == (f"monitor/{event.device}/verdict", False)


def run(count, seed=0):
    """Return counts of the events, and the CPU time of the slowest message."""
    limits = Limits()
    router = Router(Inputs(patterns=["farm/<id>/<field>"], fields=STATED), limits, "hubtrust")
    good = ("devices/established/data", b'{"temperature":20}', False)
    (first,) = router.decode(*good, 0.0)
    seen, slowest = Counter(), 0.0
    for index, (topic, payload, retain) in zip(range(count), bad_messages(seed), strict=False):
        started = time.process_time()
        events = router.decode(topic, payload, retain, index / 10)
        slowest = max(slowest, time.process_time() - started)
        for event in events:
            try:
                check(topic, retain, event, limits)
            except (AssertionError, UnicodeError) as error:
                raise AssertionError(f"{topic!r} {payload[:300]!r}: {error}") from error
            seen[event.kind if isinstance(event, Refusal) else type(event).__name__] += 1
        if index % 1000 == 0:
            assert router.decode(*good, index / 10)[0].source is first.source
    router.home_assistant_device("d1")
    state = [router.snapshot(), router.notes()]
    # A restart never holds two routers at once.
    router = Router(Inputs(), limits, "hubtrust")
    gc.collect()
    saved = json.dumps(state, ensure_ascii=False, allow_nan=False).encode()
    del state
    router.restore(json.loads(saved)[0])
    return seen, slowest


if __name__ == "__main__":
    cap = int(sys.argv[2]) << 20
    resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    events, slowest = run(int(sys.argv[1]))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(json.dumps({"events": events, "slowest_seconds": slowest, "peak_megabytes": peak}))
