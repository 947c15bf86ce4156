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
    [
        {"state": 0},
        {"state": "OPEN"},
        {"state": "LOCK"},
        {"state": "ON", "current_heating_setpoint": 20},
    ],
)
def test_a_number_a_blind_a_lock_and_a_thermostat_are_no_relays(state):
    assert switched(Hub(), "zigbee2mqtt/thing", state) == []


METERS = ("power", "current")
DEVICE = {"dev": {"ids": "x", "name": "a"}}
SWITCH = DEVICE | {"stat_t": "a/out", "stat_on": "1", "stat_off": "0"}
METER = DEVICE | {"stat_t": "a/watts", "dev_cla": "power"}
# Each ends with the message that says that a relay is off, and then the meters that it names.
STORIES = {
    "tasmota plug": (
        ("tele/a/STATE", {"POWER": "OFF"}),
        ("tele/a/SENSOR", {"ENERGY": {"Power": 0}}),
        ("stat/a/POWER", "ON"),
        ("stat/a/RESULT", {"POWER": "OFF"}),
        METERS,
    ),
    "tasmota clamp": (
        ("tele/a/STATE", {"POWER": "OFF"}),
        ("tele/a/SENSOR", {"ENERGY": {"Power": 300}}),
        ("stat/a/POWER", "OFF"),
        (),
    ),
    "tasmota strip": (
        ("tele/a/STATE", {"POWER1": "OFF", "POWER2": "OFF"}),
        ("tele/a/SENSOR", {"ENERGY": {"Power": 0}}),
        ("stat/a/POWER1", "OFF"),
        (),
    ),
    "tasmota with two meters": (
        ("tele/a/STATE", {"POWER1": "OFF", "POWER2": "OFF"}),
        ("tele/a/SENSOR", {"ENERGY": {"Power": [0, 0]}}),
        ("stat/a/POWER2", "OFF"),
        ("power.1", "current.1"),
    ),
    "tasmota zigbee": (("tele/z/SENSOR", {"Device": "0x1", "Name": "a", "Power": 0}), ("power",)),
    "shelly plug": (("shellies/a/relay/0/power", "5"), ("shellies/a/relay/0", "off"), METERS),
    "shelly em": (("shellies/a/emeter/0/power", "5"), ("shellies/a/relay/0", "off"), ()),
    "shelly plus": (
        ("a/status/switch:1", {"output": True, "apower": 5}),
        ("a/events/rpc", {"method": "NotifyStatus", "params": {"switch:1": {"output": False}}}),
        ("power.1", "current.1"),
    ),
    "shelly pro em": (
        ("a/status/em1:0", {"act_power": 5}),
        ("a/status/switch:0", {"output": False}),
        (),
    ),
    "z-wave plug": (("zwave/a/37/0/currentValue", {"value": False}), METERS),
    "z-wave strip": (
        ("zwave/a/37/1/currentValue", {"value": False}),
        ("zwave/a/switch_binary/endpoint_0/currentValue", {"value": False}),
        (),
    ),
    "esphome plug": (
        ("a/sensor/power/state", "5"),
        ("a/switch/status_led/state", "ON"),
        ("a/switch/socket/state", "OFF"),
        ("power",),
    ),
    "esphome relay": (("a/sensor/power/state", "5"), ("a/switch/relay/state", "OFF"), ()),
    "own topic": (("devices/a/data", {"relay": 0, "power": 2}), ("power",)),
    "homie": (("homie/a/relay/on", "false"), ()),
    "statestream": (("statestream/switch/a/state", "off"), ()),
    "attribute output": (("zigbee2mqtt/a/state", "OFF"), ()),
    "discovered outlet": (
        ("homeassistant/switch/x/s/config", SWITCH | {"dev_cla": "outlet"}),
        ("homeassistant/sensor/x/watts/config", METER),
        ("a/out", "0"),
        ("watts",),
    ),
    "discovered relay": (
        ("homeassistant/device/x/config", DEVICE | {"cmps": {"s": SWITCH | {"p": "switch"}}}),
        ("homeassistant/sensor/x/watts/config", METER),
        ("a/out", "0"),
        (),
    ),
}


@pytest.mark.parametrize("name", STORIES)
def test_every_ecosystem(name):
    hub = Hub()
    *messages, meters = STORIES[name]
    events = [hub.send(*message) for message in messages]
    assert of_type(Switched, events[-1]) == [Switched("a", False, meters)]


def test_a_switch_that_shares_a_topic_takes_no_reading_away():
    hub = Hub()
    shared = {"stat_t": "a/all", "val_tpl": "{{ value_json.on }}"}
    hub.send("homeassistant/switch/x/s/config", SWITCH | shared)
    hub.send("homeassistant/sensor/x/w/config", METER | shared | {"val_tpl": "{{ value_json.w }}"})
    switch, reading = hub.send("a/all", {"on": 1, "w": 7})
    assert (switch, reading.values) == (Switched("a", True), [7])
