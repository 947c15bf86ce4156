"""Which sensors are rooms, what a trial does to one, and how that is scored."""

import math

import numpy as np
import pytest

from agent.formats import Described
from agent.settings import Settings
from devices_sim.drill import real_changes
from devices_sim.drill.history import Entry, indexed, read_history
from devices_sim.drill.plan import Planner
from devices_sim.drill.real_changes import SLOW_DRIFT, ChangeOutcome, ChangeTrial
from devices_sim.drill.room_mate import NAME as MATE
from devices_sim.drill.room_summary import change_results
from devices_sim.drill.rooms import FloorPlan
from devices_sim.drill.transcript import Served, Transcript
from tests.devices_sim.drill.histories import (
    DAY,
    GAP,
    ROOMS,
    SETTINGS,
    START,
    history,
    messages,
    sensor_of,
    stretch_of,
)

HOUR = 3600


def rooms_of(decoded, settings=SETTINGS):
    found = FloorPlan(decoded, settings).rooms(decoded.sensors)
    return {room.sensor.id.device: set(room.others) for room in found}


def test_a_freezer_and_a_garden_are_no_rooms():
    garden = [
        (t, "devices/garden/data", b'{"temperature": %d}' % (12 if t % DAY < 4e4 else 24), False)
        for t in range(START, START + 2 * DAY, GAP)
    ]
    assert set(rooms_of(read_history(sorted(messages(2) + garden), SETTINGS))) == set(ROOMS)


def test_rooms_come_from_the_setting_from_areas_and_from_names():
    decoded = history(2, devices=("hall", "hall_valve", "a", "b", "c", "d", "e"))
    areas = Entry(START, "config", [Described("c", room="Den"), Described("d", room="Den")])
    described = indexed([areas, *decoded.entries], SETTINGS)
    found = rooms_of(described, Settings(rooms={"study": ["a", "b*"]}))
    assert found == {"hall": {"hall_valve"}, "a": {"b"}, "c": {"d"}, "e": set()}


def test_a_room_is_found_by_what_the_user_calls_its_devices_and_its_valve_is_not_chosen():
    decoded = history(2, devices=("trv_den", "0x1f", "0x2e", "loft", "shed"))
    labels = [Described("0x1f", name="Den sensor"), Described("0x2e", name="Loft lamp")]
    described = indexed([Entry(START, "config", labels), *decoded.entries], SETTINGS)
    found = rooms_of(described, Settings(rooms={"top": ["Loft*", "loft"]}))
    assert found == {"0x1f": {"trv_den"}, "0x2e": {"loft"}, "shed": set()}


def test_a_word_that_most_names_begin_with_is_no_room():
    assert len(rooms_of(history(2, devices=("temp_hall", "temp_den", "temp_loft")))) == 3


def test_a_stretch_lacks_the_rooms_other_devices_and_a_newcomer_joins_the_users_room():
    settings = Settings(slot=GAP, rooms={"rest": "drill*", "front": ["hall", "porch"]})
    stretch = stretch_of("hall", settings)
    assert set(stretch.history.days) == {"hall", "study", "attic"}
    first = next(iter(stretch.joined_by("drill-x").settings.rooms.items()))
    assert first == ("front", ("hall", "porch", "drill-x"))


def test_rooms_take_turns_and_no_trial_is_watched_through_an_outage():
    outage = (START + 3 * DAY, START + 7 * DAY)
    traffic = [m for m in messages(7) if not ("attic" in m[1] and outage[0] < m[0] < outage[1])]
    decoded = read_history(traffic, SETTINGS)
    trials = Planner(decoded, GAP, 0).trials([sensor_of(decoded, room) for room in ROOMS], 6)
    assert sorted(sensor.id.device for sensor, _ in trials) == sorted(
        ["hall", "porch", "study"] * 2
    )
    assert len({start for _, start in trials}) > 3


@pytest.fixture(scope="module")
def trial():
    return ChangeTrial(stretch_of("hall"), has_mate=False, seed=0)


def test_a_change_is_true_a_drift_is_not_and_a_holiday_reaches_every_room(trial):
    hall = trial.stretch.thermometer
    recorded = hall.values[hall.between(trial.stretch.start, trial.until)]
    heated, drift = trial.enact("heated"), trial.enact(SLOW_DRIFT)
    assert list(heated.sent) == [hall]
    assert (heated.truth[hall] == heated.sent[hall]).all()
    assert 4 <= (heated.sent[hall] - recorded).max() <= 6
    assert (drift.truth[hall] == recorded).all()
    assert 2.5 < abs(drift.sent[hall] - recorded).max() <= 5
    assert {sensor.id.device for sensor in trial.enact("holiday").sent} == set(ROOMS)


def test_a_change_is_scored_only_while_it_amounts_to_something(trial):
    hall, start = trial.stretch.thermometer, trial.stretch.start
    recorded = hall.values[hall.between(start, trial.until)]
    truth = recorded + np.where(np.arange(len(recorded)) < 40, 5, 1)
    said = Transcript([hall.id])
    for index, error in enumerate([0] * 20 + [math.nan] * 12 + [3] * 8 + [30] * 20):
        said.values[hall.id].add(start + (index + 1) * GAP, Served(truth[index] + error))
    said.incidents = [
        {"time": start + hours * HOUR, "device": device, "kind": kind, "devices": devices}
        for hours, device, kind, devices in [
            (1, "hall", "silent", []),
            (2, "study", "faulty", []),
            (3, "attic", "unusual", ["attic", "hall"]),
            (9, "hall", "unusual", []),
        ]
    ]
    enacted = real_changes.Enactment({hall: truth}, {hall: truth})
    found = change_results([[trial.score("heated", hall, enacted, said)]]).kinds["heated"]
    shares = found.right, found.withheld, found.wrong, found.unusual, found.faulty, found.blamed
    assert [share.value for share in shares] == [0.5, 0.3, 0.2, 1, 0, 0]
    assert (found.worst, found.hours) == (2, 3)


def test_the_drift_is_not_among_the_honest_changes_nor_a_stove_among_the_lasting():
    def outcome(kind, error):
        return ChangeOutcome(kind, np.array([error]), False, {}, False)

    found = change_results([[outcome("leak", 0), outcome("stove", 2), outcome(SLOW_DRIFT, 9)]])
    assert (found.honest.right.value, found.honest.worst, found.lasting.right.value) == (0.5, 2, 1)


def test_a_room_mate_follows_the_room_and_not_the_drifting_sensor(monkeypatch):
    last_words = []

    class Listener:
        @staticmethod
        def of(engine, entries, watched):
            assert engine.settings.rooms == {"drilled room": ("hall", MATE)}
            evening = [entry for entry in entries if entry.time < START + 6 * DAY]
            last_words.append({e.source.device: e.values[0] for x in evening for e in x.events})
            return Listener

        @staticmethod
        def play():
            return Transcript([stretch.thermometer.id])

    monkeypatch.setattr(real_changes, "Branch", Listener)
    stretch = stretch_of("hall")
    kinds = [outcome.kind for outcome in ChangeTrial(stretch, has_mate=True, seed=0).play()]
    heard = dict(zip(kinds, last_words, strict=True))
    assert heard["heated"][MATE] - heard["stove"][MATE] > 3
    assert heard[SLOW_DRIFT][MATE] == pytest.approx(heard["stove"][MATE], abs=0.11)
    assert abs(heard[SLOW_DRIFT]["hall"] - heard["stove"]["hall"]) > 2.5
