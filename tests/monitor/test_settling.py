"""The user's word on a reading: Accept, Accept for some hours, and `confirm`."""

import pytest

from tests.monitor.dwelling import (
    dead,
    heated_study,
    lagged,
    off_by,
    plain_home,
    ramp,
    reads,
    shared_study,
)


def drifted(size=4, **settings):
    home = plain_home(**settings).spoil("annex", off_by(ramp(size, 10)))
    assert home.live(20).story == [("annex", "unusual", "opened")]
    return home


def test_accept_does_not_cover_a_later_fault():
    home = drifted()
    home.command(device="annex")
    home.live(12)
    spell = home.spoil("annex", off_by(-4)).live(6)
    assert spell.story == [("annex", "faulty", "opened")]


def test_what_outlasts_the_accepted_hours_is_told_again():
    home = drifted()
    home.command(device="annex", hours=6)
    spell = home.live(24)
    assert spell.story == [("annex", "unusual", "accepted"), ("annex", "unusual", "opened")]
    assert spell.opened()[0]["hour"] >= 6


def test_a_stove_that_is_out_by_the_end_of_its_hours_is_not_told_again():
    home = plain_home().change("hall", lagged(7, 1, lasts=12, fades=1.5))
    assert home.live(10).opened("unusual")
    home.command(device="hall", hours=8)
    spell = home.live(30)
    assert (spell.harm, spell.story) == ([], [("hall", "unusual", "accepted")])


@pytest.mark.parametrize("value", [85, -127])
def test_accepted_hours_let_no_error_code_through(value):
    home = plain_home()
    home.command(device="hall", hours=8)
    assert home.spoil("hall", reads(value)).live(3).of("hall").worst_error < 1


@pytest.mark.parametrize("size", [4, -4])
def test_a_confirmed_sensor_is_corrected_by_its_offset(size):
    home = drifted(size)
    assert home.command(device="annex", action="confirm")["done"]
    spell = home.live(48)
    assert sorted(spell.story) == [("annex", "faulty", "opened"), ("annex", "unusual", "removed")]
    assert spell.of("annex").bases == {"offset"}
    assert spell.of("annex").worst_error < 1
    assert f"too {'high' if size > 0 else 'low'}" in spell.opened()[0]["reason"]
    assert "unusable" not in spell.states


def test_a_confirmed_fault_is_never_adopted_but_ends_with_a_repair():
    home = drifted()
    home.command(device="annex", action="confirm")
    assert home.live(5 * 24).of("annex").sources == {"estimate"}
    spell = home.mend("annex").live(36)
    assert spell.of("annex").wrong_hours == 0
    assert spell.of("annex").since(30).hidden_hours == 0
    assert spell.story == [("annex", "faulty", "recovered")]


def test_a_sensor_that_looks_sound_is_still_replaced_on_the_users_word():
    home = plain_home()
    home.command(device="annex", action="confirm")
    trace = home.live(24).of("annex")
    assert trace.sources == {"estimate"}
    assert trace.worst_error < 1


def test_accepting_all_does_not_reopen_a_silence():
    home = plain_home()
    assert home.spoil("attic", dead).live(30).story == [("attic", "silent", "opened")]
    home.command(group="all")
    assert home.live(12).story == [("attic", "silent", "accepted")]


def test_under_paper_accept_keeps_a_sensor_that_is_between_reports():
    home = plain_home(profile="paper")
    home.spoil("attic", dead).live(1 / 6)
    assert "forgotten" not in home.command(device="attic")["detail"]
    home.mend("attic").live(1)
    assert home.field("attic")["expected"] is not None


@pytest.mark.parametrize("change", [3, -5], ids=["warmer", "colder"])
def test_a_confirmed_sensor_still_shows_what_its_room_does(change):
    home = drifted(4)
    home.command(device="annex", action="confirm")
    home.live(6)
    spell = home.change("annex", lagged(change, 1.5, lasts=8)).live(24)
    assert spell.of("annex").wrong_hours <= 1


def test_accept_undoes_a_mistaken_confirm():
    home = plain_home().change("annex", lagged(-6, 2))
    home.live(16)
    home.command(device="annex", action="confirm")
    home.live(2)
    home.command(device="annex")
    spell = home.live(30)
    assert (spell.hidden, spell.story) == ({}, [("annex", "faulty", "accepted")])


