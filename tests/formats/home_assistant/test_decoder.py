"""The decoder of Home Assistant's API, on inventories that are written out."""

import json
import math

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.formats import (
    Alive,
    Availability,
    Battery,
    Current,
    Described,
    Heating,
    HomeUnits,
    Invalidated,
    Refusal,
    Removed,
    Switched,
    Unchanged,
)
from agent.formats.home_assistant import messages
from agent.formats.home_assistant.messages import Device, Entity, Inventory
from agent.formats.home_assistant.selection import Omission
from tests.formats.hub import Hub, of_type, values_of

UNITS = {"temperature": "°C", "humidity": "%", "power": "W", "battery": "%"}
LOFT = {"d": Device("Loft", "Loft", "Attic")}


def sensor(name="loft_temperature", device_class="temperature", /, **facts):
    usual = {"registry_id": name, "platform": "zha", "device": "d", "unit": UNITS[device_class]}
    usual |= {"name": device_class.capitalize(), "title": name.replace("_", " ").capitalize()}
    return Entity(f"sensor.{name}", device_class=device_class, **usual | facts)


def tell(hub, *entities, devices=LOFT, **more):
    inventory = Inventory(devices=devices, entities=list(entities), **more)
    return hub.send(messages.INVENTORY, msgspec.json.encode(inventory))


def state(hub, entity, value, retain=False, **more):
    payload = {"state": str(value), "unit": entity.unit, **more}
    return hub.send(messages.STATE + entity.id, payload, retain=retain)


def read(hub, entity, value, **more):
    (reading,) = state(hub, entity, value, **more)
    return reading.source.device, values_of(reading)


def omitted(hub):
    return hub.router.home_assistant.omitted


def test_entities_are_the_fields_of_their_device_in_any_unit():
    hub, warmth, damp = Hub(), sensor(), sensor("loft_humidity", "humidity")
    events = tell(hub, warmth, damp, temperature_unit="°F")
    assert events == [HomeUnits("°F"), Described("loft", "Loft", "Attic")]
    assert read(hub, warmth, 68, unit="°F") == ("loft", {"temperature": 20.0})
    assert read(hub, warmth, 20.5) == ("loft", {"temperature": 20.5})
    assert read(hub, damp, 40) == ("loft", {"humidity": 40.0})


def test_namesakes_get_ids_and_fields_of_their_own():
    hub = Hub()
    hub.send("zigbee2mqtt/loft", {"temperature": 3})
    entities = [sensor("a", name="Flow"), sensor("b", name="Return"), sensor("c", device="e")]
    tell(hub, *entities, devices=LOFT | {"e": Device("LOFT", "Other")})
    assert [read(hub, one, 1) for one in entities] == [
        ("loft_2", {"flow": 1}),
        ("loft_2", {"return": 1}),
        ("loft_3", {"temperature": 1}),
    ]


def test_a_probe_in_another_area_is_a_device_of_that_room():
    events = tell(Hub(), sensor(), sensor("tank", area="Cellar"))
    assert set(of_type(Described, events)) == {
        Described("loft", "Loft temperature", "Attic"),
        Described("loft_cellar", "Tank", "Cellar"),
    }


def test_ids_outlast_a_rename_a_move_and_a_restart():
    hub = Hub()
    tell(hub, sensor())
    hub, renamed = hub.restarted(), sensor("wine", registry_id="loft_temperature")
    events = tell(hub, renamed, devices={"d": Device("Wine rack", "Loft", "Vault")})
    assert events[1:] == [Described("loft", "Wine rack", "Vault")]
    assert read(hub, renamed, 12) == ("loft", {"temperature": 12})


def test_a_deleted_entity_goes_but_one_without_a_registry_entry_may_come_back():
    hub, damp = Hub(), sensor("loft_humidity", "humidity")
    posted = sensor("shed", registry_id="", device="", platform="")
    tell(hub, sensor(), damp, posted)
    assert tell(hub, damp)[1] == Invalidated("loft", "temperature")
    assert tell(hub)[1:] == [Removed("loft")]
    tell(hub, posted)
    assert read(hub, posted, 7) == ("shed", {"temperature": 7})


