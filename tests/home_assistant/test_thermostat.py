"""Home Assistant's own thermostat, set up as the manual says, when things go wrong."""

import math
import time

import pytest

from tests.home_assistant.recipes import load
from tests.home_assistant.rooms import Rooms, hear_rests
from tests.home_assistant.test_one_sensor import announce
from tests.stepped import DAY, HOUR

TRUSTED, SENSOR = "sensor.hubtrust_hub_kitchen_trusted_temperature", "sensor.hubtrust_kitchen"
HEATER, THERMOSTAT = "switch.kitchen_heater", "climate.kitchen"
GUARDED = {"thermostat": THERMOSTAT, "sensor": SENSOR, "heater": HEATER}
STEP = 300.0
ROOM_SECONDS = 4 * HOUR


@pytest.fixture
def cooldown():
    return "00:15:00"


@pytest.fixture
def kitchen(house, cooldown):
    """The thermostat is set to 22 °C, and its room has 20."""
    house.report({"platform": "switch", "device": None, "name": "Kitchen heater", "is_on": False})
    assert house.measure("Kitchen", 20.0) == "sensor.kitchen_temperature"
    load(house, "Thermostat", cooldown)
    house.shows(SENSOR, "20.0")
    house.call("climate.set_hvac_mode", entity_id=THERMOSTAT, hvac_mode="heat")
    house.shows(HEATER, "on")
    return house


def trusted(house, state, source="sensor", **more):
    house.set_state(TRUSTED, state, source=source, unit_of_measurement="°C", **more)


def test_the_sensor_falls_back_only_while_hubtrust_is_away(kitchen):
    trusted(kitchen, "19.0")
    assert kitchen.shows(SENSOR, "19.0")["source"] == "sensor"
    kitchen.set_state(TRUSTED, "unavailable")
    shown = kitchen.shows(SENSOR, "20.0")
    assert (shown["source"], shown["open_loop"]) == ("original", False)

    trusted(kitchen, "unknown", "none")
    kitchen.shows(SENSOR, "unknown")
    kitchen.set_state(TRUSTED, "unavailable")
    assert kitchen.shows(SENSOR, "20.0")["open_loop"] is True
    kitchen.measure("Kitchen", None, available=False)
    kitchen.shows(SENSOR, "unknown")

    trusted(kitchen, "19.0")
    assert kitchen.shows(SENSOR, "19.0")["open_loop"] is False


def test_the_sensor_is_in_the_homes_unit_whatever_the_original_is_in(kitchen):
    options = {"options_domain": "sensor", "options": {"unit_of_measurement": "°F"}}
    kitchen.ask("config/entity_registry/update", entity_id="sensor.kitchen_temperature", **options)
    kitchen.measure("Kitchen", 25.0)
    kitchen.shows("sensor.kitchen_temperature", "77.0")
    kitchen.shows(SENSOR, "25.0")


@pytest.mark.parametrize("cooldown", ["00:00:02"])
def test_the_heater_goes_off_without_a_value_and_on_again_with_one(kitchen):
    kitchen.use_blueprint("heater_guard.yaml", **GUARDED)
    trusted(kitchen, "unknown", "none")
    kitchen.shows(SENSOR, "unknown")
    kitchen.pass_minutes(2)
    kitchen.settle()
    assert kitchen.state(HEATER) == "on"
    kitchen.pass_minutes(2)
    kitchen.shows(HEATER, "off")

    trusted(kitchen, "19.0")
    kitchen.shows(HEATER, "on")


@pytest.mark.parametrize("cannot_see", [{"basis": "peers"}, {"basis": "room", "open_loop": True}])
def test_the_heater_rests_only_on_an_estimate_that_cannot_see_it(kitchen, cannot_see):
    rest = 6
    kitchen.use_blueprint("heater_guard.yaml", **GUARDED, rest_for={"seconds": rest})
    trusted(kitchen, "19.0", "estimate", basis="heater")
    kitchen.shows(SENSOR, "19.0")
    kitchen.pass_minutes(31)
    kitchen.settle()
    assert kitchen.state(HEATER) == "on"

    changes, began = kitchen.events("state_changed"), time.time()
    trusted(kitchen, "18.9", "estimate", **cannot_see)

    def switched():
        heard = (one["data"] for one in changes)
        return [one["new_state"]["state"] for one in heard if one["entity_id"] == HEATER]

    kitchen.until(switched, "the rest")
    trusted(kitchen, "18.8", "estimate", **cannot_see)
    kitchen.until(lambda: len(switched()) > 1, "the end of the rest")
    assert switched() == ["off", "on"]
    assert time.time() - began >= rest


