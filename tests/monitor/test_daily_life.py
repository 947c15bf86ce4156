"""Honest events that look like faults. None may hide a reading or blame a sensor."""

import math

import pytest

from tests.monitor.dwelling import (
    ROOMS,
    Dwelling,
    Sensor,
    daily,
    dead,
    frozen,
    lagged,
    off_by,
    plain_home,
    ramp,
    settled,
)
from tests.monitor.probe import seasoned

STYLES = {
    "on change": {"heartbeat": 1.0},
    "sleepy and coarse": {"heartbeat": 6.0, "digit": 0.5},
    "whole degrees": {"digit": 1.0},
    "hourly": {"every": 6},
}


@settled
def home_of(style):
    return Dwelling({name: Sensor(name, **STYLES[style]) for name in ROOMS[:5]})


@pytest.mark.parametrize("style", STYLES)
def test_any_style_of_reporting_lives_quietly_and_passes_a_failed_heating(style):
    home = home_of(style)
    quiet = home.live(48)
    cold = home.change("attic", lagged(-8, 5)).live(30)
    assert (quiet.harm, quiet.story) == ([], [])
    assert (cold.harm, cold.story) == ([], [("attic", "unusual", "opened")])


@pytest.mark.parametrize("style", STYLES)
def test_any_style_of_reporting_shows_a_step(style):
    spell = home_of(style).spoil("attic", off_by(5)).live(24)
    assert spell.story == [("attic", "faulty", "opened")]
    assert spell.of("attic").wrong_hours <= 3


def test_a_house_that_rests_for_days_has_not_frozen():
    home = home_of("sleepy and coarse")
    home.swing = 0.05
    assert not home.live(4 * 24).harm


EVENTS = {
    "morning sun on the sensor": lagged(6, 0.5, lasts=2.5),
    "an oven": lagged(4, 0.7, lasts=2, fades=1.5),
    "a fan heater": lagged(6, 0.5, lasts=4),
    "a short airing": lagged(-3, 0.3, lasts=0.3, fades=0.7),
    "an air conditioner": lagged(-4, 0.5, lasts=5),
}


@pytest.mark.parametrize("name", ["a winter window", "a balcony door"])
def test_an_abrupt_event_costs_a_second_look_at_most(name):
    size = {"a winter window": -9, "a balcony door": -5}[name]
    spell = plain_home().change("kitchen", lagged(size, 0.2, lasts=0.5, fades=0.6)).live(8)
    assert spell.of("kitchen").hidden_hours <= 0.5
    assert not spell.story


@settled
def with_humidity():
    return Dwelling({name: Sensor(name, humidity=True) for name in ROOMS[:4]})


@pytest.mark.parametrize(
    "change", [lagged(22, 1, lasts=10), lagged(-15, 1.5)], ids=["washing", "dryer"]
)
def test_drying_washing_and_a_dehumidifier_pass(change):
    assert not with_humidity().change("study", change, "humidity").live(24).harm


def test_a_sensor_that_is_carried_to_a_cooler_room_passes_and_becomes_normal():
    spell = plain_home().change("annex", lagged(-4, 0.3)).live(4 * 24)
    assert spell.of("annex").hidden_hours <= 0.5
    assert not spell.opened("faulty")


def test_a_sensor_that_is_put_outdoors_passes():
    home = plain_home().change("annex", lagged(-16, 0.3))
    spell = home.change("annex", lambda hour: 4 * math.sin(hour / 3.82)).live(3 * 24)
    assert spell.of("annex").hidden_hours <= 0.5
    assert not spell.opened("faulty")


def test_a_room_that_cooled_while_its_battery_was_flat_is_shown_cold():
    home = plain_home().spoil("annex", dead).change("annex", lagged(-6, 6))
    home.live(30)
    assert home.mend("annex").live(24).of("annex").hidden_hours <= 1


def test_a_house_that_cooled_in_a_power_cut_is_shown_cold():
    home, everyone = plain_home(), " ".join(ROOMS)
    for index, room in enumerate(ROOMS):
        home.change(room, lagged(-3 - 1.5 * index, 8, lasts=20, fades=4))
    home.spoil(everyone, dead).live(20)
    spell = home.mend(everyone).live(24)
    assert max(spell.hidden.values(), default=0) <= 0.5
    assert not spell.opened("faulty")


