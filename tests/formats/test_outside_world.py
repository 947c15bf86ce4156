"""Devices that behave as their makers document, through the whole engine."""

import math

import pytest

from tests.engine.driving import Driver

SLOT = 600
SLOTS_A_DAY = 144
GX = "N/0123456789ab"


def run(slots, messages):
    """`messages` gives the payloads of a slot by topic."""
    hub = Driver(monitor="builtin", slot=SLOT, report_idle=False)
    for slot in range(slots):
        for topic, payload in messages(slot).items():
            hub.send(topic, payload)
        hub.start += SLOT
    hub.published += hub.engine.finish()
    return hub


def fields(hub, device):
    return hub.payloads("values", device)[-1]["fields"]


def incidents(hub):
    return [(one["device"], one["kind"], one["event"]) for one in hub.payloads("incident")]


def wave(slot, level):
    return round(level + math.sin(slot / 9), 2)


def notification(status):
    return {"plug/events/rpc": {"method": "NotifyStatus", "params": {"switch:0": status}}}


@pytest.mark.parametrize(("returns", "source"), [(False, "none"), (True, "sensor")])
def test_victrons_null_withdraws_a_value_and_accuses_nobody(returns, source):
    def messages(slot):
        said = {f"{GX}/vebus/276/Dc/0/Voltage": {"value": wave(slot, 52)}}
        if slot <= 12 or (returns and slot > 280):
            said[f"{GX}/vebus/276/Soc"] = {"value": None if slot == 12 else wave(slot, 80)}
        return said

    assert fields(run(14, messages), "vebus/276")["Soc"]["value"] is None
    hub = run(2 * SLOTS_A_DAY, messages)
    assert (fields(hub, "vebus/276")["Soc"]["source"], incidents(hub)) == (source, [])


def test_a_shelly_that_is_off_keeps_its_zero_watts():
    def messages(slot):
        status = {"aenergy": {"total": 100.0 * min(slot, 12)}}
        if slot <= 12:
            status |= {"output": slot < 12, "apower": wave(slot, 600) if slot < 12 else 0}
        return notification(status)

    hub = run(3 * SLOTS_A_DAY, messages)
    power = fields(hub, "plug")["power"]
    assert (power["value"], power["source"], incidents(hub)) == (0, "sensor", [])


@pytest.mark.parametrize("is_heard", [True, False])
def test_a_resting_tank_is_silent_only_if_its_gx_is(is_heard):
    def messages(slot):
        said = {"devices/hall/data": {"temperature": wave(slot, 20)}}
        if slot < 12:
            said[f"{GX}/tank/20/Level"] = {"value": 70 - slot}
        return said | ({f"{GX}/heartbeat": {"value": slot}} if is_heard else {})

    hub = run(3 * SLOTS_A_DAY, messages)
    assert incidents(hub) == ([] if is_heard else [("tank/20", "silent", "opened")])
    assert (fields(hub, "tank/20")["Level"]["value"] == 59) == is_heard


@pytest.mark.parametrize(("plugged_in", "events"), [(0, []), (20, ["opened", "closed"])])
def test_usb_power_opens_no_battery_incident_and_closes_one(plugged_in, events):
    def messages(slot):
        on_usb = slot >= plugged_in
        supply = {"battery": {"percent": 0 if on_usb else 4}, "external": {"present": on_usb}}
        return {
            "ht/status/temperature:0": {"tC": wave(slot, 20)},
            "ht/status/devicepower:0": supply,
        }

    assert incidents(run(60, messages)) == [("ht", "battery", event) for event in events]


def test_three_volts_are_no_low_battery():
    def messages(slot):
        decoded = {"temperature": wave(slot, 20), "battery": 3.0}
        return {"v3/app/devices/shed/up": {"uplink_message": {"decoded_payload": decoded}}}

    assert incidents(run(60, messages)) == []


@pytest.mark.parametrize(
    ("topic", "payload", "is_noted"),
    [
        ("zwave/node_5/49/0/Air_temperature", {"value": 72.8}, True),
        ("devices/a/data", {"temperature": 72.8, "humidity": 40}, True),
        ("sensors/bedroom/temperature", "72.8", True),
        ("zwave/node_5/49/0/Air_temperature", {"value": 22.8}, False),
        ("zwave/node_5/49/0/Air_temperature", {"value": 72.8, "unit": "°C"}, False),
        ("zwave/boiler/49/0/Air_temperature", {"value": 72.8}, False),
        ("devices/sauna/data", {"temperature": 72.8, "humidity": 10}, False),
    ],
)
def test_air_without_a_unit_that_looks_like_fahrenheit_gets_a_note(topic, payload, is_noted):
    first, *_ = run(2, lambda _: {topic: payload}).payloads("values")[0]["fields"].values()
    assert ('unit = "°F"' in first.get("note", "")) == is_noted
    assert first["source"] == "sensor"


def test_a_streamed_battery_voltage_is_no_device():
    def messages(slot):
        state = {"temperature": wave(slot, 20), "battery": 90, "voltage": 2985}
        return {"zigbee2mqtt/kitchen": state, "statestream/sensor/kitchen_voltage/state": "2985"}

    assert {one["device"] for one in run(6, messages).payloads("values")} == {"kitchen"}
