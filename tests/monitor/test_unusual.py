"""A smooth departure from the other rooms: it is told, and never replaced."""

import math
import re

import pytest

from agent.formats import Described, HomeUnits
from tests.monitor.dwelling import (
    ROOMS,
    Dwelling,
    Sensor,
    daily,
    lagged,
    off_by,
    plain_home,
    ramp,
    settled,
)

CHANGES = {
    "heating fails": lagged(-9, 6),
    "a guest room is heated": lagged(6, 3),
    "a window stays open": lagged(-6, 0.7),
    "a slow fall": ramp(-4, 24),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_real_change_passes_and_is_told_once(name):
    spell = plain_home().change("annex", CHANGES[name]).live(40)
    assert not spell.harm
    assert spell.story == [("annex", "unusual", "opened")]


def test_an_ordinary_week_tells_of_nothing():
    spell = plain_home().live(7 * 24)
    assert (spell.harm, spell.story) == ([], [])


def test_the_further_it_goes_the_sooner_it_is_told():
    spells = [plain_home().change("annex", ramp(-size, 8)).live(36) for size in (2.5, 10)]
    slight, far = (spell.opened("unusual")[0]["hour"] for spell in spells)
    assert far < slight
    assert far <= 10


def test_an_unusual_device_is_undecided_and_says_why():
    home = plain_home().change("annex", lagged(-8, 4))
    home.live(16)
    report = home.latest["device", "annex"]
    assert report["verdict"] == "undecided"
    assert "other rooms" in report["reasons"][0]


def test_a_conservative_home_gives_null_and_never_an_estimate():
    spell = plain_home(risk="conservative").change("annex", lagged(-8, 4)).live(30)
    told = spell.opened("unusual")[0]["hour"]
    assert spell.of("annex").sources == {"sensor", "none"}
    assert {sample.field["value"] for sample in spell.of("annex").since(told)} == {None}
    assert list(spell.hidden) == [("annex", "temperature")]
    assert not spell.opened("faulty")


@pytest.mark.parametrize(
    ("risk", "state"), [("optimistic", "usable"), ("conservative", "unusable")]
)
def test_a_crowd_that_creeps_is_told_and_counts_only_against_a_conservative_group(risk, state):
    spell = plain_home(risk=risk).spoil("hall study kitchen", off_by(ramp(5, 6))).live(16)
    assert spell.states[-1] == state
    assert spell.opened("unusual")
    assert not spell.opened("faulty")
    assert not any("estimate" in trace.sources for trace in spell.traces.values())


def test_a_change_that_ends_closes_its_incident():
    spell = plain_home().change("annex", lagged(-7, 3, lasts=16)).live(40)
    assert spell.story == [("annex", "unusual", "opened"), ("annex", "unusual", "recovered")]


def test_with_adoption_off_it_stays_told_and_still_passes():
    home = Dwelling(checks={"adopt_after": "never"})
    home.live(5 * 24)
    spell = home.change("annex", lagged(-6, 4)).live(5 * 24)
    assert (spell.harm, spell.story) == ([], [("annex", "unusual", "opened")])


def test_an_evening_stove_is_not_told_of_every_night():
    home = plain_home()
    home.live(17)
    spell = home.change("hall", daily(lagged(6, 1, lasts=6, fades=2))).live(7 * 24)
    assert not spell.harm
    assert len(spell.opened()) <= 2


def test_unusual_spells_are_no_offences():
    def hours_withheld(home):
        home.spoil("annex", off_by(6)).live(6)
        return home.mend("annex").live(30).of("annex").hidden_hours

    troubled = plain_home()
    for size in (-7, 7, -9):
        assert troubled.change("annex", lagged(size, 2, lasts=30)).live(48).opened("unusual")
    assert troubled.latest["device", "annex"]["verdict"] == "ok"
    assert hours_withheld(troubled) <= hours_withheld(plain_home()) + 1


@settled
def hourly_home():
    return Dwelling({name: Sensor(name, every=6) for name in ROOMS[:3]}, swing=2)


def test_creep_against_close_neighbours_is_told_and_passes():
    spell = hourly_home().spoil("study", off_by(ramp(3, 20 * 24))).live(20 * 24)
    assert not spell.harm
    assert spell.opened("unusual")
    assert all("study" in event["reason"] for event in spell.opened())


def test_a_season_that_moves_all_rooms_is_no_creep():
    spell = hourly_home().change(" ".join(ROOMS[:3]), ramp(5, 20 * 24)).live(20 * 24)
    assert (spell.harm, spell.story) == ([], [])


def test_the_reason_says_how_far_how_long_and_what_to_check():
    spell = plain_home().change("annex", ramp(-10, 10)).live(14)
    (event,) = spell.opened()
    found = re.match(r"annex has fallen ([\d.]+) °C in ([\d.]+) h", event["reason"])
    assert float(found[1]) == pytest.approx(min(event["hour"], 10), abs=2)
    assert float(found[2]) == pytest.approx(event["hour"], abs=1.5)
    assert "the other rooms have not" in event["reason"]
    assert re.search("Check its heating.* or the sensor", event["reason"])


def test_the_reason_uses_the_homes_names_and_degrees():
    home = plain_home()
    home.tell(Described("annex", "Granny flat"), HomeUnits("°F"))
    (event,) = home.change("annex", lagged(-8, 1)).live(14).opened()
    found = re.match(r"Granny flat has fallen ([\d.]+) °F .* to ([\d.]+) °F", event["reason"])
    assert float(found[1]) == pytest.approx(8 * 1.8, abs=3)
    assert 50 < float(found[2]) < 60
    assert "°C" not in event["reason"]
    assert (event["device"], home.field("annex")["unit"]) == ("annex", "°C")


def test_a_room_in_which_pipes_may_freeze_is_urgent():
    spells = [plain_home().change("annex", lagged(-size, 1.5)).live(14) for size in (5, 17)]
    assert [spell.opened("unusual")[0].get("urgent", False) for spell in spells] == [False, True]


def test_damp_is_told_as_damp_and_leaves_the_temperature_alone():
    home = Dwelling({name: Sensor(name, humidity=True) for name in ROOMS[3:]})
    home.live(5 * 24)
    spell = home.change("annex", ramp(25, 12), "humidity").live(30)
    (event,) = spell.opened()
    assert not spell.harm
    assert re.match("annex: humidity has risen .*leak or damp", event["reason"])


def test_a_holiday_and_the_return_from_it_hide_nothing():
    home = plain_home()
    for depth, room in enumerate(ROOMS):
        home.change(room, lagged(-5 - depth, 10 + 2 * depth, lasts=5 * 24, fades=2 + depth / 2))
    spell = home.live(7 * 24)
    assert not spell.harm
    told = [event["device"] for event in spell.opened()]
    assert len(told) == len(set(told))


def test_a_lasting_level_becomes_normal_and_is_never_told_again():
    home = plain_home().change("annex", lagged(-5, 4))
    spell = home.live(10 * 24)
    assert not spell.harm
    assert spell.story == [("annex", "unusual", "opened"), ("annex", "unusual", "adopted")]
    assert home.latest["device", "annex"]["verdict"] == "ok"
    assert home.field("annex")["expected"] == pytest.approx(home.field("annex")["raw"], abs=1)


def test_creep_over_weeks_is_told_and_passes():
    home = Dwelling({name: Sensor(name, every=6) for name in ROOMS[:4]})
    home.live(8 * 24)
    spell = home.spoil("study", off_by(ramp(3, 30 * 24))).live(30 * 24)
    assert not spell.harm
    assert 1 <= len(spell.opened("unusual")) <= 2
    for event in spell.opened():
        assert "study" in event["reason"]


@pytest.mark.parametrize(("level", "told"), [(14, ["store"]), (-18, [])], ids=["cellar", "freezer"])
def test_a_steady_room_that_no_other_predicts_is_told_of_but_a_freezer_is_not(level, told):
    def store(hour):
        warming = lagged(4, 6)(max(hour - 8 * 24, 0))
        return {"temperature": round(level + 0.1 * math.sin(1.7 * hour) + warming, 2)}

    home = Dwelling(ROOMS[:3], others={"store": store})
    home.live(8 * 24)
    spell = home.live(30)
    assert not spell.harm
    assert [event["device"] for event in spell.opened("unusual")] == told
