"""One device has one id: through renames, changed aliases, upgrades and second deliveries."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.engine.ingest.matching import Origin, best_pairs
from agent.formats import Renamed
from agent.vocabulary import Field
from tests.formats.hub import Hub

DEVICES = "zigbee2mqtt/bridge/devices"
RESPONSE = "zigbee2mqtt/bridge/response/device/rename"
WARM = {"temperature": 20}
STREAMED = "statestream/sensor/loft_temperature/state"


def listing(*names):
    return [{"friendly_name": name, "ieee_address": f"0x{n}"} for n, name in enumerate(names)]


def response(old, new, status="ok"):
    return {"data": {"from": old, "to": new}, "status": status}


@pytest.mark.parametrize("order", [1, -1])
def test_a_rename_is_told_once(order):
    hub = Hub()
    assert hub.send(DEVICES, listing("loft"), retain=True) == []
    first, second = [(DEVICES, listing("attic")), (RESPONSE, response("loft", "attic"))][::order]
    assert hub.send(*first) + hub.send(*second) == [Renamed("loft", "attic")]
    assert hub.send(RESPONSE, response("attic", "x", "error")) == []
    assert hub.send(RESPONSE, response("attic", "loft")) == [Renamed("attic", "loft")]


def test_a_rename_while_the_agent_was_down():
    hub = Hub()
    hub.send(DEVICES, listing("loft", "hall"))
    hub.send("zigbee2mqtt/loft", WARM)
    hub = hub.restarted()
    assert hub.send(DEVICES, listing("attic", "hall"), retain=True) == [Renamed("loft", "attic")]
    assert hub.read("sensors/loft", WARM)[0] == "loft"


def test_a_rename_under_one_alias_changes_nothing():
    hub = Hub(aliases={"loft*": "up"})
    assert hub.send(DEVICES, listing("loft")) == hub.send(DEVICES, listing("loft 2")) == []


@given(st.permutations("abcdef"))
def test_renames_never_overwrite_a_device(names):
    hub = Hub()
    hub.send(DEVICES, listing(*"abcd"))
    held = dict(zip("abcd", range(4), strict=True))
    for event in hub.send(DEVICES, listing(*names[:4])):
        assert event.new not in held
        held[event.new] = held.pop(event.old)
    assert held == dict(zip(names[:4], range(4), strict=True))


@pytest.mark.parametrize(
    ("before", "after", "stored", "current"),
    [
        ({}, {}, "loft", "loft"),
        ({}, {"aliases": {"lo*": "up"}}, "loft", "up"),
        ({"loft": "up"}, {"aliases": {"loft": "up"}, "include": ["loft"]}, "up", "up"),
        ({"lo*": "up"}, {"aliases": {"loft": "top"}}, "up", "top"),
        ({"loft": "up"}, {}, "up", "loft"),
        ({"loft": "up"}, {"aliases": {"loft": "up", "up": "top"}}, "up", "up"),
        ({}, {"exclude": ["lo*"]}, "loft", None),
        ({"loft": "up"}, {"aliases": {"loft": "up"}, "exclude": ["loft"]}, "up", None),
        ({}, {}, "only judged", "only judged"),
    ],
)
def test_the_current_id_follows_the_settings(before, after, stored, current):
    hub = Hub(aliases=before)
    hub.send("zigbee2mqtt/loft", WARM)
    assert hub.restarted(**after).router.current_id(stored) == current


def test_a_snapshot_of_the_first_release():
    hint = ["°F", "temperature", False, False, False]
    entity = ["water", "pool/x", ["t", 0], hint, "p1", "Pool", "on", "off", []]
    owners = {
        "zigbee2mqtt": ["loft", "0x01"],
        "ha:p1": ["Pool"],
        "esphome": ["homeassistant", "node"],
        "rtl_433": ["SCMplus/7", "Nexus-TH/1"],
        "ha_statestream": ["loft_temperature", "cellar_temperature"],
    }
    catalogue = {
        "hints": {"homie/a/b/c": hint},
        "configs": {"homeassistant/sensor/p/water/config": [entity]},
        "names": {"p1": "Pool"},
    }
    hub = Hub(aliases={"0x01": "porch"})
    hub.router.restore({"owners": owners, "catalogue": catalogue})
    assert hub.read("pool/x", {"t": [68]}) == ("Pool", {"water": 20})
    assert hub.read("homie/a/b/c", "68") == ("a", {"b.c": 20})
    kept = ["loft", "porch", "Pool", "node", "Nexus-TH/1", "cellar_temperature"]
    assert list(map(hub.router.current_id, kept)) == kept
    for gone in ("homeassistant", "SCMplus/7", "loft_temperature"):
        assert hub.router.current_id(gone) is None


@pytest.mark.parametrize(
    ("topic", "payload", "entity"),
    [
        ("zigbee2mqtt/Gäste Bad", WARM, "sensor/gaste_bad_temperature"),
        ("zigbee2mqtt/0x01", WARM, "sensor/0x01_temperature"),
        ("zigbee2mqtt/porch", {"contact": True}, "binary_sensor/porch_door"),
        ("tele/shed/SENSOR", {"BME280": {"Humidity": 5}}, "sensor/shed_bme280_humidity"),
        ("plug-a1/status/switch:0", {"apower": 5}, "sensor/plug_a1_switch_0_power"),
    ],
)
def test_statestreams_copy_of_a_sensor_is_dropped(topic, payload, entity):
    hub = Hub(aliases={"0x01": "hall"})
    hub.send(topic, payload)
    assert hub.send(f"statestream/{entity}/state", "1") == []
    assert hub.send(f"statestream/{entity}/state", "unavailable") == []


@pytest.mark.parametrize("entity", ["loft_fridge_temperature", "loft_humidity", "temperature"])
def test_another_entity_is_no_copy(entity):
    hub = Hub()
    hub.send("zigbee2mqtt/loft", WARM)
    for _ in range(2):
        assert hub.read(f"statestream/sensor/{entity}/state", "5")[0] == entity


@pytest.mark.parametrize(
    "naming", [{"def_ent_id": "sensor.loft_temperature"}, {"dev": {"ids": "1", "name": "Loft"}}]
)
def test_discovery_tells_a_copy_before_its_original_speaks(naming):
    hub = Hub()
    config = {"stat_t": "zigbee2mqtt/0x01", "dev_cla": "temperature"} | naming
    hub.send("homeassistant/sensor/0x01/temperature/config", config)
    assert hub.send(STREAMED, "20") == []


def test_a_copy_is_remembered_until_it_has_gone_on_alone():
    hub = Hub()
    hub.send("zigbee2mqtt/loft", WARM)
    hub.send(STREAMED, "20")
    hub = hub.restarted()
    assert hub.router.current_id("loft_temperature") is None
    assert [len(hub.send(STREAMED, "20")) for _ in range(12)] == [0] * 10 + [1, 1]


def test_the_user_can_keep_an_entity_that_looks_like_a_copy():
    hub = Hub(fields={"loft_temperature": {"*": {"ignore": False}}})
    hub.send("zigbee2mqtt/loft", WARM)
    assert hub.read(STREAMED, "20")[0] == "loft_temperature"


@pytest.mark.parametrize("topic", ["zigbee2mqtt/kitchen", "devices/kitchen/data"])
def test_a_streamed_battery_voltage_is_a_copy(topic):
    hub = Hub()
    hub.send(topic, WARM | {"battery": 90, "voltage": 2985})
    assert hub.send("statestream/sensor/kitchen_voltage/state", "2985") == []
    assert hub.read("statestream/sensor/kitchen_humidity/state", "50")[0] == "kitchen_humidity"
    assert hub.read("statestream/sensor/kitchen_oven_voltage/state", "230")[1]


def test_an_announced_diagnostic_is_a_copy_before_its_device_has_spoken():
    hub = Hub()
    config = {"stat_t": "zigbee2mqtt/a", "obj_id": "cell_voltage", "dev_cla": "voltage"}
    hub.send("homeassistant/sensor/a/voltage/config", config | {"ent_cat": "diagnostic"})
    assert hub.send("statestream/sensor/cell_voltage/state", "3") == []


def test_a_voltage_that_an_earlier_version_made_a_device_is_retired():
    router = Hub().router
    owners = {"zigbee2mqtt": ["kitchen"], "ha_statestream": ["kitchen_voltage", "grid_voltage"]}
    router.restore({"owners": owners, "aliases": {}, "copies": []})
    assert [router.current_id(name) for name in owners["ha_statestream"]] == [None, "grid_voltage"]


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("Køkken", "kokken"),
        ("Łazienka", "lazienka"),
        ("Спальня", "spalnia"),
        ("Кухня", "kukhnia"),
        ("Кухня", "kukhnya"),
        ("Γραφείο", "grapheio"),
        ("厨房", "chu_fang"),
        ("Küche ☀", "kuche"),
    ],
)
def test_a_copy_is_recognised_in_any_script(name, stem):
    hub = Hub()
    hub.send(f"zigbee2mqtt/{name}", WARM)
    assert hub.send(f"statestream/sensor/{stem}_temperature/state", "20") == []


@pytest.mark.parametrize(("name", "stem"), [("Køkken", "kokken"), ("Спальня", "spalnia")])
def test_a_history_finds_its_device_in_any_script(name, stem):
    field = Field("temperature", "temperature", "°C")
    entity, live = Origin(f"sensor.{stem}_temperature", field), Origin(name, field)
    assert best_pairs([entity], [live]) == {entity: live}
