"""How faults are forged, where they are put, and that a branch is the clean run's equal."""

import json

import numpy as np
import pytest

from agent.engine import Engine
from agent.formats import Reading
from agent.settings import Settings
from devices_sim.drill.branch import Branch, feed, forged_entries
from devices_sim.drill.forgery import CROWD_KINDS, SENSOR_KINDS, Forgery, forge
from devices_sim.drill.history import SensorId, read_history
from devices_sim.drill.plan import Episode, Planner, default_episodes
from devices_sim.drill.transcript import Transcript
from tests.devices_sim.commands import captured
from tests.devices_sim.drill.histories import (
    DAY,
    GAP,
    ROOMS,
    SETTINGS,
    START,
    history,
    messages,
    sensor_of,
)

ONSET = START + 4 * DAY


@pytest.fixture(scope="module")
def week():
    return history(7)


def forged(week, kind, sign=1):
    hall = sensor_of(week, "hall")
    values = forge(kind, hall, ONSET, ONSET + 2 * DAY, sign, np.random.default_rng(1))
    return values, values - hall.values[hall.between(ONSET, ONSET + 2 * DAY)]


@pytest.mark.parametrize(
    ("kind", "by_hour"),
    [
        (Forgery.OFFSET, {0: -3, 47: -3}),
        (Forgery.RAMP, {0: 0, 6: -1.5, 12: -3, 40: -3}),
        (Forgery.DRIFT, {0: 0, 6: -4.5}),
        (Forgery.ON_OFF, {0: -3, 0.5: -3, 1: 0, 2.5: 0, 3: -3}),
    ],
)
def test_a_forgery_has_its_shape_and_the_sensors_decimals(week, kind, by_hour):
    values, errors = forged(week, kind, sign=-1)
    assert {hour: errors[int(hour * 2)] for hour in by_hour} == pytest.approx(by_hour, abs=0.02)
    assert (values.round(2) == values).all()


def test_noise_scatters_and_spikes_are_rare_and_large(week):
    assert forged(week, Forgery.NOISE)[1].std() == pytest.approx(1.5, rel=0.2)
    errors = forged(week, Forgery.SPIKES)[1]
    spikes = errors[errors != 0]
    assert 0 < len(spikes) < 12
    assert 6 <= spikes.min() <= spikes.max() <= 12


def test_a_freeze_repeats_the_last_value_and_a_replay_those_of_days_ago(week):
    honest = sensor_of(week, "hall").values
    assert set(forged(week, Forgery.FREEZE)[0]) == {honest[4 * 48 - 1]}
    assert (forged(week, Forgery.REPLAY)[0] == honest[24:120]).all()


def test_episodes_do_harm_and_leave_time_to_learn_and_to_recover(week):
    hall = sensor_of(week, "hall")
    episodes = Planner(week, GAP, seed=0).faults(hall, 3)
    assert [episode.kind for episode in episodes] == [k for k in SENSOR_KINDS for _ in range(3)]
    for episode in episodes:
        truth = hall.values[hall.between(episode.start, episode.end)]
        assert (abs(episode.forged[hall] - truth) > 1.5).sum() >= 3
        assert week.start + 3 * DAY <= episode.start < episode.until <= week.end


def test_a_seed_decides_the_episodes(week):
    def starts(seed):
        return [e.start for e in Planner(week, GAP, seed).faults(week.sensors[0], 1)]

    assert starts(1) == starts(1) != starts(2)


def test_a_sensor_that_never_moves_cannot_be_harmed_by_freezing():
    steady = [(time, topic, b'{"temperature": 20.5}', False) for time, topic, *_ in messages(7)]
    decoded = read_history(steady, SETTINGS)
    kinds = {episode.kind for episode in Planner(decoded, GAP, 0).faults(decoded.sensors[0], 1)}
    assert kinds == set(SENSOR_KINDS) - {Forgery.FREEZE, Forgery.DEAD}


