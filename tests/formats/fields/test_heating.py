"""What thermostats and radiator valves say of themselves."""

from math import inf

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.formats import Heating, Reading
from tests.formats.hub import Hub, of_type

TOPICS = ["zigbee2mqtt/radiator", "devices/radiator/data", "sensors/radiator"]


def heard(hub, topic, payload, **options):
    """The set-point and output that a message gives, or None."""
    found = of_type(Heating, hub.send(topic, payload, **options))
    return (found[-1].set_point, found[-1].output) if found else None


@pytest.mark.parametrize("topic", TOPICS)
@pytest.mark.parametrize(
    ("state", "expected"),
    [
        ({"current_heating_setpoint": 21, "running_state": "heat"}, (21, 1)),
        ({"current_heating_setpoint": 21, "running_state": "idle"}, (21, 0)),
        ({"occupied_heating_setpoint": 20.5, "pi_heating_demand": 29}, (20.5, 0.29)),
        ({"current_heating_setpoint": 19, "position": 40}, (19, 0.4)),
        ({"current_heating_setpoint": 19, "heat": "ON"}, (19, 1)),
        ({"current_heating_setpoint": 19, "valve_state": "CLOSED"}, (19, 0)),
        ({"occupied_heating_setpoint": 20, "system_mode": "off"}, (-inf, None)),
        ({"target_temperature": 24, "hvac_mode": "cool", "valve_position": 80}, (-inf, 0)),
        ({"target_temperature": 22, "hvac_action": "cooling"}, (22, 0)),
        ({"target_temp_f": 68, "hvac_action": "heating"}, (20, 1)),
        ({"setpoint": 20, "heating": True}, (20, 1)),
        ({"valve_opening": 55}, (None, 0.55)),
        ({"position": 40, "state": "OPEN"}, None),
        ({"valve_position": 40, "irrigation_time": 5}, None),
        ({"setpoint": 3, "pressure": 2.9, "mode": "off"}, None),
        ({"target_temperature": 110, "temperature": 104}, None),
        ({"action": "off"}, None),
        ({"pi_heating_demand": 255, "occupied_heating_setpoint": None}, None),
    ],
)
def test_a_state_gives_set_point_and_output(topic, state, expected):
    hub = Hub()
    assert [heard(hub, topic, state | {"local_temperature": 20}) for _ in range(4)] == [
        expected
    ] * 4
    assert heard(Hub(), topic, state, retain=True) == expected


def test_a_graded_demand_outranks_the_state_in_later_messages_too():
    hub, topic = Hub(), TOPICS[0]
    assert heard(hub, topic, {"pi_heating_demand": 30, "running_state": "heat"}) == (None, 0.3)
    assert heard(hub, topic, {"running_state": "heat"}) == (None, 0.3)
    assert heard(hub, topic, {"pi_heating_demand": 0, "running_state": "heat"}) == (None, 0)


def test_a_demand_that_never_leaves_zero_yields_to_the_state():
    state = {"current_heating_setpoint": 21, "position": 0, "running_state": "heat"}
    assert heard(Hub(), TOPICS[0], state) == (21, 1)


def test_a_set_point_waits_while_the_thermostat_is_off():
    hub, topic = Hub(), TOPICS[1]
    assert heard(hub, topic, {"system_mode": "off"}) == (-inf, None)
    assert heard(hub, topic, {"target_temperature": 19}) == (-inf, None)
    assert heard(hub, topic, {"system_mode": "heat"}) == (19, None)


STATES = st.fixed_dictionaries(
    {
        "local_temperature": st.integers(15, 25),
        "occupied_heating_setpoint": st.sampled_from([5, 20.5, 21, None]),
        "valve_position": st.integers(0, 101),
        "running_state": st.sampled_from(["heat", "idle", "cool"]),
        "system_mode": st.sampled_from(["heat", "off"]),
    }
)
PLUGS = st.fixed_dictionaries(
    {"state": st.sampled_from(["ON", "OFF", "OFF", True, None]), "power": st.integers(0, 9)}
)


@given(st.sampled_from(TOPICS), st.lists(STATES, min_size=6) | st.lists(PLUGS, min_size=6))
def test_the_fast_parser_gives_the_same_controls(topic, states):
    def controls(change_shape):
        hub, events = Hub(), []
        for count, state in enumerate(states):
            extra = {f"wifi_{count}": 1} if change_shape else {}
            events.append([e for e in hub.send(topic, state | extra) if type(e) is not Reading])
        return events

    assert controls(change_shape=False) == controls(change_shape=True)


def valve_info(position, **target):
    return {"thermostats": [{"pos": position, "target_t": {"enabled": True, **target}}]}


