"""The YAML in docs/recipes.md, as it stands there."""

import re
from datetime import timedelta

import pytest
from homeassistant.setup import async_setup_component
from homeassistant.util.yaml import parse_yaml
from pytest_homeassistant_custom_component.common import async_mock_service

from tests.home_assistant.house import CHECKOUT
from tests.running import Chatter

MANUAL = (CHECKOUT / "docs" / "recipes.md").read_text()
HEATER, KITCHEN = "switch.kitchen_heater", "sensor.hubtrust_hub_kitchen_trusted_temperature"


async def load(house, heading):
    section = MANUAL.split(f"\n## {heading}\n")[1]
    config = parse_yaml(section.split("```yaml")[1].split("```")[0])
    for domain in config:
        assert await async_setup_component(house.hass, domain, config)
    await house.hass.async_block_till_done()


async def pass_minutes(house, minutes):
    house.pass_minutes(minutes)
    await house.hass.async_block_till_done()


async def test_the_recipes_name_entities_that_exist(house, listener):
    named = set(re.findall(r"sensor\.hubtrust_\w+", MANUAL))
    assert len(named) == 3
    await house.start_agent(flags=())

    def reported():
        for room in ("kitchen", "bathroom", "garden"):
            listener.publish(f"devices/{room}/data", {"temperature": 20, "humidity": 50})
        return named <= house.states().keys()

    await house.until(reported, "the entities")


@pytest.mark.parametrize("trouble", ["estimate", "away"])
async def test_the_thermostat_does_not_heat_blindly(house, trouble):
    hass, house.expected = house.hass, ("No previously saved temperature",)

    async def look_after(minutes):
        """Run the automation as its timer would. Running every timer would expire the sensor."""
        for entity in (HEATER, KITCHEN):
            hass.states.get(entity).last_changed -= timedelta(minutes=minutes)
        run = {"entity_id": "all", "skip_condition": False}
        await hass.services.async_call("automation", "trigger", run, blocking=True)
        return [call.data["entity_id"] for call in stops]

    await house.start_agent()
    with Chatter(house.broker.port, names=["kitchen", *"abcdefghi"]) as chatter:
        await house.shows(KITCHEN, "21.0")
        hass.states.async_set(HEATER, "off")
        await load(house, "Thermostat")
        starts = async_mock_service(hass, "homeassistant", "turn_on")
        stops = async_mock_service(hass, "switch", "turn_off")
        heat = {"entity_id": "climate.kitchen", "hvac_mode": "heat"}
        await hass.services.async_call("climate", "set_hvac_mode", heat, blocking=True)
        await house.until(lambda: starts, "the heater to start")
        hass.states.async_set(HEATER, "on")
        assert await look_after(60) == []

        if trouble == "away":
            await house.stop_agent()
            await house.shows(KITCHEN, "unavailable")
            assert await look_after(2) == []
            await pass_minutes(house, 5)
            assert len(stops) == 1
            return
        chatter.bad = 1
        await house.until(
            lambda: hass.states.get(KITCHEN).attributes.get("source") == "estimate", "the estimate"
        )
        assert await look_after(0) == [[HEATER]]
        hass.states.async_set(HEATER, "off")
        hass.states.async_set(KITCHEN, "19.0", {"source": "estimate"})
        await hass.async_block_till_done()
        assert len(starts) == 1


async def test_the_freezer_alarm_needs_no_agent(house):
    calls = house.phone()
    house.hass.states.async_set("sensor.freezer_temperature", "-18")
    await load(house, "Freezer")
    house.hass.states.async_set("sensor.freezer_temperature", "-5")
    await house.hass.async_block_till_done()
    await pass_minutes(house, 21)
    assert [call.data["message"] for call in calls] == ["The freezer is at -5 °C."]


async def test_the_fan_runs_only_on_a_real_reading(house):
    await load(house, "Bathroom")
    calls = {
        turn: async_mock_service(house.hass, "switch", f"turn_{turn}") for turn in ("on", "off")
    }
    steps = [("85", "sensor", ["on"]), ("65", "sensor", []), ("55", "sensor", ["off"])]
    steps += [
        ("85", "estimate", ["off"]),
        ("unknown", "none", ["off"]),
        ("unavailable", "", ["off"]),
    ]
    for state, source, expected in steps:
        sensor = "sensor.hubtrust_hub_bathroom_trusted_humidity"
        house.hass.states.async_set(sensor, state, {"source": source} if source else {})
        await house.hass.async_block_till_done()
        assert [turn for turn, made in calls.items() if made and made.pop()] == expected


async def test_the_outdoor_sensor_falls_back_to_the_weather(house):
    garden = "sensor.hubtrust_hub_garden_trusted_temperature"
    house.hass.states.async_set("weather.home", "cloudy", {"temperature": 4.5})
    house.hass.states.async_set(garden, "3.2")
    await load(house, "Outdoor sensor")
    await house.shows("sensor.hubtrust_outdoors", "3.2")
    house.hass.states.async_set(garden, "unknown")
    await house.shows("sensor.hubtrust_outdoors", "4.5")
