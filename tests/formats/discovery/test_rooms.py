"""Rooms from discovery's `suggested_area`."""

import pytest

from agent.formats import Described
from tests.formats.hub import Hub


def config(topic, **device):
    return {"stat_t": topic, "dev_cla": "temperature", "dev": {"ids": "a1", **device}}


@pytest.mark.parametrize("retain", [False, True])
@pytest.mark.parametrize(
    ("topic", "payload"),
    [
        ("own/topic", "20"),
        ("node/sensor/temperature/state", "20"),
        ("zigbee2mqtt/0x12", {"temperature": 20}),
        ("devices/probe/data", {"temperature": 20}),
    ],
)
def test_the_room_goes_to_the_id_that_the_readings_have(topic, payload, retain):
    hub = Hub()
    announced = config(topic, name="Desk", sa="Study")
    events = hub.send("homeassistant/sensor/a/config", announced, retain=retain)
    assert events == [Described(hub.read(topic, payload)[0], room="Study")]


def test_room_and_name_may_come_in_different_messages():
    hub = Hub()
    hub.send("homeassistant/sensor/a/config", config("own/a", suggested_area="Study"))
    events = hub.send("homeassistant/sensor/b/config", config("own/b", name="Desk"))
    assert events == [Described("Desk", room="Study")]


def test_an_excluded_device_has_no_room():
    announced = config("own/a", name="Desk", sa="Study")
    assert Hub(exclude=["Desk"]).send("homeassistant/sensor/a/config", announced) == []
