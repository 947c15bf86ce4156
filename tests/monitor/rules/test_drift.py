"""Unless a test says otherwise, three peers expect 20 °C, which is also the sensor's mean."""

import pytest

from agent.monitor.check import FAIL
from agent.monitor.checks.drift import Drift
from agent.vocabulary import HOUR
from tests.monitor.rules.probe import Probe

NEVER = None


def sensor(value, expected=20, mean=None, spread=0.1, witnesses=3, creep=0.0, **state):
    mean = expected if mean is None else mean
    probe = Probe(Drift(creep=creep), value=value, **state)
    return probe.expect(expected, spread, witnesses, mean=mean)


def at(probe, value, ticks):
    probe.channel.value = value
    return probe.ticks(ticks)


def test_it_suits_only_a_smooth_quantity():
    probes = Probe(), Probe(quantity="power")
    assert [Drift.suits(one.channel.field, one.channel.prior) for one in probes] == [True, False]


def test_it_is_withheld_after_four_hours_and_fails_after_nine():
    probe = sensor(22)
    assert probe.ticks(54) == "~" * 23 + "?" * 30 + "!"
    assert probe.reason == "has drifted for 9 h, and reads 22 °C"


@pytest.mark.parametrize(
    ("given", "hours"),
    [
        pytest.param({"value": 18}, 9, id="downwards"),
        pytest.param({"value": 21.4}, NEVER, id="within the tolerance"),
        pytest.param({"value": 21.7, "spread": 0.7}, NEVER, id="within 2.5 spreads"),
        pytest.param({"value": 21.7, "spread": 5}, NEVER, id="which count for 1.2 tolerances"),
        pytest.param({"value": 21.9, "spread": 5}, 9, id="and no more"),
        pytest.param({"value": 22, "limit_factor": 1.5}, NEVER, id="low sensitivity"),
        pytest.param({"value": 22, "days": 2}, NEVER, id="a young sensor"),
        pytest.param({"value": 22, "witnesses": 1}, NEVER, id="one peer"),
        pytest.param({"value": 22, "distrusted": True}, NEVER, id="already distrusted"),
        pytest.param({"value": 22, "mean": 21.1}, NEVER, id="the peers moved, not it"),
        pytest.param({"value": 22, "mean": 20.9}, 9, id="it made half of the move"),
        pytest.param({"value": 33}, None, id="a sauna never does"),
        pytest.param({"value": 7}, 12, id="a far fall gets longer"),
        pytest.param({"quantity": "co2", "expected": 800, "value": 1100}, 24, id="a full room"),
        pytest.param({"quantity": "co2", "expected": 800, "value": 500}, 9, id="CO2 too low"),
        pytest.param(
            {"quantity": "humidity", "value": 90}, 12, id="only heat is an event for long"
        ),
        pytest.param({"quantity": "voltage", "expected": 230, "value": 0}, NEVER, id="off"),
    ],
)
def test_hours_to_fail(given, hours):
    assert ((sensor(**given).ticks(150).find("!") + 1) / 6 or NEVER) == hours


def test_an_event_that_decays_is_no_drift_until_its_peak_is_forgotten():
    probe = sensor(26)
    probe.ticks(23)
    assert at(probe, 23, 25) == "~" * 24 + "?"


def test_time_within_the_limit_takes_back_twice_as_much():
    probe = sensor(22)
    probe.ticks(10)
    assert at(probe, 20, 5) == "~~~~."


def test_the_other_side_does_not_add_to_it():
    probe = sensor(22)
    probe.ticks(23)
    assert at(probe, 18, 1) == "~"


def test_suspicion_ends_when_the_peers_leave():
    probe = sensor(22)
    probe.ticks(30)
    assert probe.expect(20, witnesses=1).ticks() == "."


@pytest.mark.parametrize(("value", "flags"), [(20.8, "!!!!!."), (15, "!!!!!."), (21, "!!!!!!")])
def test_a_fault_ends_after_an_hour_well_within_the_limit(value, flags):
    probe = sensor(22)
    probe.ticks(54)
    assert at(probe, value, 6) == flags


def test_one_that_a_crowd_convicted_stays_failed_on_its_own_side():
    probe = sensor(19)
    probe.check.flag = probe.channel.flag = FAIL
    assert probe.ticks(7) == "!!!!!!!"
    assert probe.reason == "has drifted while several other sensors did, and reads 19 °C"


@pytest.mark.parametrize(
    ("value", "expected", "adoptable"), [(30, 20, True), (36, 20, False), (1, 10, False)]
)
def test_only_a_plausible_level_can_be_adopted(value, expected, adoptable):
    assert sensor(value, expected).is_adoptable == adoptable


@pytest.mark.parametrize(
    ("every", "value", "creep"),
    [
        pytest.param(600, 20.15, 0.1, id="a slow step counts in full"),
        pytest.param(600, 17, -0.117, id="a fast one as far as creep goes"),
        pytest.param(HOUR, 23, 0.7, id="in that time"),
        pytest.param(10, 20.1, 0.067, id="a fast sensor's last digit in full"),
    ],
)
def test_creep(every, value, creep):
    probe = sensor(20, every=every)
    probe.send(value)
    assert probe.check.creep == pytest.approx(creep, abs=0.001)


@pytest.mark.parametrize(("every", "after", "left"), [(1, 1, 0.875), (10, 10, 0), (1, 3, 0)])
def test_creep_fades_over_eight_hours_and_a_silence_ends_it(every, after, left):
    probe = sensor(20, creep=1, every=every * HOUR)
    probe.send(20, after=after * HOUR)
    assert probe.check.creep == left


@pytest.mark.parametrize(
    ("given", "evidence", "flag"),
    [
        pytest.param({"value": 21.2, "creep": 2}, 0.59, "~", id="the residual"),
        pytest.param({"value": 18.8, "creep": -2}, -0.59, "~", id="has a sign"),
        pytest.param({"value": 21.2, "creep": 0.3}, 0.22, ".", id="as far as it crept"),
        pytest.param({"value": 21.2, "creep": -2}, 0, ".", id="that way"),
        pytest.param({"value": 21.2, "creep": 2, "spread": 1}, 0.4, "~", id="in spreads"),
        pytest.param({"value": 21.2, "creep": 2, "limit_factor": 1.5}, 0.4, "~", id="low"),
        pytest.param({"value": 21.2, "creep": 2, "days": 1}, 0.296, ".", id="young"),
        pytest.param({"value": 21.2, "creep": 2, "witnesses": 1}, 0.59, ".", id="one peer"),
    ],
)
def test_evidence_for_a_crowd(given, evidence, flag):
    probe = sensor(**given)
    assert probe.evidence == pytest.approx(evidence, abs=0.005)
    assert probe.ticks() == flag


def test_creep_does_not_lower_a_suspicion():
    assert sensor(22, creep=2).ticks(24)[-1] == "?"


def test_an_event_lasts_until_the_reading_is_near_its_peers_again():
    probe = sensor(33, spread=1)
    for value, in_event in ((33, True), (21.9, True), (21.7, False)):
        at(probe, value, 1)
        assert probe.channel.forecast.in_event == in_event


def test_a_reading_that_is_already_withheld_begins_no_event():
    probe = sensor(22)
    probe.ticks(24), at(probe, 33, 1)
    assert not probe.channel.forecast.in_event
