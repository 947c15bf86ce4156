import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.formats import device_class
from agent.formats.naming import Hint, describe, measurement
from agent.quantities import QUANTITIES
from tests.formats.hub import Hub


@pytest.mark.parametrize(
    ("word", "quantity", "sent", "value"),
    [
        ("Temperature", "temperature", 20, 20),
        ("outdoorTemp", "temperature", 20, 20),
        ("temperature_kitchen", "temperature", 20, 20),
        ("temperature_current", "temperature", 20, 20),
        ("temperature_1_F", "temperature", 212, 100),
        ("tempf2", "temperature", 32, 0),
        ("probe [K]", "probe", 300, 300),
        ("attic (°F)", "temperature", -40, -40),
        ("pressure (inHg)", "pressure", 29.92, 1013.2),
        ("pressure [mmHg]", "pressure", 760, 1013.25),
        ("pressure [bar]", "pressure_bar", 2.1, 2.1),
        ("water_pressure", "water_pressure", 2.1, 2.1),
        ("PM2.5", "pm25", 7, 7),
        ("pm10_ug_m3", "pm10", 7, 7),
        ("wind_avg_km_h", "wind_speed", 36, 10),
        ("rain_in", "rain", 1, 25.4),
        ("rain_rate_mm_h", "rain_rate_mm_h", 1, 1),
        ("power_l2", "power", 5, 5),
        ("power_factor [%]", "power_factor", 95, 0.95),
        ("reactive_power", "reactive_power", 5, 5),
        ("energy (Wh)", "energy", 1500, 1.5),
        ("energy_today", "energy_today", 1, 1),
        ("dew_point [°C]", "dew_point", 4, 4),
        ("Flux", "flux", 1, 1),
    ],
)
def test_words_and_units(word, quantity, sent, value):
    meaning = measurement(word)
    assert meaning.field.quantity == quantity
    assert meaning.convert(sent) == pytest.approx(value, abs=0.01)


@pytest.mark.parametrize(
    "word",
    ["battery_voltage", "RSSI", "last_seen", "updatedAt", "heating_setpoint", "cpu_temperature"],
)
def test_diagnostics_and_settings_are_left_out(word):
    assert measurement(word) is None


def test_a_device_class_outranks_the_name():
    assert measurement("wifi_plug", Hint("W", "power")).field.quantity == "power"
    assert measurement("cell", Hint("%", "battery")) is None
    assert measurement("leak", Hint("", "moisture", boolean=True)).field.quantity == "water_leak"


def test_an_open_door_is_a_broken_contact():
    assert describe("door").convert("open") == describe("contact").convert("closed") == 1


@given(
    st.text(max_size=20) | st.sampled_from(sorted(QUANTITIES)),
    st.text(max_size=4) | st.sampled_from(["°F", "bar", "kW", "%"]),
    st.sampled_from(["", "power", "distance"]),
)
def test_a_canonical_quantity_always_has_its_canonical_unit(word, unit, sent_class):
    field = describe(word, Hint(unit, sent_class)).field
    if field.quantity in QUANTITIES and field.quantity != "voc":
        known = QUANTITIES[field.quantity]
        assert (field.unit, field.kind) == (known.unit, known.kind)


def test_device_classes():
    found = [device_class(word) for word in ("co2", "pressure", "water_leak", "voc", "flux")]
    assert found == ["carbon_dioxide", "atmospheric_pressure", "moisture", None, None]


@pytest.mark.parametrize(
    ("word", "quantity"),
    [
        ("battery_temperature", "temperature"),
        ("BatteryTemp", "temperature"),
        ("battery_room_humidity", "humidity"),
        ("battery_power (W)", "power"),
        ("wifi_plug_power", "power"),
        ("night_stand_temperature", "temperature"),
        ("holiday_home_temperature", "temperature"),
        ("outdoor_unit_temperature", "temperature"),
        ("smoke_alarm_temperature", "temperature"),
        ("meat_core_temp", "temperature"),
        ("day_tariff_energy", "energy"),
    ],
)
def test_a_qualifying_word_does_not_hide_a_measurement(word, quantity):
    assert [found for found, _ in Hub().quantities("devices/a/data", {word: 7}).values()] == [
        quantity
    ]


@pytest.mark.parametrize(
    "word",
    [
        "battery_temperature_max",
        "battery_temp_offset",
        "pixel_7_battery_temperature",
        "battery_power",
        "battery_energy",
        "wifi_temp",
        "wifi_power",
        "night_temperature",
        "night_room_temperature",
        "core_temp",
        "holiday_temperature",
        "alarm_temperature",
        "temperature_unit",
    ],
)
def test_settings_and_chips_stay_unjudged(word):
    assert Hub().quantities("devices/a/data", {word: 7}) == {}


@pytest.mark.parametrize(
    ("topic", "payload"),
    [
        ("devices/a/data", {"battery": {"temperature": 7, "voltage": 3, "percent": 90}}),
        ("zigbee2mqtt/a", {"battery_temperature": 7}),
        ("homie/a/battery/temperature", 7),
        ("a/sensor/battery_temperature/state", 7),
        ("statestream/sensor/a_battery_temperature/state", 7),
        ("shed/state", {"temperature": 7}),
    ],
)
def test_a_batterys_thermometer_is_judged_in_every_form(topic, payload):
    hub = Hub()
    config = {"stat_t": "shed/state", "val_tpl": "{{ value_json.temperature }}"}
    config |= {"dev_cla": "temperature", "unit_of_meas": "°C"}
    hub.send("homeassistant/sensor/a/battery_temperature/config", config)
    assert list(hub.quantities(topic, payload).values()) == [("temperature", 7)]
