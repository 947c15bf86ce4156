"""Whether relays and plugs are on, and which fields measure their loads."""

import pytest

from agent.formats import Reading, Switched
from tests.formats.hub import Hub, of_type


def switched(hub, topic, payload, **options):
    return [(one.on, one.meters) for one in of_type(Switched, hub.send(topic, payload, **options))]


@pytest.mark.parametrize("topic", ["zigbee2mqtt/plug", "devices/plug/data"])
def test_a_plug_says_that_it_is_off_before_its_reading(topic):
    hub = Hub()
    for state in ("OFF", "OFF", "OFF", "ON", "OFF"):
        first, second = hub.send(topic, {"power": 3, "current": 0.1, "energy": 8, "state": state})
        assert first == Switched("plug", state == "ON", ("power", "current"))
        assert isinstance(second, Reading)


def test_a_strips_total_is_no_relays_meter():
    state = {"state_l1": "ON", "state_l2": "OFF", "power": 60}
    assert switched(Hub(), "zigbee2mqtt/strip", state) == [(True, ()), (False, ()), (True, ())]


def test_a_state_of_unknown_age_says_nothing_of_the_meters():
    state = {"state": "OFF", "power": 0}
    assert switched(Hub(), "zigbee2mqtt/plug", state, retain=True) == [(False, ())]


@pytest.mark.parametrize(
    "state",
    [{"state": "OPEN"}, {"state": "LOCK"}, {"state": "ON", "current_heating_setpoint": 20}],
)
def test_a_blind_a_lock_and_a_thermostat_are_no_relays(state):
    assert switched(Hub(), "zigbee2mqtt/thing", state) == []
