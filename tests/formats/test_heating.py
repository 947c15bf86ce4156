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
