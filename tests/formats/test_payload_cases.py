"""Every reference message, through a router with no configuration."""

import json
import math

import pytest

from agent.formats import Alive, Availability, GatewayStatus, Invalidated, Reading, Refusal
from tests.formats.hub import Hub, main_events, of_type
from tests.shared_files import shared_file

CASES = [
    json.loads(line) for line in shared_file("cases/payloads.jsonl").read_text("utf-8").splitlines()
]

# The cases keep the sender's names and units; these are the same things in canonical ones.
QUANTITY_OF = {
    "local_temperature": "temperature",
    "air_temperature": "temperature",
    "ext_temperature": "temperature",
    "temperature_c": "temperature",
    "tempc": "temperature",
    "tc": "temperature",
    "rh": "humidity",
    "hum": "humidity",
    "apower": "power",
    "total": "energy",
    "value": "energy",
    "soil_moisture": "moisture",
    "office_co2": "co2",
}
CONVERSIONS = {
    ("garage/tele/SENSOR", "temperature"): lambda fahrenheit: (fahrenheit - 32) / 1.8,
    ("shellies/shelly1pm-0D0E0F/relay/0/energy", "energy"): lambda minutes: minutes / 60_000,
    ("shellyplus1pm-0a0b0c0d0e0f/status/switch:0", "total"): lambda hours: hours / 1000,
    ("senml/well", "pressure"): lambda pascal: pascal / 100,
}


def expected_values(case):
    for key, value in case["expect"]["values"].items():
        word = [part for part in key.split(".") if not part.isdigit()][-1]
        yield QUANTITY_OF.get(word, word), CONVERSIONS.get((case["topic"], key), float)(value)


def send(hub, case):
    payload = bytes.fromhex(case["payload_hex"]) if "payload_hex" in case else case["payload"]
    events = hub.send(case["topic"], payload, retain=case["retain"])
    return main_events(events) or of_type(Invalidated, events)


def check(case, events):
    kind, device = case["expect"]["kind"], case["expect"]["device"]
    if kind == "ignore":
        # A heartbeat carries no value; it only shows that a known device is there.
        assert events in ([], [Alive(device)])
        return
    (event,) = events
    if case["topic"] == "zigbee2mqtt/bridge/state":
        # The case calls the bridge a device. It measures nothing, and a home may run several,
        # so it is the gateway that its devices' readings name.
        assert event == GatewayStatus("zigbee2mqtt", online=False)
    elif kind in ("online", "offline"):
        assert isinstance(event, Availability)
        assert (event.device, event.online) == (device, kind == "online")
    elif isinstance(event, Invalidated):
        assert (kind, device) == ("no_value", event.device)
    elif kind == "malformed":
        assert isinstance(event, Refusal)
        assert (event.device, event.over_limit) == (device, False)
    else:
        assert isinstance(event, Reading)
        assert (event.source.device, event.stale) == (device, case["retain"])
        assert event.source.fields
        found = sorted(
            (field.quantity, value)
            for field, value in zip(event.source.fields, event.values, strict=True)
            if not math.isnan(value)
        )
        assert found == [(name, pytest.approx(x)) for name, x in sorted(expected_values(case))]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["topic"])
def test_each_case_alone(case):
    hub = Hub()
    for _ in range(4):  # by the third, a route has switched to its fast parser
        events = send(hub, case)
        check(case, events)
        if case["source"] == "zwave_js_ui":
            break  # the same `time` again would rightly be stale


def test_all_cases_through_one_router():
    hub = Hub()
    for case in CASES:
        events = send(hub, case)
        if case["topic"] == "zigbee2mqtt/porch_probe/temperature":
            # This device has sent JSON above, so here its attribute is a second delivery.
            assert events == []
        else:
            check(case, events)
    assert hub.router.notes() == []


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["topic"])
def test_the_right_format_claims_the_topic(case):
    unclaimed = case["source"] == "sparkplug_b" or case["topic"].endswith("/debug")
    assert Hub().router.recognise(case["topic"]) == (None if unclaimed else case["source"])
