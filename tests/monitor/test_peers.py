"""What other rooms add to the judgement of a step, a silence or a stillness."""

import pytest

from tests.monitor.dwelling import ROOMS, Sensor, dead, frozen, lagged, off_by, plain_home, ramp

EVERYONE = " ".join(ROOMS)


def test_a_step_that_all_make_is_real_but_does_not_cover_a_far_larger_one():
    home = plain_home().spoil(EVERYONE, off_by(2.5)).spoil("hall", off_by(15))
    spell = home.live(6)
    assert spell.story == [("hall", "faulty", "opened")]
    assert list(spell.hidden) == [("hall", "temperature")]


def test_sensors_that_are_silent_do_not_share_a_step():
    home = plain_home().spoil(" ".join(ROOMS[1:]), dead)
    home.live(3)
    assert "sensor" not in home.spoil("hall", off_by(5)).live(4).of("hall").sources


def test_a_slight_step_counts_in_a_crowd_but_not_in_a_pair():
    crowd = plain_home().spoil("hall study kitchen", off_by(1.3)).live(3)
    pair = plain_home().spoil("hall study", off_by(1.3)).live(3)
    assert {device for device, _ in crowd.hidden} == {"hall", "study", "kitchen"}
    assert (pair.harm, pair.story) == ([], [])


def test_a_harmless_step_that_only_a_crowd_made_a_fault_is_let_go():
    spell = plain_home().spoil("hall study kitchen", off_by(1.3)).live(36)
    assert spell.of("hall").since(30).hidden_hours == 0


@pytest.mark.parametrize(("offset", "sources"), [(0, {"sensor"}), (-12, {"estimate"})])
def test_a_sensor_that_returns_is_measured_against_where_the_house_has_gone(offset, sources):
    home = plain_home().spoil("hall", dead).change(EVERYONE, lagged(-12, 1.5))
    home.live(4)
    assert home.spoil("hall", off_by(offset)).live(3).of("hall").sources == sources


def test_an_offset_is_not_forgiven_because_the_house_cools_by_as_much():
    home = plain_home().spoil("hall", off_by(4))
    home.live(4)
    trace = home.change(EVERYONE, ramp(-4, 8)).live(20).of("hall")
    assert trace.sources == {"estimate"}
    assert trace.worst_error < 1


def test_a_sensor_that_stays_put_is_not_framed_by_rooms_that_are_heated():
    spell = plain_home().change(" ".join(ROOMS[1:]), lagged(5, 3)).live(24)
    assert not spell.harm
    assert "hall" not in [event["device"] for event in spell.opened()]


def test_a_frozen_sensor_is_named_sooner_when_the_house_moves():
    def hours(home):
        home.live(2)
        return home.spoil("hall", frozen()).live(16).opened("faulty")[0]["hour"]

    moving = plain_home().change(EVERYONE, ramp(-8, 12))
    assert hours(moving) < hours(plain_home()) <= 10


def test_a_gateway_that_repeats_all_its_last_values_is_found_out():
    home = plain_home()
    for room in ROOMS:
        home.spoil(room, frozen())
    spell = home.live(30)
    assert all("sensor" not in spell.of(room).since(24).sources for room in ROOMS)
    assert spell.states[-1] == "unusable"


def test_a_frozen_reading_is_no_last_good_one():
    spell = plain_home(sensors=ROOMS[:1]).spoil("hall", frozen()).live(24)
    assert spell.of("hall").sources == {"sensor", "none"}


def test_an_estimate_sets_out_from_where_the_room_last_was():
    home = plain_home().change("hall", ramp(1, 2))
    home.live(2)
    assert home.spoil("hall", off_by(200)).live(0.5).of("hall").worst_error < 0.4


def test_other_rooms_do_not_stand_in_for_a_sensor_that_they_have_known_for_a_day():
    home = plain_home()
    home.sensors["new"] = Sensor("hall")
    home.live(30)
    assert home.spoil("new", off_by(200)).live(3).of("new")[-1].field["source"] == "none"