@pytest.mark.parametrize(
    ("facts", "device", "why"),
    [
        ({"platform": "template"}, {}, Omission.DERIVED),
        ({"platform": "novel_helper"}, {}, Omission.DERIVED),
        ({"platform": "mobile_app"}, {}, Omission.ELSEWHERE),
        ({"platform": "openweathermap"}, {"is_service": True}, Omission.ELSEWHERE),
        ({"platform": "renault"}, {"is_tracked": True}, Omission.ELSEWHERE),
        ({"category": "diagnostic"}, {}, Omission.NO_MEASUREMENT),
        ({"name": "CPU temperature"}, {}, Omission.NO_MEASUREMENT),
        ({"name": "Point de rosée", "translation_key": "dew_point"}, {}, Omission.NO_MEASUREMENT),
        ({"platform": "mqtt"}, {}, Omission.UNPLACED),
    ],
)
def test_what_does_not_measure_the_home_is_left_out_unless_it_is_labelled(facts, device, why):
    hub, devices = Hub(), {"d": Device("Loft", **device)}
    tell(hub, sensor(**facts), devices=devices, helpers=["novel_helper"])
    assert (omitted(hub), state(hub, sensor(), 5)) == ({sensor().id: why}, [])
    tell(hub, sensor(labels=("Hubtrust_watch",), **facts), devices=devices)
    assert read(hub, sensor(), 5) == ("loft", {"temperature": 5})


@pytest.mark.parametrize(
    ("topic", "payload", "facts", "device"),
    [
        ("zigbee2mqtt/0x0015", {"temperature": 1}, {"topics": ("zigbee2mqtt/0x0015",)}, {}),
        ("zigbee2mqtt/loft", {"temperature": 1}, {}, {}),
        ("loft/sensor/temperature/state", "1", {"platform": "esphome"}, {"original_name": "Loft"}),
        (
            "tele/tasmota_A1B2C3/SENSOR",
            {"DS18B20": {"Temperature": 1}, "TempUnit": "C"},
            {"platform": "tasmota", "title": "Other"},
            {"macs": ("0011a2a1b2c3",)},
        ),
        (
            "shellies/shellyht-A1B2C3/sensor/temperature",
            "1",
            {"platform": "shelly"},
            {"macs": ("0011a2a1b2c3",)},
        ),
    ],
)
def test_what_mqtt_brings_is_only_named(topic, payload, facts, device):
    hub, entity = Hub(), sensor(**{"platform": "mqtt"} | facts)
    known, _ = hub.read(topic, payload)
    events = tell(hub, entity, devices={"d": Device("Porch", area="Garden", **device)})
    assert events[1:] == [Described(known, "Porch", "Garden")]
    assert (hub.router.home_assistant.wanted(), state(hub, entity, 2)) == ([], [])


def test_a_twin_that_mqtt_brings_later_takes_over():
    hub = Hub()
    tell(hub, sensor(platform="esphome"), devices={"d": Device("Attic", "node")})
    hub.send("node/sensor/temperature/state", "1")
    assert hub.send(messages.UNCHANGED, []) == [Removed("attic"), Described("node", "Attic")]


def test_an_mqtt_topic_that_no_format_reads_comes_by_the_api_but_an_excluded_one_does_not():
    hub = Hub(exclude=["hidden"])
    odd = sensor(platform="mqtt", topics=("some/odd/deep/place",))
    hidden = sensor("hidden", platform="mqtt", topics=("zigbee2mqtt/hidden",), device="e")
    tell(hub, odd, hidden)
    assert hub.router.home_assistant.wanted() == [odd.id]


def test_a_label_leaves_an_mqtt_device_out_until_it_is_taken_off():
    hub, entity = Hub(), sensor(platform="mqtt", topics=("zigbee2mqtt/x",))
    message = ("zigbee2mqtt/x", {"temperature": 1})
    hub.read(*message)
    labelled = {"d": Device("Loft", labels=("hubtrust ignore",))}
    for _ in range(2):
        assert tell(hub, entity, devices=labelled)[1:] == [Removed("x")]
        assert hub.send(*message) == []
        hub = hub.restarted()
        assert hub.send(*message) == []
    tell(hub, entity)
    assert hub.read(*message) == ("x", {"temperature": 1})


def test_the_users_area_outranks_the_one_that_discovery_suggests():
    hub = Hub()
    tell(hub, sensor(platform="mqtt", topics=("zigbee2mqtt/x",)))
    config = {"state_topic": "zigbee2mqtt/x", "device": {"ids": "x", "suggested_area": "Old"}}
    assert of_type(Described, Hub().send("homeassistant/sensor/x/t/config", config))
    assert not of_type(Described, hub.send("homeassistant/sensor/x/t/config", config))


def test_whoever_comes_from_statestream_keeps_the_device_and_the_field():
    hub, streamed = Hub(), "statestream/sensor/loft_temperature/state"
    before = hub.one(streamed, "20").source
    hub, entity = hub.restarted(), sensor(platform="template")
    for _ in range(2):
        assert not of_type(Removed, tell(hub, entity))
        after = state(hub, entity, 21)[0].source
        assert (after.device, after.fields) == (before.device, before.fields)
        assert hub.send(streamed, "21") == []
        hub = hub.restarted()


