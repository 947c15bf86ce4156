"""Meters, alarms and weather in each ecosystem: what has a known quantity, and nothing else."""

import pytest

from agent.formats import Alive, Availability, GatewayStatus
from tests.formats.hub import Hub, main_events

SENSOR = "tele/a/SENSOR"
TAG = "ruuvi/AA:00:00:00:00:01/C0:00:00:00:00:02"
CLIMATE = "07D0FFFFFFFF"  # 10 °C, and no other sensor
VICTRON = "N/0123456789ab"
INVERTER = "solar/116100000007"


def zigbee(**values):
    return {"ZbReceived": {"0x1": {"Device": "0x1", **values}}}


@pytest.mark.parametrize(
    ("topic", "payload", "found"),
    [
        (SENSOR, {"M": {"E_out": 7, "Meter_id": 1}}, {"m.e_out": ("energy", 7)}),
        (
            SENSOR,
            {"M": {"1_8_1": 7, "31_7_0": 2}},
            {"m.1_8_1": ("energy", 7), "m.31_7_0": ("current", 2)},
        ),
        (
            SENSOR,
            {"M": {"36_7_0": 7, "Curr_p3": 2}},
            {"m.36_7_0": ("power", 7), "m.curr_p3": ("current", 2)},
        ),
        (
            SENSOR,
            {"ENERGY": {"ExportActive": 7, "ApparentPower": 9}},
            {"returned_energy": ("energy", 7)},
        ),
        (SENSOR, {"ENERGY": {"TotalTariff": [7]}}, {"tariff_energy.0": ("energy", 7)}),
        (SENSOR, {"LD2410": {"Distance": [1], "Energy": [9]}}, {}),
        (
            SENSOR,
            {"W": {"Speed": {"Act": 36}}, "SpeedUnit": "km/h"},
            {"w.speed": ("wind_speed", 10)},
        ),
        (SENSOR, zigbee(Contact=0, Fire=1), {"opening": ("opening", 0), "smoke": ("smoke", 1)}),
        ("tele/a/ZbReceived", zigbee(Water=1), {"water_leak": ("water_leak", 1)}),
        ("shellies/a/emeter/1/total_returned", "500", {"returned_energy.1": ("energy", 0.5)}),
        ("shellies/a/sensor/gas", "heavy", {"gas": ("gas", 1)}),
        ("shellies/a/sensor/gas", "unknown", {}),
        (
            "shellies/a/status",
            {"tmp": {"value": 68, "units": "F"}},
            {"temperature": ("temperature", 20)},
        ),
        ("shellies/a/info", {"tmp": {"tC": 55, "is_valid": True}}, {}),
        (
            "a/status/switch:0",
            {"ret_aenergy": {"total": 500}},
            {"returned_energy": ("energy", 0.5)},
        ),
        ("a/status/emdata:0", {"b_total_act_energy": 500}, {"energy.b": ("energy", 0.5)}),
        ("shellyproem50-1/status/temperature:0", {"tC": 50}, {}),
        (
            "shellyproem50-1/status/temperature:100",
            {"tC": 5},
            {"temperature.100": ("temperature", 5)},
        ),
        ("zwave/a/113/0/Access_Control/Door_state", "23", {"door": ("door", 0)}),
        ("zwave/a/113/0/Smoke_Alarm/Sensor_status", "2", {"smoke": ("smoke", 1)}),
        ("zwave/a/113/0/Smoke_Alarm/Sensor_status", "254", {}),
        ("zwave/a/113/0/Smoke_Alarm/Alarm_status", "3", {}),
        ("zwave/a/113/0/Gas_alarm/Combustible_gas_status", "0", {"gas": ("gas", 0)}),
        (
            "zwave/a/notification/endpoint_0/Home_Security/Cover_status",
            "3",
            {"tamper": ("tamper", 1)},
        ),
        ("zwave/a/48/0/Water", "true", {"water": ("water_leak", 1)}),
        (
            "zwave/a/49/0/Atmospheric_pressure",
            "30",
            {"atmospheric_pressure": ("pressure", 1015.9167)},
        ),
        ("zwave/a/49/0/Carbon_monoxide_CO_level", "4", {}),
        ("rtl_433/pi/events", {"model": "M", "freq": 433.9, "ext_power": 1, "rain": 4}, {}),
        ("rtl_433/pi/events", {"model": "M", "consumption": 5, "leak": 1}, {}),
        ("rtl_433/pi/devices/Neptune-R900/7/leak", "1", {}),
        ("rtl_433/pi/events", {"model": "M", "energy_kWh": 5}, {"energy_kWh": ("energy", 5)}),
        (
            "rtl_433/pi/events",
            {"model": "M", "wind_max_km_h": 36},
            {"wind_max_km_h": ("wind_gust", 10)},
        ),
        (
            "rtl_433/pi/events",
            {"model": "M", "leak_detected": 1},
            {"leak_detected": ("water_leak", 1)},
        ),
        ("home/gw/BTtoMQTT/A", {"type": "TIRE", "pres": 2.3, "tempc": 9}, {}),
        (
            "home/gw/BTtoMQTT/A",
            {"type": "CTMO", "open": False, "volt": 3},
            {"open": ("opening", 0)},
        ),
        ("homie/a/temperature/degrees", "5", {"temperature.degrees": ("temperature", 5)}),
        ("homie/a/setpoint/temperature", "5", {}),
        (
            f"{VICTRON}/grid/30/Ac/L2/Energy/Reverse",
            {"value": 7},
            {"Ac/L2/Energy/Reverse": ("energy", 7)},
        ),
        (f"{VICTRON}/vebus/276/Ac/Out/L1/V", {"value": 230}, {"Ac/Out/L1/V": ("voltage", 230)}),
        (f"{VICTRON}/grid/30/Ac/L3/Power", {"value": None}, {}),
        (f"{VICTRON}/battery/1/Info/MaxChargeVoltage", {"value": 55}, {}),
        (f"{INVERTER}/2/yieldtotal", "7.5", {"energy.2": ("energy", 7.5)}),
        (f"{INVERTER}/0/temperature", "48", {}),
        (f"{INVERTER}/0/yieldday", "900", {}),
        (
            "dsmr/reading/phase_currently_returned_l2",
            "0.25",
            {"phase_currently_returned_l2": ("power", 250)},
        ),
        ("dsmr/day-consumption/electricity1", "3", {}),
    ],
)
def test_known_quantities(topic, payload, found):
    assert Hub().quantities(topic, payload) == found


