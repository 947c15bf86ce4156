"""Rooms whose thermostat runs on the trusted value, so that a wrong one changes the room."""

from functools import cache

import pytest

from tests.monitor.dwelling import (
    ROOMS,
    STEPS_AN_HOUR,
    Dwelling,
    Radiator,
    Sensor,
    dead,
    frozen,
    heated_study,
    lagged,
    off_by,
    reads,
    settled,
)
from tests.running import in_full

HEATERS = {
    "running_state": {},
    "hvac_action": {"says": "hvac_action"},
    "heating demand": {"says": "pi_heating_demand"},
    "valve position": {"says": "position"},
    "named relay": {"says": "relay", "heaters": ("trv",)},
    "slow floor": {"lag": 2.5},
}


def share_off(spell, sound):
    """Return for how much of the time the study was 1.5 °C from where a sound sensor kept it."""
    pairs = list(zip(spell.of("study"), sound.of("study"), strict=True))
    return sum(abs(one.truth - other.truth) > 1.5 for one, other in pairs) / len(pairs)


@cache
def sound_days():
    return heated_study().live(48)


def turn(home, degrees):
    home.radiators["trv"].day = home.radiators["trv"].night = degrees
    return home


@pytest.mark.parametrize("heater", HEATERS)
def test_a_thermostat_keeps_its_room_although_the_sensor_is_dead(heater):
    sound = heated_study(**HEATERS[heater]).live(36)
    spell = heated_study(**HEATERS[heater]).spoil("study", dead).live(36)
    assert (sound.harm, sound.story) == ([], [])
    assert share_off(spell, sound) <= 0.15
    assert spell.of("study").since(3).bases == {"heater"}
    assert not any(sample.field.get("open_loop") for sample in spell.of("study").since(3))


@pytest.mark.parametrize("seed", [0, 4, *in_full(1, 2, 3)])
@pytest.mark.parametrize("lag", [1 / STEPS_AN_HOUR, 1.0], ids=["fan heater", "radiator"])
def test_a_room_that_was_always_held_at_one_temperature_stays_there_without_its_sensor(lag, seed):
    """Its heat has only ever cancelled the house's swings, so levels show the effect of neither."""
    radiators = {"trv": Radiator("study", "study", day=23, night=23, gain=10.0, lag=lag)}
    home = Dwelling(ROOMS[:4], radiators, rooms=ROOM, seed=seed)
    home.live(4 * 24)
    trace = home.spoil("study", dead).live(24).of("study").since(3)
    assert trace.bases == {"heater"}
    assert max(abs(sample.truth - 23) for sample in trace) < 1.5


@pytest.mark.parametrize(
    "fault",
    [off_by(4), off_by(-4), reads(85), reads(None), frozen()],
    ids=["high", "low", "code", "null", "frozen"],
)
def test_a_thermostat_keeps_its_room_although_the_sensor_is_wrong(fault):
    spell = heated_study().spoil("study", fault).live(48)
    assert share_off(spell, sound_days()) <= 0.15
    assert ("study", "faulty", "opened") in spell.story
    assert spell.of("study").switches <= 1
    assert list(spell.hidden) == [("study", "temperature")]


@pytest.mark.parametrize("hour", [4, 15, *in_full(9, 21)])
def test_a_sensor_that_freezes_at_any_hour_does_not_run_the_room_away(hour):
    home, twin = heated_study(), heated_study()
    home.live(hour), twin.live(hour)
    assert share_off(home.spoil("study", frozen()).live(48), twin.live(48)) <= 0.2


def test_an_estimate_answers_to_a_new_set_point():
    home = heated_study().spoil("study", dead)
    home.live(6)
    trace = turn(home, 23).live(24).of("study").since(12)
    assert all(abs(sample.truth - 23) < 1.5 for sample in trace)


def test_a_known_heater_exposes_a_frozen_sensor_sooner():
    def hours_to_name(home):
        home.live(5.5)
        return home.spoil("study", frozen()).live(24).opened("faulty")[0]["hour"]

    known, unseen = hours_to_name(heated_study()), hours_to_name(heated_study(says="relay"))
    assert known < unseen
    assert known <= 4


