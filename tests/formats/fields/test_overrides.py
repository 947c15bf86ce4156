"""What the user states under `[inputs.fields]`."""

import re
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from agent.formats import Inputs, settling_hint
from agent.formats.fields.overrides import setting_line
from agent.vocabulary import Certainty, Field, Kind
from tests.formats.hub import Hub

DATA = "devices/a/data"


def stating(lines, **inputs):
    return Hub(fields=tomllib.loads(lines), **inputs)


@pytest.mark.parametrize(
    ("topic", "payload"),
    [
        (DATA, {"temperature": 68}),
        ("zigbee2mqtt/a", {"temperature": 68}),
        ("a/sensor/temperature/state", "68"),
        ("shellies/a/sensor/temperature", "68"),
        ("zwave/a/49/0/Air_temperature", {"value": 68}),
        ("tele/a/SENSOR", {"DS": {"Temperature": 68}}),
    ],
)
def test_a_devices_unit(topic, payload):
    hub = stating('shed."*" = { unit = "°F" }', aliases={"a": "shed"})
    for _ in range(4):
        reading = hub.one(topic, payload)
        assert (*reading.values, *reading.source.certainties) == (20, Certainty.DECLARED)


def test_a_pattern_spares_other_quantities_declared_units_and_other_devices():
    hub = stating('a."*" = { unit = "°F" }\na.probe_temp = { unit = "°C" }')
    payload = {"temp": 68, "temp_c": 20, "probe_temp": 20, "humidity": 50, "voc": 9, "rssi": 1}
    assert list(hub.read(DATA, payload)[1].values()) == [20, 20, 20, 50, 9]
    assert hub.read("devices/b/data", {"temp": 68})[1] == {"temp": 68}


@pytest.mark.parametrize(
    ("key", "statement", "field", "value"),
    [
        ("pressure", 'unit = "bar"', Field("pressure", "pressure_bar", "bar"), 50),
        ("pressure", 'unit = "kPa"', Field("pressure", "pressure", "hPa"), 500),
        ("energy", 'quantity = "other"', Field("energy", "other"), 50),
        ("x", 'unit = "°F"', Field("x", "temperature", "°C"), 10),
        ("x", 'quantity = "power", unit = "kW"', Field("x", "power", "W"), 50_000),
        ("x", 'quantity = "door"', Field("x", "door", "", Kind.BOOLEAN), 1),
        ("max_temp (°F)", 'quantity = "temperature"', Field("max_temp", "temperature", "°C"), 10),
        ("rssi", "ignore = false", Field("rssi", "rssi"), 50),
    ],
)
def test_a_fields_quantity_and_unit(key, statement, field, value):
    hub = stating(f'a."{field.name}" = {{ {statement} }}')
    for _ in range(4):
        reading = hub.one(DATA, {key: 50})
        assert (*reading.source.fields, *reading.values) == (field, value)


def test_ignoring_a_field_or_a_battery():
    hub = stating('"*".co2 = { ignore = true }\na.battery = { ignore = true }')
    for _ in range(4):
        (reading,) = hub.send(DATA, {"co2": 0, "humidity": 50, "battery": 3})
        assert list(reading.values) == [50]
    assert hub.send("sensors/b/co2", "0") == []


def test_a_field_that_its_format_leaves_out_can_be_read():
    hub = stating('a."energy.apparentpower" = { ignore = false }')
    payload = {"ENERGY": {"ApparentPower": 7, "Today": 1}}
    assert hub.read("tele/a/SENSOR", payload)[1] == {"energy.apparentpower": 7}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('a = "°F"', "name a field of 'a'"),
        ('a = { unit = "°F" }', "name a field of 'a'"),
        ("a.b = {}", "state a quantity"),
        ('a.b = { units = "°F" }', "units"),
        ('a."*" = { unit = "Farenheit" }', "fits no quantity"),
        ('a.b = { quantity = "power", unit = "°F" }', "only from w, kw"),
        ('a.b = { quantity = "door", unit = "V" }', "has no unit"),
        ('a.b = { ignore = true, unit = "V" }', "takes no quantity"),
    ],
)
def test_mistakes_are_explained(line, message):
    with pytest.raises(ValidationError, match=message):
        Inputs(fields=tomllib.loads(line))


@pytest.mark.parametrize("name", ["pressure", "bme.temperature", "moisture"])
def test_the_hints_line_settles_the_field(name):
    line = re.search(r'"a".*?}', settling_hint("a", name))[0]
    reading = stating(line).one(DATA, {name: 2})
    assert reading.source.certainties == (Certainty.DECLARED,)


@given(st.text(min_size=1), st.text(min_size=1))
def test_any_name_gives_a_harmless_and_valid_line(device, name):
    line = setting_line(device, name, ignore=True)
    assert line.isprintable()
    assert tomllib.loads(line) == {device: {name: {"ignore": True}}}
