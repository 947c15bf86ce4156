import json

import pytest

from agent.formats import Availability, Judgement
from agent.formats.templates import plain_path
from agent.vocabulary import Field, Kind
from tests.formats.hub import Hub

CONFIG = "homeassistant/sensor/pool/water/config"
POOL = {
    "~": "pool/x",
    "stat_t": "~/tele",
    "val_tpl": "{{ value_json.probe['t'] }}",
    "dev_cla": "temperature",
    "unit_of_meas": "°F",
    "avty_t": "~/will",
    "pl_not_avail": "gone",
    "dev": {"ids": ["p1"], "name": "Pool"},
}
STATE = {"probe": {"t": 68}}


def taught(config=POOL):
    hub = Hub()
    assert hub.send(CONFIG, config, retain=True) == []
    return hub


def test_an_unknown_topic_is_learned_and_forgotten():
    hub = Hub()
    assert hub.send("pool/x/tele", STATE) == []
    hub.send(CONFIG, POOL, retain=True)
    assert hub.read("pool/x/tele", STATE) == ("Pool", {"water": 20})
    assert hub.router.recognise("pool/x/tele") == "ha_discovery"
    assert hub.one("pool/x/will", "gone") == Availability("Pool", False)
    hub.send(CONFIG, b"")
    assert hub.send("pool/x/tele", STATE) == hub.send("pool/x/will", "gone") == []


def test_the_device_form():
    config = {
        "dev": {"ids": "m1", "name": "Meter"},
        "o": {"name": "fw"},
        "stat_t": "meter/status",
        "avty": [{"t": "meter/link", "val_tpl": "{{ value_json.state }}"}],
        "cmps": {
            "gas": {"p": "sensor", "unit_of_meas": "m³", "stat_cla": "total_increasing",
                    "val_tpl": "{{ value_json.g }}"},
            "wet": {"p": "binary_sensor", "dev_cla": "moisture", "pl_on": "Y",
                    "val_tpl": "{{ value_json.w }}"},
            "heat": {"p": "sensor", "unit_of_meas": "°C", "ent_cat": "diagnostic",
                     "val_tpl": "{{ value_json.h }}"},
            "mode": {"p": "sensor", "val_tpl": "{{ value_json.m }}"},
            "goal": {"p": "number", "unit_of_meas": "°C", "val_tpl": "{{ value_json.h }}"},
        },
    }  # fmt: skip
    hub = Hub()
    hub.send("homeassistant/device/m1/config", config)
    reading = hub.one("meter/status", {"g": 5, "w": "Y", "h": 40, "m": "eco"})
    assert reading.source.fields == (
        Field("gas", "g", "m³", Kind.COUNTER),
        Field("wet", "water_leak", "", Kind.BOOLEAN),
    )
    assert list(reading.values) == [5, 1]
    assert hub.one("meter/link", {"state": "offline"}) == Availability("Meter", False)


def test_discovery_gives_esphome_its_unit_but_no_second_device():
    topic = "node/sensor/water/state"
    hub = taught(POOL | {"stat_t": topic, "val_tpl": "", "avty_t": "node/other"})
    assert hub.read(topic, "68") == ("node", {"water": 20})


def test_discovery_does_not_touch_formats_that_describe_themselves():
    template = "{{ value_json.temperature }}"
    hub = taught(POOL | {"stat_t": "zigbee2mqtt/loft", "val_tpl": template})
    assert hub.read("zigbee2mqtt/loft", {"temperature": 20}) == ("loft", {"temperature": 20})
    assert hub.router.snapshot()["catalogue"]["configs"] == {}


@pytest.mark.parametrize("key", ["stat_t", "avty_t"])
def test_discovery_cannot_redirect_the_native_topics(key):
    hub = taught(POOL | {key: "monitor/a/verdict", "pl_not_avail": "ok"})
    assert isinstance(hub.one("monitor/a/verdict", "ok"), Judgement)
    hub = taught(POOL | {key: "devices/a/data"})
    assert hub.read("devices/a/data", STATE) == ("a", {"probe.t": 68})


def test_the_agents_own_discovery_is_ignored():
    assert taught(POOL | {"o": {"name": "hubtrust"}}).send("pool/x/tele", STATE) == []
    assert taught(POOL | {"stat_t": "hubtrust/hub/x"}).send("hubtrust/hub/x", STATE) == []


def test_two_devices_with_one_name_stay_apart():
    hub = taught()
    other = POOL | {"~": "pool/y", "dev": {"ids": "p2", "name": "Pool"}}
    hub.send("homeassistant/sensor/other/water/config", other)
    assert hub.read("pool/x/tele", STATE)[0] == "Pool"
    assert hub.read("pool/y/tele", STATE)[0] == "Pool@ha:p2"


def test_what_was_learned_outlives_a_restart():
    hub = taught()
    hub.send("homie/rack/air/temperature/$unit", "°F")
    restarted = Hub()
    restarted.router.restore(json.loads(json.dumps(hub.router.snapshot())))
    assert restarted.read("pool/x/tele", STATE) == ("Pool", {"water": 20})
    assert restarted.read("homie/rack/air/temperature", "68")[1] == {"air.temperature": 20}


@pytest.mark.parametrize(
    "template",
    [
        "{{ value_json.t / 10 }}",
        "{{ value_json.t | multiply(0.1) }}",
        "{{ value_json.get('t') }}",
        "{% if value %}1{% endif %}",
        "{{ value }}0",
    ],
)
def test_a_template_that_computes_is_reported_not_run(template):
    assert plain_path(template) is None
    hub = taught(POOL | {"val_tpl": template})
    assert hub.send("pool/x/tele", {"t": 5}) == []
    assert "only plain paths" in hub.router.notes()[0]


def test_notes_are_bounded():
    hub = Hub()
    for index in range(200):
        hub.send(f"homeassistant/sensor/s{index}/config", POOL | {"val_tpl": "{{ 1 + 1 }}"})
    assert len(hub.router.notes()) == 50