def test_a_first_start_beside_statestream_reads_each_sensor_once():
    hub, streamed = Hub(), "statestream/sensor/loft_temperature/state"
    hub.send(streamed, "20", retain=True)
    assert of_type(Removed, tell(hub, sensor())) == [Removed("loft_temperature")]
    assert hub.send(streamed, "21") == []
    assert read(hub, sensor(), 21) == ("loft", {"temperature": 21})


def test_a_device_is_offline_only_when_all_that_it_measures_is_unavailable():
    hub, warmth, damp = Hub(), sensor(), sensor("loft_humidity", "humidity")
    tell(hub, warmth, damp)
    assert state(hub, warmth, "unknown") == [Invalidated("loft", "temperature")]
    assert state(hub, damp, "unavailable") == [Invalidated("loft", "humidity")]
    assert state(hub, warmth, "unavailable") == [Availability("loft", False)]
    assert hub.send(messages.UNCHANGED, [warmth.id]) == []
    assert read(hub, warmth, 5, retain=True) == ("loft", {"temperature": 5})
    assert hub.read(messages.UNCHANGED, [warmth.id]) == ("loft", {"temperature": 5})
    assert isinstance(state(hub, warmth, 5, retain=True)[0], Current)


def test_a_valve_measures_its_temperature_but_its_other_news_is_no_sample():
    hub, valve = Hub(), Entity("climate.loft", "c", "zha", "d")
    tell(hub, valve)
    _, current = state(hub, valve, "heat", set_point=21, temperature=19.5)
    assert values_of(current.reading) == {"temperature": 19.5}
    assert hub.send(messages.UNCHANGED, [valve.id]) == [Unchanged("loft", ("temperature",))]
    assert state(hub, valve, "unavailable") == [Availability("loft", False)]


def test_batteries_and_outlets_are_news_of_their_device():
    hub, battery = Hub(), sensor("loft_battery", "battery", category="diagnostic")
    outlet = Entity("switch.loft", "s", device="d", device_class="outlet")
    tell(hub, outlet, battery, sensor("loft_power", "power"))
    assert hub.router.home_assistant.wanted()[0] == "sensor.loft_power"
    assert state(hub, battery, 7) == [Alive("loft"), Battery("loft", 7)]
    assert state(hub, outlet, "off") == [Switched("loft", False, ("power",))]
    assert state(hub, outlet, "unavailable") == []


@pytest.mark.parametrize(
    ("mode", "facts", "said"),
    [
        ("heat", {"set_point": 68, "action": "heating"}, [Heating("loft", 20.0, 1.0)]),
        ("auto", {"set_point": 21, "unit": "°C"}, [Heating("loft", 21.0)]),
        ("off", {"set_point": 68}, [Heating("loft", -math.inf, 0.0)]),
        ("cool", {"set_point": 68, "action": "cooling"}, [Heating("loft", -math.inf, 0.0)]),
        ("heat", {"set_point": 140, "action": "heating"}, []),
        ("unavailable", {}, []),
    ],
)
def test_a_thermostat_tells_of_its_heating_and_a_helpers_temperature_is_no_sensor(
    mode, facts, said
):
    hub, thermostat = Hub(), Entity("climate.loft", "c", "generic_thermostat", "d")
    tell(hub, thermostat, temperature_unit="°F")
    assert state(hub, thermostat, mode, temperature=66, **facts) == said


TEXT = st.text(max_size=12) | st.sampled_from(["temperature", "°C", "mqtt", "d", "x" * 300])
ENTITIES = st.builds(
    Entity,
    st.builds("{}.{}".format, st.sampled_from(["sensor", "climate", "switch"]), TEXT),
    **dict.fromkeys(("registry_id", "platform", "device", "name", "area"), TEXT),
    **dict.fromkeys(("device_class", "unit", "title"), TEXT),
)


@given(st.lists(ENTITIES, max_size=6), st.builds(Device, TEXT, TEXT, TEXT), TEXT)
def test_no_names_break_an_inventory_or_make_two_entities_one_field(entities, device, value):
    hub, entities = Hub(), list({one.key: one for one in entities}.values())
    assert not of_type(Refusal, tell(hub, *entities, devices={"d": device}))
    links = hub.router.home_assistant.links.values()
    fields = [(link.device, link.field_name) for link in links if link.field_name]
    assert len(fields) == len(set(fields))
    for entity in entities:
        assert "decoder_error" not in str(state(hub, entity, value))
    assert json.dumps(hub.restarted().router.snapshot()) == json.dumps(hub.router.snapshot())
