"""How sure a field is, what a value's type settles, and what is no measurement at all."""

import pytest

from agent.formats.fields.units import is_canonical
from agent.formats.naming import Hint, describe
from agent.vocabulary import Certainty, Kind
from tests.formats.hub import Hub

DATA = "devices/a/data"


def certainties(reading):
    source = reading.source
    sure = source.certainties or [Certainty.KNOWN] * len(source.fields)
    return [one.name for one in sure]


@pytest.mark.parametrize(
    ("topic", "payload", "certainty"),
    [
        (DATA, {"temperature": -127}, "KNOWN"),
        (DATA, {"kitchen_temp": 20}, "KNOWN"),
        (DATA, {"humidity": 50}, "KNOWN"),
        (DATA, {"temperature_F": 70}, "DECLARED"),
        (DATA, {"pressure (hPa)": 1000}, "DECLARED"),
        (DATA, {"pressure (kPa)": 300}, "GUESSED"),
        (DATA, {"pressure": 2.1}, "GUESSED"),
        (DATA, {"voltage": 2900}, "GUESSED"),
        (DATA, {"energy": 42}, "GUESSED"),
        (DATA, {"oven_temperature (°C)": 220}, "GUESSED"),
        (DATA, {"motion": True}, "KNOWN"),
        ("sensors/a/temperature", "85", "KNOWN"),
        ("zigbee2mqtt/a", {"power": 5}, "KNOWN"),
        ("zigbee2mqtt/a", {"pressure": 310}, "GUESSED"),
        ("tele/a/SENSOR", {"DS18B20": {"Temperature": 85}}, "KNOWN"),
        ("tele/a/SENSOR", {"BMP280": {"Pressure": 990}, "PressureUnit": "hPa"}, "DECLARED"),
        ("tele/a/SENSOR", {"MAX6675": {"Temperature": 400}, "TempUnit": "C"}, "GUESSED"),
        ("tele/a/SENSOR", {"ENERGY": {"Total": 1}}, "KNOWN"),
        ("zwave/a/50/0/value/66049", "5", "KNOWN"),
        ("rtl_433/pi/events", {"model": "Maverick-ET73", "temperature_1_C": 210}, "GUESSED"),
    ],
)
def test_certainty(topic, payload, certainty):
    hub = Hub()
    for _ in range(4):
        assert certainties(hub.one(topic, payload)) == [certainty]


@pytest.mark.parametrize(
    ("word", "device_class", "unit"),
    [
        *[
            (word, "temperature", "°C")
            for word in (
                *("heating_setpoint", "set_temp", "wwseltemp", "temperature_hi", "max_temperature"),
                *("comfort_temperature", "DewPoint", "dew_point", "windchill", "heat_index"),
                *("wet_bulb", "temp_delta", "TempSpread", "cpu", "chip_temp", "core_temperature"),
            )
        ],
        ("absolute_humidity", "humidity", "%"),
        ("apparent_power", "power", "W"),
        ("power_limit", "power", "W"),
        ("battery_voltage", "voltage", "V"),
        ("energy_yesterday", "energy", "kWh"),
        ("water_pressure", "pressure", "hPa"),
    ],
)
def test_the_unit_of_a_quantity_does_not_make_that_quantity(word, device_class, unit):
    for hint in (Hint(), Hint(unit), Hint(unit, device_class)):
        assert not is_canonical(describe(word, hint).field.quantity)


@pytest.mark.parametrize("word", ["closet_temperature", "diesel_temp", "device_1_temperature"])
def test_a_thermometer_is_not_lost_to_a_part_of_a_word(word):
    assert describe(word).field.quantity == "temperature"


@pytest.mark.parametrize(
    ("payload", "found"),
    [
        ({"energy": 42, "distance": 120}, {}),
        ({"still_energy": 42}, {}),
        ({"energy": 4, "power": 1, "distance": 1}, {"energy", "power"}),
        ({"voltage": 2900, "battery": 80}, {}),
        ({"cpu": {"temp": 60}, "air": {"temp": 20}}, {"air.temp"}),
        ({"temperature": {"current": 20, "min": 3}}, {"temperature.current"}),
    ],
)
def test_the_keys_around_a_word_count(payload, found):
    assert Hub().quantities(DATA, payload).keys() == set(found)


@pytest.mark.parametrize("topic", [DATA, "zigbee2mqtt/a"])
def test_a_boolean_rain_is_no_gauge(topic):
    reading = Hub().one(topic, {"rain": True})
    (field,) = reading.source.fields
    assert (field.quantity, field.kind, *reading.values) == ("rain_detected", Kind.BOOLEAN, 1)


def test_text_is_no_reading_until_the_field_has_had_a_value():
    hub = Hub()
    assert hub.read(DATA, {"tamper": "0x0408", "pressure": "low"})[1] == {}
    assert hub.read(DATA, {"tamper": 0, "pressure": 990})[1] == {"tamper": 0, "pressure": 990}
    broken = {"tamper": "0x0408", "pressure": "low"}
    assert hub.read(DATA, broken)[1] == {"tamper": None, "pressure": None}


@pytest.mark.parametrize("as_json", [True, False])
def test_an_analogue_level_is_no_alarm_even_at_one(as_json):
    hub, found = Hub(), []
    for value in (0, 0, 0, 0, 120, 1):
        message = (DATA, {"smoke": value}) if as_json else ("sensors/a/smoke", value)
        reading = hub.one(*message)
        found.append((reading.source.fields[0].quantity, *reading.values))
    assert found[3:] == [("smoke", 0), ("smoke_level", 120), ("smoke_level", 1)]


@pytest.mark.parametrize(
    ("key", "value", "quantity"),
    [
        ("WATER_LEAK_STATUS", 1, "water_leak"),
        ("water", True, "water_leak"),
        ("smoke_alarm_1", True, "smoke"),
        ("gas_detected", "yes", "gas"),
        ("co_alarm", True, "carbon_monoxide"),
        ("door_open", 1, "door"),
        ("window_state", "OPEN", "window"),
        ("pir", "ON", "motion"),
    ],
)
def test_safety_booleans(key, value, quantity):
    assert Hub().quantities(DATA, {key: value}) == {key: (quantity, 1)}


@pytest.mark.parametrize("key", ["valve_open", "water", "co", "mains_presence", "gas (m³)"])
def test_words_that_only_sound_like_safety_booleans(key):
    assert Hub().quantities(DATA, {key: 1}) == {}
