"""What each ecosystem means by null, by an omitted field and by silence."""

import pytest

from agent.formats import Invalidated, Unchanged
from tests.formats.hub import Hub, of_type

GX = "N/0123456789ab"
TANK = f"{GX}/tank/20/Level"
TAG = "AA:BB:CC:DD:EE:01"


def notification(**components):
    params = {name.replace("_", ":"): values for name, values in components.items()}
    return "plug/events/rpc", {"method": "NotifyStatus", "params": params}


def confirmed(hub, topic, payload, **options):
    events = of_type(Unchanged, hub.send(topic, payload, after=600, **options))
    return {(event.device, name) for event in events for name in event.fields}


@pytest.mark.parametrize(
    ("topic", "payload", "device", "field"),
    [
        (f"{GX}/vebus/276/Soc", {"value": None}, "vebus/276", "Soc"),
        (f"{GX}/vebus/276/Dc/0/Temperature", {"value": None}, "vebus/276", "Dc/0/Temperature"),
        (f"{GX}/pvinverter/20/Ac/Power", b"", "pvinverter/20", "Ac/Power"),
        (*notification(switch_0={"pf": None}), "plug", "power_factor"),
        (*notification(temperature_100=None), "plug", "temperature.100"),
        ("zwave/a/49/0/Humidity", {"time": 1}, "a", "humidity"),
        ("zwave/a/49/0/Humidity", {"time": 1, "value": None}, "a", "humidity"),
        ("zigbee2mqtt/a/humidity", b"", "a", "humidity"),
        (f"ruuvi/gw/{TAG}", {"temperature": 4, "humidity": None}, TAG, "humidity"),
        ("dsmr/json", {"phase_voltage_l2": None}, "dsmr", "phase_voltage_l2"),
    ],
)
def test_null_withdraws_a_field(topic, payload, device, field):
    assert of_type(Invalidated, Hub().send(topic, payload)) == [Invalidated(device, field)]


def test_a_streamed_unknown_is_a_failed_read_unless_the_integration_is_starting():
    hub, topic = Hub(), "statestream/sensor/loft_co2/state"
    hub.send(topic, "unavailable")
    assert hub.send(topic, "unknown") == [Invalidated("loft_co2", "loft_co2")]
    hub.send(topic, "500")
    assert hub.read(topic, "unknown")[1] == {"loft_co2": None}


def test_a_shelly_component_confirms_its_own_valid_fields():
    hub, total = Hub(), notification(switch_0={"aenergy": {"total": 5}})
    hub.send(*notification(switch_0={"apower": 0, "pf": 1}, temperature_100={"tC": 20}))
    hub.send(*notification(switch_0={"pf": None}))
    assert confirmed(hub, *total) == {("plug", "power")}
    assert confirmed(hub, *total, retain=True) == set()


def test_a_load_that_ran_before_a_restart_is_not_confirmed_after_it():
    hub = Hub()
    hub.send(*notification(switch_0={"apower": 0}, switch_1={"apower": 500}))
    totals = notification(switch_0={"aenergy": {"total": 5}}, switch_1={"aenergy": {"total": 5}})
    assert confirmed(hub.restarted(), *totals) == {("plug", "power")}


@pytest.mark.parametrize(
    "end", [(TANK, b""), (TANK, {"value": None}), (f"{GX}/full_publish_completed", {"value": 1})]
)
def test_a_gx_confirms_a_resting_tank_until_it_is_gone(end):
    hub, heartbeat = Hub(), (f"{GX}/heartbeat", {"value": 1})
    hub.send(TANK, {"value": 60})
    assert confirmed(hub, "N/ffffffffffff/heartbeat", {"value": 1}) == set()
    assert confirmed(hub, *heartbeat) == {("tank/20", "Level")}
    hub.send(*end)
    assert confirmed(hub, *heartbeat) == set()


def zigbee(**values):
    return "tele/zb/SENSOR", {"Device": "0x1", "Name": "a", **values}


@pytest.mark.parametrize(
    ("power", "warmth", "other", "expected"),
    [
        (
            lambda watts: ("zwave/a/50/0/value/66049", watts),
            ("zwave/a/49/0/Air_temperature", 20),
            ("zwave/a/49/0/Humidity", 50),
            ("a", "power"),
        ),
        (
            lambda watts: ("statestream/sensor/a_power/state", watts),
            ("statestream/sensor/a_temperature/state", 20),
            ("statestream/sensor/b_humidity/state", 50),
            ("a_power", "a_power"),
        ),
        (
            lambda watts: zigbee(ActivePower=watts),
            zigbee(Temperature=20),
            zigbee(RMSVoltage=230),
            ("a", "power"),
        ),
    ],
)
def test_an_idle_load_may_be_silent_but_a_thermometer_or_a_running_load_not(
    power, warmth, other, expected
):
    hub = Hub()
    hub.send(*warmth)
    hub.send(*power(0))
    assert confirmed(hub, *other) == {expected}
    hub.send(*power(500))
    assert confirmed(hub, *other) == set()