def test_switches_and_inputs_are_read_without_a_quantity():
    hub = Hub()
    assert hub.read(SENSOR, {"Switch2": "OFF"})[1] == {"switch2": 0}
    assert hub.read("b/status/input:100", {"state": True})[1] == {"input.100": 1}
    assert main_events(hub.send("b/status/input:0", {"state": None})) == []


def test_a_shelly_meter_under_its_own_prefix_is_no_thermometer():
    hub = Hub()
    hub.send("mains/status/em:0", {"a_act_power": 1})
    assert hub.send("mains/status/temperature:0", {"tC": 48}) == []


def test_a_shelly_that_is_set_to_fahrenheit():
    hub = Hub()
    hub.send("shellies/ht/info", {"tmp": {"value": 68, "units": "F"}})
    assert hub.read("shellies/ht/sensor/temperature", "68")[1] == {"temperature": 20}


RECEPTION = {"model": "Nexus-TH", "channel": 1, "id": 9, "humidity": 50}


@pytest.mark.parametrize("topic", ["rtl_433", "rtl_433/x/y/z", "home/rtl_433", "sensors/rtl_433"])
def test_rtl_433_on_the_users_own_topics(topic):
    hub = Hub()
    assert hub.read(topic, RECEPTION) == ("Nexus-TH/1/9", {"humidity": 50})
    assert hub.send(topic, "{not json") == []


def test_rtl_433s_short_topics_join_the_whole_reception():
    hub = Hub()
    assert hub.read("rtl_433/8/humidity", "40")[0] == "8"
    hub.send("rtl_433/pi/events", RECEPTION)
    assert hub.send("rtl_433/9/humidity", "50", after=0.1) == []
    assert hub.read("rtl_433/9/humidity", "51")[0] == "Nexus-TH/1/9"


def test_senml_keeps_the_units_of_one_name_apart():
    pack = [{"bn": "a", "u": "Cel", "v": 5}, {"u": "%RH", "v": 50}, {"u": "lat", "v": 52}]
    assert Hub().quantities("senml/x", pack) == {"a": ("temperature", 5), "a.%RH": ("humidity", 50)}


DECODED = {"TempC_SHT": 6.5, "BatV": 3.05}
RADIO = {"frequency": 868_100_000, "rssi": -90, "fPort": 2}


@pytest.mark.parametrize(
    ("topic", "payload"),
    [
        ("v3/app@ttn/devices/field/up", {"uplink_message": {"decoded_payload": DECODED, **RADIO}}),
        (
            "application/1/device/01/event/up",
            {"deviceInfo": {"deviceName": "field"}, "object": DECODED, **RADIO},
        ),
        (
            "application/1/device/01/event/up",
            {"deviceName": "field", "objectJSON": '{"TempC_SHT":6.5}'},
        ),
    ],
)
def test_lorawan_uplinks_hold_only_what_was_decoded(topic, payload):
    assert Hub().read(topic, payload) == ("field", {"TempC_SHT": 6.5})


@pytest.mark.parametrize(
    ("decoded", "found"),
    [
        (
            {"temperatureSensor": {"3": 7}, "barometer": {"1": 990}, "analogInput": {"8": 3}},
            {"temperatureSensor.3": ("temperature", 7), "barometer.1": ("pressure", 990)},
        ),
        (
            {"temp_SOIL": "50 °F", "water_SOIL": "22.5 %", "pressure": "2 bar", "Bat": "3.3 V"},
            {"temp_SOIL": ("temperature", 10), "water_SOIL": ("moisture", 22.5)},
        ),
        ({"leakage_status": "leak"}, {"leakage_status": ("water_leak", 1)}),
        ({"water_leak": "normal", "pressure": "normal"}, {"water_leak": ("water_leak", 0)}),
        (
            {"magnet_status": "open", "pir": "idle"},
            {"magnet_status": ("opening", 1), "pir": ("motion", 0)},
        ),
        ({"temperatureBoard": 30, "frequency": 868.1, "snr": 5, "sf": 7}, {}),
    ],
)
def test_what_codecs_make_of_an_uplink(decoded, found):
    hub = Hub()
    for _ in range(4):
        assert hub.quantities("application/1/device/01/event/up", {"object": decoded}) == found