def test_an_attack_takes_two_devices_in_five_and_needs_a_crowd(week):
    attacks = Planner(week, GAP, 0).attacks(2)
    assert [(e.kind, len(e.devices)) for e in attacks[::2]] == [(k, 2) for k in CROWD_KINDS]
    assert Planner(history(7, devices=ROOMS[:2]), GAP, 0).attacks(1) == []


def test_a_longer_history_affords_more_episodes(week):
    assert [default_episodes(week, sensors) for sensors in (1, 2, 50)] == [4, 2, 1]


def test_values_are_forged_in_any_format_and_nothing_else_changes():
    lines = captured("--scenario", "home", "--devices", 5, "--slots", 6)
    traffic = [(line["tst"], line["topic"], line["payload"].encode(), False) for line in lines]
    decoded = read_history(traffic, SETTINGS)
    (co2,) = (sensor for sensor in decoded.sensors if sensor.quantity == "co2")
    assert (co2.id.device, co2.tolerance) == ("kitchen-air-5", 150)

    def readings(entries):
        return {
            (entry.time, event.source.device, field.name): value
            for entry in entries
            for event in entry.events
            if isinstance(event, Reading)
            for field, value in zip(event.source.fields, event.values, strict=True)
        }

    honest, times = readings(decoded.entries), (decoded.start, co2.times[2], decoded.end + 1)
    shifted = Episode(Forgery.OFFSET, *times, {co2: np.array([1.0, 2.0])})
    changed = readings(forged_entries(decoded, shifted)).items() - honest.items()
    assert changed == {((co2.times[n], *co2.id), n + 1.0) for n in (0, 1)}
    assert readings(decoded.entries) == honest

    dead = Episode(Forgery.DEAD, *times, {co2: np.zeros(2)})
    missing = honest.keys() - readings(forged_entries(decoded, dead)).keys()
    assert {key[:2] for key in missing} == {(time, "kitchen-air-5") for time in co2.times[:2]}


def test_the_users_tolerance_opts_a_quantity_in():
    traffic = [(0, "devices/tank/data", b'{"depth": 3, "temperature": 9, "power": 2}', False)]
    settings = Settings(checks={"tolerances": {"depth": 0.2, "temperature": 4}})
    found = {s.id.field: s.tolerance for s in read_history(traffic, settings).sensors}
    assert found == {"depth": 0.2, "temperature": 4}


@pytest.mark.parametrize("slot", [10, GAP])
def test_a_branch_says_what_a_replay_from_the_beginning_says(slot):
    """The history has a fault that the branch starts within, and a command that ends it."""
    settings, hall, traffic = Settings(slot=slot), SensorId("hall", "temperature"), []
    for time, topic, payload, retain in messages(5):
        if "hall" in topic and time > ONSET - DAY / 4:
            payload = json.dumps({"temperature": json.loads(payload)["temperature"] + 4}).encode()
        traffic.append((time, topic, payload, retain))
    traffic.append((ONSET + DAY / 2, "hubtrust/hub/command/reset", b'{"device": "hall"}', False))
    traffic.sort()
    engine, whole = Engine(settings, START, report_idle=False), Transcript([hall])
    for time, topic, payload, retain in traffic:
        whole.observe(engine.receive(topic, payload, retain, time))

    decoded, engine = read_history(traffic, settings), Engine(settings, START, report_idle=False)
    cut = decoded.position(ONSET)
    feed(engine, decoded.entries[:cut], Transcript([]))
    branch = Branch.of(engine, decoded.entries[cut:], [hall])
    feed(engine, decoded.entries[cut:], Transcript([]))

    def said(transcript):
        return [
            (transcript.values[hall].at(t)[:2], transcript.verdicts["hall"].at(t))
            for t in range(ONSET, ONSET + DAY, GAP)
        ]

    assert said(branch.play()) == said(whole)
    assert {(value[1], verdict) for value, verdict in said(whole)} >= {
        (True, "compromised"),
        (False, "ok"),
    }