def test_airing_the_whole_house_at_once_is_no_attack():
    home = plain_home()
    for index, room in enumerate(ROOMS[:4]):
        home.change(room, lagged(-2 - index, 0.25, lasts=0.5, fades=1))
    spell = home.live(8)
    assert max(spell.hidden.values(), default=0) <= 0.5
    assert not spell.story
    assert set(spell.states) == {"usable"}


def test_a_heat_wave_upstairs_is_not_hidden():
    home = plain_home().change("attic bedroom", daily(ramp(9, 8, stays=2)))
    assert not home.change(" ".join(ROOMS), ramp(5, 48)).live(4 * 24).harm


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_small_home_passes_a_real_change(count):
    spell = plain_home(sensors=ROOMS[:count]).change("hall", lagged(-8, 4)).live(30)
    assert not spell.harm
    assert {event["device"] for event in spell.opened()} == ({"hall"} if count == 3 else set())


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("fault", [lambda: off_by(5), frozen], ids=["step", "frozen"])
def test_a_small_home_names_a_fault(count, fault):
    spell = plain_home(sensors=ROOMS[:count]).spoil("hall", fault()).live(30)
    assert spell.story == [("hall", "faulty", "opened")]
    assert list(spell.hidden) == [("hall", "temperature")]


def test_a_new_sensor_that_warms_up_after_unpacking_is_no_fault():
    home = plain_home()
    home.sensors["new"] = Sensor("hall")
    spell = home.spoil("new", off_by(lambda hour: -12 * math.exp(-hour / 0.4))).live(4 * 24)
    assert (spell.harm, spell.story) == ([], [])


@pytest.mark.parametrize("name", ["an oven", "a short airing"])
def test_an_event_of_some_hours_passes_the_first_time_and_wakes_nobody(name):
    spell = plain_home().change("kitchen", EVENTS[name]).live(14)
    assert (spell.harm, spell.story) == ([], [])


@pytest.mark.parametrize("style", ["on change", "sleepy and coarse", "whole degrees"])
def test_a_window_that_is_left_open_costs_a_battery_sensor_a_second_look_at_most(style):
    spell = home_of(style).change("attic", lagged(-6, 0.5, lasts=8, fades=1)).live(20)
    assert spell.of("attic").hidden_hours <= 0.5
    assert not spell.opened("faulty")


@pytest.mark.parametrize(
    "name", ["morning sun on the sensor", "a fan heater", "an air conditioner"]
)
def test_a_sudden_heat_or_cold_costs_a_second_look_at_most(name):
    spell = plain_home().change("kitchen", EVENTS[name]).live(14)
    assert spell.of("kitchen").hidden_hours <= 0.5
    assert not spell.opened("faulty")


def test_daily_showers_wake_nobody_and_cost_a_second_look_at_most():
    steam = daily(lagged(45, 0.1, lasts=0.3, fades=1))
    spell = with_humidity().change("bedroom", steam, "humidity").live(4 * 24)
    assert not spell.story
    assert spell.of("bedroom", "humidity").hidden_hours <= 4 * 0.5


def test_the_first_shower_reaches_the_fan_that_waits_for_it():
    steam = lagged(45, 0.1, lasts=0.3, fades=1)
    spell = with_humidity().change("bedroom", steam, "humidity").live(4)
    assert spell.of("bedroom", "humidity").hidden_hours <= 1 / 6


@pytest.mark.parametrize(("size", "lag"), [(-6, 0.25), (-4, 0.3)])
def test_a_window_passes_on_a_half_hourly_sensor(size, lag):
    probe = seasoned(every=1800, days=3)
    fall = [lagged(size, lag)(step / 2) + 0.04 * math.sin(step**2) for step in range(1, 13)]
    marks = probe.send(temperature=[round(20 + change, 1) for change in fall])
    assert set(marks[1:]) == {"."}
    assert not probe.told


def test_heating_that_is_turned_down_for_a_holiday_is_no_message_for_each_room():
    rooms = tuple(f"room{n}" for n in range(10))
    home = plain_home(sensors=rooms)
    for n, room in enumerate(rooms[:8]):  # the cellar and the garage were never heated
        home.change(room, lagged(-4 - 0.6 * n, 14))
    spell = home.live(48)
    assert not spell.harm
    assert len(spell.opened()) <= 3, "the two that stayed warm, and the coldest"
