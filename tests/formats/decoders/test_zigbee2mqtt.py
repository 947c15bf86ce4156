import pytest

from agent.formats import Alive, GatewayStatus
from tests.formats.hub import Hub

TOPIC = "zigbee2mqtt/loft"
STATE = {"temperature": 14.9, "battery": 80}


def numeric(name, unit, **more):
    return {"type": "numeric", "property": name, "unit": unit, "access": 5, **more}


def warmed():
    hub = Hub()
    for _ in range(3):
        hub.send(TOPIC, STATE)
    return hub


def test_an_unchanged_report_is_fresh_in_ordinary_times():
    assert not warmed().one(TOPIC, STATE).stale


def test_the_cache_replay_after_home_assistants_birth_is_stale():
    hub = warmed()
    hub.send("homeassistant/status", "online", after=86_400)
    assert hub.one(TOPIC, STATE, after=30).stale
    assert hub.one("zigbee2mqtt/never_heard", STATE, after=0).stale
    assert hub.send("zigbee2mqtt/button", {"battery": 5}, after=0) == []
    assert not hub.one(TOPIC, STATE | {"temperature": 15}, after=1).stale
    assert not hub.one(TOPIC, STATE | {"temperature": 15}, after=600).stale


def test_both_replays_of_a_rebooting_host_are_stale():
    hub = warmed()
    assert hub.one("zigbee2mqtt/bridge/state", "online") == GatewayStatus("zigbee2mqtt", True)
    hub.send("homeassistant/status", "online", after=0)
    assert hub.one(TOPIC, STATE, after=1).stale
    assert hub.one(TOPIC, STATE, after=30).stale


def test_a_device_that_keeps_repeating_itself_is_alive():
    hub = warmed()
    hub.send("zigbee2mqtt/bridge/state", {"state": "online"})
    stale = [hub.one(TOPIC, STATE, after=1).stale for _ in range(5)]
    assert stale == [True, True, True, False, False]


def test_a_retained_birth_announces_no_replay():
    hub = warmed()
    hub.send("homeassistant/status", "online", retain=True)
    hub.send("zigbee2mqtt/bridge/state", {"state": "online"}, retain=True)
    assert not hub.one(TOPIC, STATE).stale


def test_a_retained_reading_is_stale():
    assert Hub().one(TOPIC, {"moisture": 31}, retain=True).stale


def test_attributes_and_endpoints_beside_json_count_once():
    hub = warmed()
    assert hub.send(f"{TOPIC}/temperature", "14.9", after=0) == []
    assert hub.send(f"{TOPIC}/left", STATE, after=0) == []
    assert hub.read(f"{TOPIC}/window", STATE)[0] == "loft/window"


def test_attributes_alone_give_the_same_fields():
    alone = Hub().one(f"{TOPIC}/temperature", "14.9").source
    assert (alone.device, alone.fields) == ("loft", Hub().one(TOPIC, STATE).source.fields)
    assert Hub().send(f"{TOPIC}/voltage", "2900") == []


def test_settings_that_sound_like_measurements_are_left_out():
    state = {"local_temperature": 19, "comfort_temperature": 21, "temperature_unit": "celsius"}
    assert Hub().read(TOPIC, state)[1] == {"local_temperature": 19}
    assert Hub().read(TOPIC, {"illuminance": 21000, "illuminance_lux": 126})[1] == {
        "illuminance_lux": 126
    }


def test_null_is_a_failed_read_only_where_there_was_a_value():
    hub = Hub()
    for _ in range(4):
        assert hub.read(TOPIC, {"humidity": 40, "co2": None})[1] == {"humidity": 40}
    assert hub.read(TOPIC, {"humidity": None, "co2": 400})[1] == {"humidity": None, "co2": 400}


