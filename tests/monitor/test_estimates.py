"""What stands in for a reading, and when nothing should."""

import math

import pytest

from tests.monitor.dwelling import (
    ROOMS,
    Dwelling,
    dead,
    frozen,
    lagged,
    off_by,
    plain_home,
    reads,
    settled,
)


@pytest.mark.parametrize("step", [3, -3, 8, -12])
def test_a_stepped_sensor_is_corrected_by_its_offset(step):
    spell = plain_home().spoil("hall", off_by(step)).live(36)
    assert spell.of("hall").sources == {"estimate"}
    assert spell.of("hall").since(2).bases == {"offset"}
    assert spell.of("hall").worst_error < 0.7
    assert "corrected by that offset" in spell.opened("faulty")[0]["reason"]


def test_a_second_step_is_not_passed_on_as_the_rooms():
    home = plain_home().spoil("hall", off_by(4))
    home.live(6)
    assert home.spoil("hall", off_by(9)).live(12).of("hall").worst_error < 1


@pytest.mark.parametrize(
    "fault",
    [
        off_by(lambda hour: 4 * (hour % 4 < 2)),
        off_by(lambda hour: 2 * math.sin(1e4 * hour * hour + 1)),
        lambda hour, fields: fields if hour % 1 > 0.4 else {"temperature": 85},
    ],
    ids=["on and off", "noise", "a loose wire"],
)
def test_an_estimate_does_not_alternate_with_the_reading(fault):
    trace = plain_home().spoil("hall", fault).live(36).of("hall")
    assert trace.since(8).switches == 0
    assert trace.since(8).worst_error < 1.5


@pytest.mark.parametrize("fault", [dead, reads(-127)], ids=["dead", "error code"])
def test_the_margin_of_an_estimate_holds_the_truth(fault):
    trace = plain_home().spoil("hall", fault).live(60).of("hall").since(3)
    assert trace.bases == {"peers"}
    assert sum(sample.error <= sample.field["margin"] for sample in trace) >= 0.75 * len(trace)
    assert max(sample.field["margin"] for sample in trace) < 1.5


def test_an_estimate_follows_the_house_into_a_cold_spell():
    home = plain_home().spoil("hall", dead).change(" ".join(ROOMS), lagged(-6, 10))
    assert home.live(48).of("hall").since(3).wrong_hours == 0


def test_an_estimate_does_not_follow_one_other_room():
    home = plain_home().spoil("hall", dead).change("study", lagged(12, 2))
    assert home.live(24).of("hall").since(3).worst_error < 1


def test_no_estimate_paints_over_a_room_that_was_last_seen_cold():
    home = plain_home().change("annex", lagged(-12, 4))
    assert home.live(16).opened("unusual")
    assert home.spoil("annex", dead).live(24).of("annex").wrong_hours == 0


def test_nor_over_one_that_had_only_begun_to_cool():
    home = plain_home().change("annex", lagged(-12, 3))
    home.live(3)
    assert home.spoil("annex", dead).live(24).of("annex").wrong_hours <= 2


def test_estimates_do_not_stand_on_estimates():
    home = plain_home().spoil("hall", dead)
    home.live(3)
    spell = home.spoil(" ".join(ROOMS[1:]), reads(-127)).live(4)
    assert {trace[-1].field["source"] for trace in spell.traces.values()} == {"none"}


def test_two_dead_sensors_are_each_estimated():
    spell = plain_home().spoil("hall", dead).spoil("attic", frozen()).live(30)
    assert max(spell.of(name).since(12).worst_error for name in ("hall", "attic")) < 1


@settled
def steady_home():
    return Dwelling(swing=0.1)


def test_heating_that_starts_after_a_week_at_one_temperature_hides_nothing():
    home = steady_home()
    for index, room in enumerate(ROOMS):
        home.change(room, lagged(3 + index, 1 + index / 2, lasts=14))
    assert not home.live(36).harm


def test_a_stepped_sensor_still_shows_that_its_room_is_heated():
    home = plain_home().spoil("hall", off_by(4))
    home.live(6)
    trace = home.change("hall", lagged(3, 2, lasts=10)).live(30).of("hall")
    assert trace.wrong_hours <= 1.5


def test_a_model_that_has_seen_no_variation_says_that_it_does_not_know():
    home = steady_home().spoil("hall", reads(-127))
    for index, room in enumerate(ROOMS):
        home.change(room, lagged(9 - index, 3))
    for sample in home.live(24).of("hall").since(1):
        assert sample.error is None or sample.error <= max(1.5, 2 * sample.field["margin"])