@pytest.mark.parametrize("cooldown", ["00:00:00"])
def test_the_rest_holds_on_a_thermostat_without_a_cooldown(kitchen):
    kitchen.use_blueprint("heater_guard.yaml", **GUARDED)
    kitchen.pass_minutes(31)
    for value in ("18.9", "18.8"):
        trusted(kitchen, value, "estimate", basis="peers")
        kitchen.shows(SENSOR, value)
        kitchen.shows(HEATER, "off")
    trusted(kitchen, "18.8")
    kitchen.shows(HEATER, "on")


@pytest.mark.parametrize("lag", [1.0, HOUR / 3], ids=["fan heater", "radiator"])
def test_it_keeps_regulating_through_a_dead_sensor_and_a_stop_of_hubtrust(house, listener, lag):
    """The room's clock is the test's. Unheated it has 17 °C, and heated throughout 27."""
    announce(listener, "kitchen")
    house.report({"platform": "switch", "device": None, "name": "Kitchen heater", "is_on": False})
    house.until(lambda: "sensor.kitchen_temperature" in house.entities(), "the original")
    load(house, "Thermostat", cooldown="00:00:00")
    house.use_blueprint("heater_guard.yaml", **GUARDED)
    for entity in (THERMOSTAT, "sensor.kitchen_temperature"):
        house.ask("config/entity_registry/update", entity_id=entity, area_id="kitchen")
    house.call("climate.set_hvac_mode", entity_id=THERMOSTAT, hvac_mode="heat")
    rooms = Rooms(house.broker.port, house.folder)
    rooms.step, rooms.offsets["kitchen"] = STEP, 2.0
    house.start_agent(flags=("--slot", 60), stepper=rooms, token=house.token)
    live, radiator = hear_rests(house, rooms), 0.5

    def without_hubtrust(seconds):
        rooms.age += seconds
        reading = round(rooms.truth("kitchen"), 2)
        rooms.send("zigbee2mqtt/kitchen", {"temperature": reading})
        house.shows(SENSOR, str(reading))

    def regulate(seconds, pass_time):
        """Return how far the room strayed from the set-point, and how often the heater started."""
        nonlocal radiator
        errors, starts, was_on = [], 0, True
        for _ in range(round(seconds / STEP)):
            is_on = house.rest(f"/api/states/{HEATER}")["state"] == "on"
            starts, was_on = starts + (is_on and not was_on), is_on
            radiator += (is_on - radiator) * (1 - math.exp(-STEP / lag))
            towards = 10.0 * radiator - 3.0 - rooms.offsets["kitchen"]
            rooms.offsets["kitchen"] += towards * (1 - math.exp(-STEP / ROOM_SECONDS))
            pass_time(STEP)
            errors.append(abs(rooms.truth("kitchen") - 22))
        print(f"within {max(errors):.2f} °C, with {starts} starts:", house.attributes(SENSOR))
        return max(errors), starts

    with rooms:
        regulate(4 * DAY, live)
        rooms.dead = {"kitchen"}
        error, starts = regulate(DAY, live)
        assert house.attributes(SENSOR)["basis"] == "heater"
        assert (error < 1.5, starts > 3) == (True, True)

        rooms.dead = set()
        regulate(2 * HOUR, live)
        house.stop_agent()
        house.shows(TRUSTED, "unavailable")
        error, starts = regulate(DAY / 2, without_hubtrust)
        assert house.attributes(SENSOR)["source"] == "original"
        assert (error < 1.0, starts > 1) == (True, True)