def test_the_device_list_gives_units_and_categories():
    hub = Hub()
    state = {"current": 500, "formaldehyd": 2, "humidity": 9, "probe_temperature": 68}
    hub.send(TOPIC, state)
    exposes = [
        numeric("current", "mA"),
        numeric("formaldehyd", "ppm"),
        numeric("humidity", "%", category="diagnostic"),
        {"type": "climate", "features": [numeric("probe_temperature", "°F")]},
    ]
    devices = [
        {"friendly_name": "loft", "definition": {"exposes": exposes}},
        {"friendly_name": "Coordinator", "definition": None},
        {"friendly_name": "tv/set"},
    ]
    assert hub.send("zigbee2mqtt/bridge/devices", devices, retain=True) == []
    assert hub.read(TOPIC, state)[1] == {"current": 0.5, "formaldehyd": 2, "probe_temperature": 20}
    assert hub.read("zigbee2mqtt/tv/set", {"power": 3})[0] == "tv/set"


def test_groups_are_no_devices():
    hub = Hub()
    hub.send("zigbee2mqtt/bridge/groups", [{"friendly_name": "loft", "members": []}])
    assert hub.send(TOPIC, STATE) == []


def test_a_heartbeat_without_measurement():
    assert Hub().one(TOPIC, {"battery": 5}) == Alive("loft")


def test_two_bridges_are_two_gateways():
    hub = Hub(base_topics={"zigbee2mqtt": ["z/house", "z/barn"]})
    assert hub.one("z/barn/loft", STATE).source.gateway == "z/barn"
    assert hub.one("z/barn/bridge/state", "offline") == GatewayStatus("z/barn", False)
    assert hub.send(TOPIC, STATE) == []


def binary(name, on=True, off=False, **more):
    return {
        "type": "binary",
        "property": name,
        "access": 1,
        "value_on": on,
        "value_off": off,
    } | more


@pytest.mark.parametrize(
    ("exposes", "state", "found"),
    [
        ([binary("tamper", category="diagnostic")], {"tamper": True}, {"tamper": ("tamper", 1)}),
        ([binary("contact", False, True)], {"contact": True}, {"contact": ("contact", 1)}),
        ([binary("window", "CLOSE", "OPEN")], {"window": "OPEN"}, {"window": ("window", 1)}),
        ([binary("leak_1", "Leak", "Fine")], {"leak_1": "Fine"}, {"leak_1": ("water_leak", 0)}),
        ([binary("window_open"), numeric("local_temperature", "°C")], {"window_open": True}, {}),
        ([numeric("power", "W", category="diagnostic")], {"power": 5}, {"power": ("power", 5)}),
        ([numeric("tier2_summ", "Wh")], {"tier2_summ": 500}, {"tier2_summ": ("energy", 0.5)}),
        ([numeric("power_apparent", "VA")], {"power_apparent": 5}, {}),
        ([numeric("gas", "m³")], {"gas": 1}, {}),
        ([numeric("pressure", "kPa"), numeric("psi", "psi")], {"pressure": 99}, {}),
        ([numeric("pressure", "kPa")], {"pressure": 99}, {"pressure": ("pressure", 990)}),
        ([numeric("voltage", "V"), numeric("battery", "%")], {"voltage": 2900}, {}),
        ([{"type": "composite", "features": [numeric("temperature", "°F")]}], STATE,
         {"temperature": ("temperature", 14.9)}),
    ],
)  # fmt: skip
def test_what_the_device_list_makes_of_a_property(exposes, state, found):
    hub = Hub()
    devices = [{"friendly_name": "loft", "definition": {"exposes": exposes}}]
    hub.send("zigbee2mqtt/bridge/devices", devices)
    for _ in range(4):
        assert hub.quantities(TOPIC, state) == found


def test_the_logarithmic_illuminance_is_no_attribute():
    hub = Hub()
    for raw in ("21004", "3011"):
        assert hub.send(f"{TOPIC}/illuminance", raw) == []
        assert hub.read(f"{TOPIC}/illuminance_lux", "126")[1] == {"illuminance_lux": 126}
    hub.send("zigbee2mqtt/roof/illuminance", "21004")
    assert hub.read("zigbee2mqtt/roof/illuminance", "21004")[1] == {"illuminance": 21004}