def test_one_accept_settles_a_room_with_two_sensors():
    home = shared_study().change("study", lagged(-7, 2))
    (event,) = home.live(20).opened()
    home.command(device=event["device"])
    assert home.live(48).story == [(event["device"], "unusual", "accepted")]


@pytest.mark.parametrize("risk", ["optimistic", "conservative"])
def test_accept_closes_the_incident_and_the_level_passes_for_good(risk):
    home = drifted(risk=risk)
    assert home.command(device="annex")["done"]
    spell = home.live(4 * 24)
    assert spell.story == [("annex", "unusual", "accepted")]
    assert not spell.hidden
    assert home.latest["device", "annex"]["verdict"] == "ok"


def test_accept_while_the_room_is_still_cooling_is_not_answered_by_another_incident():
    home = plain_home().change("annex", lagged(-8, 8))
    while not home.live(1).opened():
        assert home.hour < 9 * 24
    home.command(device="annex")
    spell = home.live(48)
    assert (spell.harm, spell.story) == ([], [("annex", "unusual", "accepted")])


def test_the_return_from_an_accepted_level_is_no_news():
    home = plain_home().change("annex", lagged(5, 2, lasts=60))
    home.live(20)
    home.command(device="annex")
    spell = home.live(4 * 24)
    assert (spell.harm, spell.story) == ([], [("annex", "unusual", "accepted")])


def test_some_hours_let_even_a_step_pass_and_teach_nothing():
    home = plain_home()
    assert "8 h" in home.command(device="hall", hours=8)["detail"]
    party = home.spoil("hall", off_by(5)).live(6)
    after = home.mend("hall").live(24)
    assert (party.harm, party.story, after.harm, after.story) == ([], [], [], [])
    assert home.spoil("hall", off_by(5)).live(6).story == [("hall", "faulty", "opened")]


def test_accept_accuses_no_neighbour_of_creep():
    home = plain_home()
    home.live(48)  # Creep first looks at an age of seven days
    home.change("annex", lagged(-5, 2)).live(20)
    home.command(device="annex")
    assert home.live(48).story == [("annex", "unusual", "accepted")]


def test_a_sensor_that_is_mended_unseen_after_an_accept_is_expected_at_its_old_level():
    home = plain_home().spoil("hall", off_by(-18))
    home.live(4)
    home.command(device="hall")
    home.live(1)
    home.spoil("hall", dead).live(6)
    home.mend("hall").live(3)
    assert home.field("hall")["expected"] == pytest.approx(home.field("hall")["raw"], abs=1)
    assert home.spoil("hall", off_by(-7)).live(12).of("hall").sources == {"estimate"}


@pytest.mark.parametrize("hours_unseen", [0, 6])
@pytest.mark.parametrize("size", [-18, 5])
def test_the_repair_of_an_accepted_drift_passes_and_restores_the_old_level(size, hours_unseen):
    home = plain_home().spoil("hall", off_by(ramp(size, 5)))
    home.live(12)
    home.command(device="hall")
    home.live(12)
    home.spoil("hall", dead).live(hours_unseen)
    assert home.mend("hall").live(2).of("hall").hidden_hours == 0
    assert home.field("hall")["expected"] == pytest.approx(home.field("hall")["raw"], abs=1)
    assert home.spoil("hall", off_by(-7)).live(12).of("hall").sources == {"estimate"}


def test_the_repair_of_an_adopted_drift_passes_and_a_relapse_is_told_again():
    home = drifted()
    assert home.live(4 * 24).story == [("annex", "unusual", "adopted")]
    repair = home.mend("annex").live(24)
    assert (repair.harm, repair.story) == ([], [])
    relapse = home.spoil("annex", off_by(ramp(4, 10))).live(36)
    assert relapse.story == [("annex", "unusual", "opened")]


def test_a_step_that_cancels_a_new_set_point_is_no_repair():
    home = heated_study(says="set_point")
    home.radiators["trv"].day = home.radiators["trv"].night = 24
    assert not home.live(36).story
    spell = home.spoil("study", off_by(-4)).live(6)
    assert ("study", "faulty", "opened") in spell.story
