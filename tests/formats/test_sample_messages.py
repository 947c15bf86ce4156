"""A typical message of each ecosystem, with its values in canonical units worked out by hand."""

import pytest

from tests.formats.hub import Hub

SAMPLES = [
    ("data", "devices/shed/data", {"temp_f": 50}, "shed", {"temperature": 10}),
    (
        "zigbee2mqtt",
        "zigbee2mqtt/loft",
        {"temperature": 14.5, "humidity": 61, "battery": 80, "linkquality": 99, "voltage": 2900},
        "loft",
        {"temperature": 14.5, "humidity": 61},
    ),
    (
        "tasmota",
        "tele/boiler/SENSOR",
        {"Time": "2026-01-05T10:00:00", "DS18B20": {"Temperature": 140.0}, "TempUnit": "F"},
        "boiler",
        {"temperature": 60},
    ),
    ("esphome", "attic/sensor/humidity/state", "48.5", "attic", {"humidity": 48.5}),
    # Watt-minutes, and watt-hours.
    ("shelly_gen1", "shellies/pump/relay/0/energy", "90000", "pump", {"energy": 1.5}),
    (
        "shelly_gen2",
        "kettle/status/switch:0",
        {"id": 0, "apower": 1850.5, "aenergy": {"total": 2500}},
        "kettle",
        {"power": 1850.5, "energy": 2.5},
    ),
    ("homie", "homie/cellar/air/temperature", "11.25", "cellar", {"temperature": 11.25}),
    (
        "rtl_433",
        "rtl_433/pi/events",
        {"model": "Mast", "id": 7, "temperature_F": 23.0, "battery_ok": 1, "mic": "CRC"},
        "Mast/7",
        {"temperature": -5},
    ),
    (
        "senml",
        "senml/roof",
        [{"n": "pressure", "u": "Pa", "v": 99_850}, {"n": "temperature", "u": "K", "v": 283.15}],
        "roof",
        {"pressure": 998.5, "temperature": 10},
    ),
    ("generic", "sensors/study/co2", "812", "study", {"co2": 812}),
]


@pytest.mark.parametrize(
    ("name", "topic", "payload", "device", "values"), SAMPLES, ids=[one[0] for one in SAMPLES]
)
def test_a_message_is_read_with_no_configuration(name, topic, payload, device, values):
    hub = Hub()
    assert hub.router.recognise(topic) == name
    for _ in range(4):  # by the third, a route has switched to its fast parser
        reading = hub.one(topic, payload)
        quantities = [field.quantity for field in reading.source.fields]
        assert reading.source.device == device
        assert dict(zip(quantities, reading.values, strict=True)) == pytest.approx(values)
