import pytest

from agent.formats import Alive, Battery, Reading
from tests.formats.hub import Hub, of_type

DATA = "devices/a/data"
ZIGBEE = {"ZbReceived": {"0x1": {"Device": "0x1", "Name": "a", "BatteryPercentage": 9}}}


def batteries(events):
    return [(one.percent, one.low) for one in events if isinstance(one, Battery)]


@pytest.mark.parametrize(
    ("topic", "payload", "percent", "low"),
    [
        (DATA, {"co2": 500, "battery": 9}, 9, None),
        (DATA, {"co2": 500, "batteryLevel": "9", "low_battery": True}, 9, True),
        (DATA, {"co2": 500, "battery": {"percent": 9, "voltage": 2.4}}, 9, None),
        ("sensors/a/battery", "9", 9, None),
        ("sensors/a/battery", {"value": 9}, 9, None),
        ("zigbee2mqtt/a", {"co2": 500, "battery": 9.5, "battery_low": False}, 9.5, False),
        ("zigbee2mqtt/a", {"co2": 500, "battery_state": "low"}, None, True),
        ("zigbee2mqtt/a/battery", "9", 9, None),
        ("tele/zb/SENSOR", ZIGBEE, 9, None),
        ("a/sensor/battery_level/state", "9", 9, None),
        ("shellies/a/sensor/battery", "9", 9, None),
        ("shellies/a/info", {"bat": {"value": 9, "voltage": 3.3}}, 9, None),
        ("a/status/devicepower:0", {"battery": {"V": 4.4, "percent": 9}}, 9, None),
        ("homie/a/battery/level", "9", 9, None),
        ("zwave/a/128/0/level", {"value": 9}, 9, None),
        ("zwave/a/battery/endpoint_0/isLow", {"value": True}, None, True),
        ("rtl_433/pi/events", {"model": "a", "humidity": 5, "battery_ok": 0}, None, True),
        ("rtl_433/pi/devices/a/battery_ok", "1", None, False),
        ("rtl_433/pi/devices/a/battery_ok", "0.09", 9, None),
        ("home/gw/BTtoMQTT/a", {"tempc": 5, "batt": 9, "volt": 2.4}, 9, None),
        ("senml/a", [{"n": "charge", "u": "%EL", "v": 9}], 9, None),
        ("v3/x/devices/a/up", {"uplink_message": {"decoded_payload": {"battery": 9}}}, 9, None),
        ("application/1/device/a/event/status", {"batteryLevel": 9.0}, 9, None),
    ],
)
def test_every_ecosystem(topic, payload, percent, low):
    hub = Hub()
    for _ in range(4):
        *others, last = hub.send(topic, payload)
        assert last == Battery("a", percent, low)
        assert all(isinstance(one, Reading | Alive) for one in others)
    assert batteries(hub.send(topic, payload, retain=True)) == []


@pytest.mark.parametrize(
    "payload",
    [
        {"battery": 2900},
        {"battery": 3.05},
        {"battery_voltage": 3},
        {"battery (V)": 3},
        {"battery": {"value": 3, "unit": "V"}},
        {"battery": None},
        {"battery": True},
    ],
)
def test_what_is_no_charge(payload):
    assert batteries(Hub().send(DATA, payload)) == []


def test_a_voltage_stays_one_at_a_round_figure_and_a_charge_at_a_fraction():
    for values, expected in (((3.1, 3), []), ((40, 3.5), [(3.5, None)])):
        hub = Hub()
        events = [hub.send(DATA, {"battery": value}) for value in values]
        assert batteries(events[-1]) == expected


def test_the_fast_parser_follows_the_charge():
    hub = Hub()
    found = [hub.send(DATA, {"co2": 500, "battery": value})[1] for value in (50, 50, 50, 50, 49)]
    assert [one.percent for one in found] == [50, 50, 50, 50, 49]


def test_a_replayed_cache_is_no_news():
    hub, state = Hub(), {"co2": 500, "battery": 9}
    hub.send("zigbee2mqtt/a", state)
    hub.send("zigbee2mqtt/bridge/state", "online")
    assert batteries(hub.send("zigbee2mqtt/a", state)) == []


@pytest.mark.parametrize(
    ("platform", "sent", "expected"),
    [("sensor", "9", (9, None)), ("binary_sensor", "ON", (None, True))],
)
def test_discoverys_class(platform, sent, expected):
    hub = Hub()
    config = {"stat_t": "x/cell", "dev_cla": "battery", "ent_cat": "diagnostic"}
    hub.send(f"homeassistant/{platform}/a/cell/config", config)
    assert hub.send("x/cell", sent) == [Battery("a", *expected)]


def test_a_streamed_battery_belongs_to_the_entity_beside_it():
    hub = Hub()
    hub.send("statestream/sensor/loft_temperature/state", "20")
    assert hub.send("statestream/sensor/loft_battery/state", "9") == [
        Battery("loft_temperature", 9)
    ]


@pytest.mark.parametrize(
    "messages",
    [
        [("a/status/devicepower:0", {"battery": {"percent": 0}, "external": {"present": True}})],
        [
            ("a/status/devicepower:0", {"external": {"present": True}}),
            ("a/status/devicepower:0", {"battery": {"percent": 0}}),
        ],
        [("shellies/a/sensor/battery", "0"), ("shellies/a/sensor/ext_power", "true")],
        [("zigbee2mqtt/a", {"co2": 500, "battery": 0, "power_source": "usb"})] * 4,
        [("application/1/device/a/event/status", {"externalPowerSource": True})],
    ],
)
def test_an_empty_compartment_on_a_cable_is_no_battery(messages):
    hub = Hub()
    assert [hub.send(*message) for message in messages][-1][-1] == Battery("a", is_void=True)


@pytest.mark.parametrize(("percent", "present"), [(5, True), (0, False)])
def test_a_weak_backup_and_a_flat_battery_still_count(percent, present):
    supply = {"battery": {"percent": percent}, "external": {"present": present}}
    assert Hub().send("a/status/devicepower:0", supply) == [Battery("a", percent)]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ((3.0, 3, 1), []),
        ((90, 3), [Battery("a", 90), Battery("a", 3)]),
        ((9, 9, 8.9, 8.9, 8), [Battery("a", 9)] * 2 + [Battery("a", is_void=True)]),
    ],
)
def test_an_unlabelled_battery_is_a_charge_only_on_evidence(values, expected):
    hub = Hub()
    events = [one for value in values for one in hub.send(DATA, {"co2": 500, "battery": value})]
    assert of_type(Battery, events) == expected