def test_an_estimate_that_cannot_see_the_heater_says_so_or_is_not_offered():
    home = heated_study(says="set_point", gain=5.0)
    spell = home.spoil("study", dead).live(8)
    estimates = [s.field for s in spell.of("study") if s.field["source"] == "estimate"]
    assert all(field.get("open_loop") for field in estimates)
    assert spell.of("study").since(3).sources <= {"estimate", "none"}
    assert spell.opened("silent")[0]["urgent"]


def test_other_rooms_stand_in_for_a_room_with_a_mute_valve_but_with_a_warning():
    home = Dwelling(others={"trv": lambda _: {"current_heating_setpoint": 18}}, rooms=ROOM)
    home.live(4 * 24)
    spell = home.spoil("study hall", reads(-127)).live(3)
    fields = {name: spell.of(name)[-1].field for name in ("study", "hall")}
    assert {field["basis"] for field in fields.values()} == {"peers"}
    assert (fields["study"].get("open_loop"), fields["hall"].get("open_loop")) == (True, None)
    assert "will not show what its heater does" in str(spell.opened("faulty"))


ROOM = {"Study": ["study", "trv"]}


@pytest.mark.parametrize("says", ["running_state", "set_point"])
@pytest.mark.parametrize("degrees", [25, 12])
def test_a_change_that_the_set_point_asked_for_needs_no_incident(says, degrees):
    spell = turn(heated_study(says=says), degrees).live(48)
    assert (spell.harm, spell.story) == ([], [])


def test_heating_that_does_not_do_what_it_is_told_is_said_so_and_sooner():
    def event(home):
        home.live(8)
        home.radiators["trv"].stuck = 0.0
        spell = home.change("study", lagged(-3, 4)).live(30)
        assert not spell.harm
        (opened,) = spell.opened()
        return opened

    known, unseen = event(heated_study()), event(heated_study(says="relay"))
    assert "although its heating is set to 21 °C" in known["reason"]
    assert known["urgent"]
    assert known["hour"] < unseen["hour"]


def test_a_boiler_that_fails_the_whole_house_is_told():
    home = heated_study()
    home.live(8)
    home.radiators["trv"].stuck = 0.0
    spell = home.change(" ".join(ROOMS[:4]), lagged(-5, 5)).live(16)
    assert not spell.harm
    assert "not doing what it is told" in spell.opened("unusual")[0]["reason"]


def test_a_valve_that_sticks_open_is_told_and_the_heat_is_not_hidden():
    home = heated_study(gain=14.0)
    home.radiators["trv"].stuck = 1.0
    spell = home.live(30)
    assert not spell.harm
    assert "stuck valve" in spell.opened("unusual")[0]["reason"]


def test_a_valve_that_is_always_set_beyond_its_reach_is_no_news():
    home = Dwelling(
        radiators={"trv": Radiator("study", "study", day=30, night=30, gain=5)}, rooms=ROOM
    )
    spell = home.live(7 * 24)
    assert (spell.harm, spell.story) == ([], [])


@settled
def valve_and_wall():
    sensors = {name: Sensor(name) for name in ROOMS[:4]}
    sensors["trv"] = Sensor("study", digit=0.5, radiator_share=5)
    return Dwelling(sensors, {"trv": Radiator("study", "study")}, rooms=ROOM)


def test_a_valves_own_thermometer_does_not_mislead_the_thermostat_when_the_wall_sensor_dies():
    spell = valve_and_wall().spoil("study", dead).live(36)
    assert share_off(spell, valve_and_wall().live(36)) <= 0.15


@settled
def heating_never_on():
    radiators = {"trv": Radiator("study", "study", day=8, night=8)}
    return Dwelling(radiators=radiators, rooms=ROOM)


def test_the_first_heating_of_the_autumn_passes_without_an_incident():
    spell = turn(heating_never_on(), 21).live(48)
    assert (spell.harm, spell.story) == ([], [])


def test_a_heater_that_was_never_seen_to_work_is_not_claimed_as_a_basis():
    home = heating_never_on().spoil("study", reads(-127))
    home.live(2)
    for sample in turn(home, 21).live(12).of("study"):
        assert sample.error is None or sample.error < 1.5 or sample.field.get("open_loop")


def test_a_valves_own_thermometer_and_the_wall_sensor_live_in_peace():
    spell = valve_and_wall().live(48)
    assert (spell.harm, spell.story) == ([], [])
