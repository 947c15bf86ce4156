"""What the single reference messages cannot show: sequences, metadata and second deliveries."""

import pytest

from agent.formats import Availability, GatewayStatus
from agent.vocabulary import Kind
from tests.formats.hub import Hub, main_events

SENSOR = "tele/shed/SENSOR"


def test_tasmota_probes_are_followed_by_their_id():
    hub = Hub()
    first, second = {"Id": "AA01", "Temperature": 50}, {"Id": "AA02", "Temperature": 20}
    both = hub.one(SENSOR, {"DS18B20-1": first, "DS18B20-2": second}).source.fields
    assert hub.one(SENSOR, {"DS18B20": second}).source.fields == both[1:]


def test_one_dead_tasmota_chip_spares_the_others():
    payload = '{"A":{"Temperature":nan},"B":{"Temperature":14.2},"ESP32":{"Temperature":50}}'
    assert Hub().read(SENSOR, payload)[1] == {"a.temperature": None, "b.temperature": 14.2}


def test_error_codes_and_resets_reach_the_monitor_untouched():
    hub = Hub()
    for value in (12.6, 85.0, 85.0, -127.0, 3000.0):
        assert hub.read(SENSOR, {"DS": {"Temperature": value}})[1] == {"ds.temperature": value}
    for value in (52.1, 0.0, 52.11):
        reading = hub.one(SENSOR, {"ENERGY": {"Total": value}})
        assert (reading.source.fields[0].kind, *reading.values) == (Kind.COUNTER, value)


def test_tasmota_pressure_in_mmhg():
    _, values = Hub().read(SENSOR, {"BMP280": {"Pressure": 760}, "PressureUnit": "mmHg"})
    assert values == {"bmp280.pressure": pytest.approx(1013.25, abs=0.01)}


REPORT = {"Device": "0x4C1D", "Name": "nursery", "Temperature": 20.5}


@pytest.mark.parametrize(
    ("topic", "payload"),
    [
        ("tele/zb/SENSOR", {"ZbReceived": {"nursery": REPORT}}),
        ("tele/zb/SENSOR", {"0x4C1D": REPORT}),
        ("tele/zb/4C1D/SENSOR", {"ZbReceived": REPORT}),
        ("tele/zb/nursery/SENSOR", REPORT),
    ],
)
def test_tasmota_zigbee_layouts(topic, payload):
    hub = Hub()
    source = hub.one(topic, payload).source
    assert (source.device, source.gateway) == ("nursery", "tasmota:zb")
    assert GatewayStatus("tasmota:zb", False) in hub.send("tele/zb/LWT", "Offline")


def test_esphome_nan_leaves_the_field_without_value():
    assert Hub().read("kettle/sensor/power_factor/state", "nan")[1] == {"power_factor": None}


def test_esphome_text_sensors_and_relays_are_left_out():
    hub = Hub()
    assert hub.send("kettle/sensor/mode/state", "boiling") == []
    assert hub.send("kettle/sensor/mode/state", "unknown") == []
    assert main_events(hub.send("kettle/switch/relay/state", "ON")) == []


def test_shelly_events_and_status_count_once():
    hub = Hub()
    event = {"method": "NotifyStatus", "params": {"switch:1": {"apower": 5}}}
    first = hub.one("plug/events/rpc", event)
    assert hub.send("plug/status/switch:1", {"apower": 5}, after=0.01) == []
    assert hub.read("plug/status/switch:1", {"apower": 5, "voltage": 230}, after=0)[1] == {
        "voltage.1": 230
    }
    assert hub.one("plug/events/rpc", event, after=1).source is first.source


def test_shelly_three_phases():
    status = {"a_act_power": 1, "b_act_power": 2, "c_voltage": 230, "total_act_power": 3}
    assert Hub().read("em/status/em:0", status)[1] == {"power.a": 1, "power.b": 2, "voltage.c": 230}


def test_battery_shellies_may_sleep():
    hub = Hub()
    assert hub.one("shellies/shellyht-01/online", "false").may_sleep
    assert not hub.one("attic/online", "false").may_sleep
    hub.send("attic/status/devicepower:0", {"battery": {"percent": 80}})
    assert hub.one("attic/online", "false").may_sleep


def test_a_later_shelly_below_the_first_generations_base():
    hub = Hub()
    assert hub.read("shellies/plug/status/switch:0", {"apower": 5})[0] == "plug"
    assert hub.one("shellies/plug/online", "false") == Availability("plug", False)


def test_homie_units_and_set_points():
    hub = Hub()
    hub.send("homie/rack/air/temperature", "68")
    hub.send("homie/rack/air/temperature/$unit", "°F", retain=True)
    hub.send("homie/rack/air/wanted/$settable", "true", retain=True)
    assert hub.read("homie/rack/air/temperature", "68") == ("rack", {"air.temperature": 20})
    assert hub.send("homie/rack/air/wanted", "12") == []
    assert hub.send("homie/rack/air/temperature/set", "12") == []