def test_a_thermistor_in_a_metering_plug_is_no_thermometer():
    analog = {"ANALOG": {"Temperature": 41}, "TempUnit": "C"}
    assert Hub().quantities(SENSOR, analog).keys() == {"analog.temperature"}
    assert Hub().quantities(SENSOR, analog | {"ENERGY": {"Power": 3}}).keys() == {"power"}


def test_an_uplink_that_nobody_decoded_is_noted():
    hub = Hub()
    assert hub.one("v3/app/devices/field/up", {"uplink_message": {"f_port": 2}}) == Alive("field")
    assert "payload formatter" in hub.router.notes()[0]
    assert hub.send("v3/app/devices/field/down/push", {"downlinks": []}) == []


def test_two_applications_may_use_one_name():
    hub, uplink = Hub(), {"uplink_message": {"decoded_payload": DECODED}}
    names = [hub.read(f"v3/{application}/devices/a/up", uplink)[0] for application in "xy"]
    assert names == ["a", "a@things_stack:y"]


@pytest.mark.parametrize(
    ("report", "values"),
    [
        ({"data": "0201061BFF990405" + "FC18" + "4E20" + "C350" + "00" * 17}, [-5, 50, 1000]),
        ({"data": "0201061BFF990405" + "07D0" + "FFFF" + "FFFF" + "00" * 17}, [10]),
        ({"data": "0201061BFF990405" + "8000" + "FFFF" + "FFFF" + "00" * 17}, [None]),
        ({"data": "02010611FF990403" + "64" + "8219" + "C350" + "00" * 8}, [-2.25, 50, 1000]),
        (
            {"data": f"02010617FF990406{CLIMATE}0023028A3201FFFF0740" + "00" * 3},
            [10, 650, 3.5, 101],
        ),
        (
            {"data": f"2BFF9904E1{CLIMATE}000A0023002DFFFF028A3201" + "FF" * 9 + "80" + "00" * 11},
            [10, 650, 1, 3.5, 100],
        ),
        ({"temperature": 4, "pressure": 99_000, "voltage": 2.9, "txPower": 4}, [4, 990]),
    ],
)
def test_ruuvi(report, values):
    hub = Hub()
    assert list(hub.read(TAG, report)[1].values()) == values
    assert main_events(hub.send(TAG.replace("AA", "BB"), report, after=0.5)) == []


def test_ruuvis_gateway_and_other_makers_devices():
    hub, gateway = Hub(), TAG.rpartition("/")[0]
    assert hub.send(TAG, {"data": "0201061AFF4C000215"}) == []
    assert hub.one(TAG, {"temperature": 4}).source.gateway == gateway
    assert hub.one(f"{gateway}/gw_status", {"state": "offline"}) == GatewayStatus(gateway, False)


def test_inverters_may_sleep():
    hub = Hub()
    assert hub.one(f"{INVERTER}/status/reachable", "0") == Availability("116100000007", False, True)
    assert hub.one(f"{VICTRON}/pvinverter/20/Ac/Power", b"").may_sleep


def test_a_victron_probe_that_loses_its_value_has_failed():
    hub, topic = Hub(), f"{VICTRON}/temperature/24/Temperature"
    assert main_events(hub.send(topic, {"value": None})) == []
    assert hub.read(topic, {"value": 4}) == ("temperature/24", {"Temperature": 4})
    assert hub.read(topic, {"value": None})[1] == {"Temperature": None}


def test_a_telegram_in_both_forms_counts_once():
    hub = Hub()
    telegram = {"id": 1, "phase_voltage_l1": "231.0", "phase_voltage_l2": None}
    assert hub.read("dsmr/json", telegram) == ("dsmr", {"phase_voltage_l1": 231})
    assert hub.send("dsmr/reading/phase_voltage_l1", "231.0", after=0.1) == []


def test_an_inverter_that_discovery_announces_keeps_that_name():
    hub = Hub()
    assert hub.read(f"{INVERTER}/0/voltage", "230")[0] == "116100000007"
    config = {
        "stat_t": f"{INVERTER}/0/power",
        "dev_cla": "power",
        "dev": {"ids": 7, "name": "Roof"},
    }
    hub.send("homeassistant/sensor/dtu/ch0_Power/config", config)
    assert hub.read(f"{INVERTER}/0/power", "300") == ("Roof", {"ch0_Power": 300})
    assert hub.send(f"{INVERTER}/0/voltage", "230") == []


@pytest.mark.parametrize("node", ["solar", "ruuvi", "dsmr", "application", "v3", "N"])
def test_a_node_may_be_named_like_a_base_topic(node):
    assert Hub().read(f"{node}/sensor/humidity/state", "50")[0] == node
