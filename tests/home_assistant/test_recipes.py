"""The recipes other than the thermostat, and importing each blueprint by its address."""

import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from tests.home_assistant.house import SHIPPED
from tests.home_assistant.recipes import MANUAL, load


def test_the_recipes_name_entities_that_exist(house, listener):
    named = set(re.findall(r"sensor\.hubtrust_hub_\w+", MANUAL))
    assert len(named) == 3
    house.start_agent(flags=())

    def reported():
        for room in ("kitchen", "bathroom", "garden"):
            listener.publish(f"devices/{room}/data", {"temperature": 20, "humidity": 50})
        return named <= house.states().keys()

    house.until(reported, "the entities")


def test_each_blueprint_can_be_imported_by_its_address(house):
    blueprints = [path for path in SHIPPED.iterdir() if path.read_text().startswith("blueprint:")]
    assert len(blueprints) == 4
    house.restart("template:")
    handler = partial(SimpleHTTPRequestHandler, directory=SHIPPED)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as host:
        threading.Thread(target=host.serve_forever, daemon=True).start()
        addresses = [f"http://127.0.0.1:{host.server_port}/{path.name}" for path in blueprints]
        imports = [house.ask("blueprint/import", url=address) for address in addresses]
        host.shutdown()
    for found in imports:
        assert not found["validation_errors"]
        domain, path = found["blueprint"]["metadata"]["domain"], found["suggested_filename"]
        house.ask("blueprint/save", domain=domain, path=path, yaml=found["raw_data"])
        assert "metadata" in house.ask("blueprint/list", domain=domain)[f"{path}.yaml"]


def test_the_freezer_alarm_needs_no_agent(house):
    load(house, "Freezer")
    phone = house.phone()
    house.set_state("sensor.freezer_temperature", "-18")
    house.set_state("sensor.freezer_temperature", "-5")
    house.pass_minutes(21)
    house.until(lambda: phone.pushes, "the alarm")
    assert [push["message"] for push in phone.pushes] == ["The freezer is at -5 °C."]


def test_the_fan_runs_only_on_a_real_reading(house):
    load(house, "Bathroom")
    fan = {"platform": "switch", "device": None, "name": "Bathroom fan"}
    steps = [
        ("85", "sensor", False, "on"),
        ("65", "sensor", True, "on"),
        ("65.5", "sensor", False, "off"),
        ("55", "sensor", True, "off"),
        ("85", "estimate", True, "off"),
        ("unknown", "none", True, "off"),
        ("unavailable", None, True, "off"),
    ]
    for state, source, was_on, expected in steps:
        [switch] = house.report(fan | {"is_on": was_on})
        house.set_state("sensor.hubtrust_hub_bathroom_trusted_humidity", state, source=source)
        house.settle()
        assert house.state(switch) == expected


def test_the_outdoor_sensor_falls_back_to_the_weather(house):
    load(house, "Outdoor sensor")
    garden = "sensor.hubtrust_hub_garden_trusted_temperature"
    house.set_state("weather.home", "cloudy", temperature=4.5)
    house.set_state(garden, "3.2")
    house.shows("sensor.hubtrust_outdoors", "3.2")
    house.set_state(garden, "unknown")
    house.shows("sensor.hubtrust_outdoors", "4.5")