def test_homie_5():
    hub = Hub()
    description = {"nodes": {"air": {"properties": {"degrees": {"unit": "°F"}}}}}
    hub.send("homie/5/rack/$description", description, retain=True)
    assert hub.read("homie/5/rack/air/degrees", "68") == ("rack", {"air.degrees": 20})
    assert hub.one("homie/5/rack/$state", "lost") == Availability("rack", False)


def test_zwave_payload_forms_and_repeats():
    hub = Hub()
    topic = "zwave/7/49/0/Air_temperature"
    assert hub.read(topic, "20")[1] == {"air_temperature": 20}
    assert not hub.one(topic, {"time": 1, "value": 20}).stale
    assert hub.one(topic, {"time": 1, "value": 20}).stale
    assert hub.read(topic, {"value": 68, "unit": "°F"})[1] == {"air_temperature": 20}
    assert hub.read("zwave/7/meter/endpoint_2/value/66049", "9")[1] == {"power.2": 9}
    assert hub.read("zwave/7/113/0/Home_Security/Motion_sensor_status", "8")[1] == {"motion": 1}
    status = hub.one("zwave/_CLIENTS/ZWAVE_GATEWAY-x/status", {"value": False})
    assert status == GatewayStatus("zwave", False)


FRAME = {"model": "Nexus TH", "channel": 2, "id": 4410, "temperature_F": 68.0, "humidity": 50}


def test_rtl_433_counts_a_reception_once():
    hub = Hub()
    first = hub.one("rtl_433/pi/events", FRAME)
    field_topic = "rtl_433/pi/devices/Nexus_TH/2/4410/temperature_F"
    assert hub.send(field_topic, "6.8e1", after=0.01) == []
    assert hub.send("rtl_433/pi/events", FRAME, after=0.1) == []
    assert hub.send("home/omg/RTL_433toMQTT/Nexus_TH/2/4410", FRAME, after=0.1) == []
    later = hub.one(field_topic, "68", after=60).source
    assert (later.device, later.fields) == (first.source.device, first.source.fields[:1])


def test_a_radio_sensor_that_takes_a_new_id_can_be_aliased():
    hub = Hub(aliases={"Nexus_TH/2/*": "garden"})
    assert hub.read("rtl_433/pi/events", FRAME)[0] == "garden"
    assert hub.read("rtl_433/pi/events", FRAME | {"id": 9027})[0] == "garden"


def test_several_bluetooth_gateways_count_once():
    hub = Hub()
    first = hub.one("home/hall/BTtoMQTT/A4C1", {"tempc": 20, "rssi": -70}).source
    assert hub.send("home/loft/BTtoMQTT/A4C1", {"tempc": 20, "rssi": -90}, after=0.5) == []
    later = hub.one("home/loft/BTtoMQTT/A4C1", {"tempc": 20}, after=60).source
    assert (later.device, later.fields) == (first.device, first.fields)


def test_statestream_learns_units_and_skips_what_is_no_sensor():
    hub = Hub()
    hub.send("statestream/sensor/tub/unit_of_measurement", '"\\u00b0F"', retain=True)
    assert hub.read("statestream/sensor/tub/state", "98.6") == ("tub", {"tub": 37})
    assert hub.one("statestream/sensor/tub/state", "unavailable") == Availability("tub", False)
    assert hub.send("statestream/sensor/disk_free/state", "12") == []


@pytest.mark.parametrize("base", ["statestream", "homeassistant", "unlisted_base"])
@pytest.mark.parametrize("entity", ["hubtrust_hub_all_temperature", "loft_hubtrust_temperature"])
def test_the_agents_own_entities_do_not_come_back(base, entity):
    assert Hub().send(f"{base}/sensor/{entity}/state", "20") == []


def test_senml_keeps_the_newest_of_a_series():
    pack = [
        {"bn": "urn:dev:1:temperature", "bu": "Cel", "t": -1, "v": 2},
        {"t": -9, "v": 1},
        {"bn": "urn:dev:1:", "n": "leak", "vb": True},
    ]
    assert list(Hub().read("senml/well", pack)[1].values()) == [2, 1]


def test_the_users_own_patterns():
    hub = Hub(patterns=["farm/+/<id>/<field>", "<id>/up"], formats=[])
    assert hub.read("farm/barn/probe/humidity", "50") == ("probe", {"humidity": 50})
    assert hub.read("farm/barn/probe/co2", {"value": 400, "ts": 5}) == ("probe", {"co2": 400})
    assert hub.read("probe/up", {"co2": 400}) == ("probe", {"co2": 400})
    assert hub.one("farm/barn/probe/status", "offline") == Availability("probe", False)
    assert hub.send("farm/barn/probe/set", "50") == hub.send("zigbee2mqtt/a", {"co2": 1}) == []