CLIMATE = {
    "~": "stat",
    "dev": {"ids": "x", "name": "a"},
    "temp_stat_t": "~/json",
    "temp_stat_tpl": "{{ value_json.wanted }}",
    "act_t": "~/json",
    "act_tpl": "{% if value_json.flame > 0 %}heating{% else %}idle{% endif %}",
    "mode_stat_t": "~/mode",
}
VALVE = {"stat_t": "v/at", "pos": True, "pos_open": 255, "dev": {"ids": "x", "name": "a"}}
STORIES = {
    "attribute output": [
        ("zigbee2mqtt/a/occupied_heating_setpoint", "21", (21, None)),
        ("zigbee2mqtt/a/running_state", "heat", (21, 1)),
    ],
    "generic": [("sensors/a/valve_position", "40", (None, 0.4))],
    "esphome": [
        ("a/climate/floor/target_temperature_low/state", "19.5", (19.5, None)),
        ("a/climate/floor/target_temperature_high/state", "25", None),
        ("a/climate/floor/action/state", "heating", (19.5, 1)),
        ("a/climate/floor/mode/state", "cool", (-inf, 0)),
    ],
    "esphome valves": [
        ("a/valve/lawn/position/state", "100", None),
        ("a/valve/radiator/position/state", "30", (None, 0.3)),
    ],
    "shelly valve": [
        ("shellies/a/info", valve_info(-1, value=68, units="F"), (20, None)),
        ("shellies/a/info", valve_info(25, value=21, units="C"), (21, 0.25)),
        ("shellies/a/status", {"target_t": {"enabled": False, "value": 21}}, (-inf, 0.25)),
    ],
    "shelly thermostat": [
        ("a/status/thermostat:0", {"enable": True, "target_C": 21, "output": True}, (21, 1)),
        ("a/status/thermostat:0", {"enable": False, "output": False}, (-inf, 0)),
    ],
    "z-wave": [
        ("zwave/a/38/0/currentValue", {"value": 99}, None),
        ("zwave/a/67/0/setpoint/1", {"value": 68}, (20, None)),
        ("zwave/a/67/0/setpoint/2", {"value": 77}, None),
        ("zwave/a/thermostat_setpoint/endpoint_0/setpoint/11", {"value": 16}, (20, None)),
        ("zwave/a/66/0/state", {"value": 1}, (20, 1)),
        ("zwave/a/38/0/currentValue", {"value": 40}, (20, 0.4)),
        ("zwave/a/64/0/mode", {"value": 11}, (16, 0.4)),
        ("zwave/a/64/0/mode", "0", (-inf, 0.4)),
    ],
    "homie": [
        ("homie/a/pump/setpoint", "3", None),
        ("homie/a/thermostat/setpoint/$settable", "true", None),
        ("homie/a/thermostat/setpoint/$unit", "°F", None),
        ("homie/a/thermostat/setpoint", "68", (20, None)),
        ("homie/a/thermostat/setpoint/set", "50", None),
    ],
    "tasmota": [
        ("tele/zb/SENSOR", {"Device": "0x1", "Name": "a", "PIHeatingDemand": 9}, (None, 0.09))
    ],
    "lorawan": [
        (
            "v3/x/devices/a/up",
            {"uplink_message": {"decoded_payload": {"targetTemperature": 21}}},
            (21, None),
        )
    ],
    "statestream": [
        ("statestream/climate/a/temperature", "null", None),
        ("statestream/climate/a/temperature", "68", (20, None)),
        ("statestream/climate/a/hvac_action", '"heating"', (20, 1)),
        ("statestream/climate/a/state", "off", (-inf, 1)),
    ],
    "discovered thermostat": [
        ("homeassistant/climate/x/config", CLIMATE, None),
        ("stat/json", {"wanted": 21, "flame": 3}, (21, 1)),
        ("stat/json", {"flame": 0}, (21, 0)),
        ("stat/mode", "off", (-inf, 0)),
    ],
    "discovered valves": [
        ("homeassistant/valve/x/lawn/config", VALVE | {"stat_t": "v/lawn"}, None),
        ("v/lawn", "255", None),
        ("homeassistant/valve/x/radiator/config", VALVE, None),
        ("v/at", "51", (None, 0.2)),
        ("v/at", {"state": "opening", "position": 102}, (None, 0.4)),
    ],
}


@pytest.mark.parametrize("name", STORIES)
def test_every_ecosystem(name):
    hub = Hub()
    for topic, payload, expected in STORIES[name]:
        found = of_type(Heating, hub.send(topic, payload))
        assert found[-1:] == ([Heating("a", *expected)] if expected else []), topic


def test_a_valve_that_was_a_reading_stays_one():
    assert Hub().read("a/sensor/valve_position/state", "40") == ("a", {"valve_position": 40})


def test_a_discovered_thermostat_has_the_id_of_its_sensors_also_after_a_restart():
    hub = Hub()
    sensor = {"stat_t": "node/sensor/temperature/state", "dev": CLIMATE["dev"]}
    hub.send("homeassistant/climate/x/config", CLIMATE)
    hub.send("homeassistant/sensor/x/t/config", sensor)
    assert hub.send("stat/mode", "off") == [Heating("node", -inf)]
    assert hub.restarted().send("stat/mode", "off", retain=True) == [Heating("node", -inf)]


def test_the_zones_of_one_controller_stay_apart():
    hub, latest = Hub(), {}
    for zone, action in (("hall", "heating"), ("den", "idle"), ("den", "idle")):
        for event in hub.send(f"floor/climate/{zone}/action/state", action):
            latest[event.device] = event.output
    assert latest == {"floor": 0, "floor/hall": 1, "floor/den": 0}


def test_a_streamed_copy_of_a_valve_is_no_second_heater():
    hub = Hub()
    hub.send("zigbee2mqtt/radiator", {"running_state": "heat"})
    assert hub.send("statestream/climate/radiator/hvac_action", '"heating"') == []
