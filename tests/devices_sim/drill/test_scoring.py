"""The definitions of the figures, on transcripts whose right scores are known."""

import math

import numpy as np
import pytest

from devices_sim.drill.clean import CleanRun
from devices_sim.drill.forgery import Forgery
from devices_sim.drill.outcomes import score_attack, score_fault
from devices_sim.drill.plan import Episode
from devices_sim.drill.statistics import mean_of, share, share_of_time
from devices_sim.drill.summary import fault_figures
from devices_sim.drill.transcript import Served, Transcript
from tests.devices_sim.drill.histories import DAY, GAP, START, history, sensor_of

HOUR, ONSET = 3600, START + 4 * DAY
WEEK = history(7)
HALL = sensor_of(WEEK, "hall")
TRUTH = HALL.values[HALL.between(ONSET, ONSET + 2 * DAY)]


def episode(kind=Forgery.OFFSET, errors=3.0, weight=1.0):
    times = (ONSET, ONSET + 2 * DAY, ONSET + 2.5 * DAY)
    return Episode(kind, *times, {HALL: TRUTH + errors}, weight=weight)


def transcript(**verdicts):
    """Each device's verdicts are given by hour since the onset."""
    made = Transcript([HALL.id])
    for device, by_hour in verdicts.items():
        for hour, verdict in by_hour.items():
            made.verdicts[device].add(ONSET + hour * HOUR, verdict)
    return made


def test_right_withheld_and_wrong_count_only_the_harmful_readings():
    said = transcript()
    errors = [1.0] * 24 + [math.nan] * 16 + [2.0] * 8 + [9.0] * 48
    for index, (truth, error) in enumerate(zip(TRUTH, errors, strict=True)):
        said.values[HALL.id].add(ONSET + (index + 1) * GAP, Served(truth + error, error == 1))
    outcome = score_fault(episode(errors=np.repeat([3.0, 1.0], 48)), said, GAP)
    assert (outcome.right, outcome.withheld, outcome.wrong) == pytest.approx((1 / 2, 1 / 3, 1 / 6))
    assert outcome.estimate_errors == pytest.approx([1.0] * 24)


@pytest.mark.parametrize(
    ("kind", "verdicts", "hours", "cleared"),
    [
        (Forgery.OFFSET, {-9: "ok", 1: "undecided", 2: "compromised", 50: "ok"}, 2, True),
        (Forgery.OFFSET, {-9: "ok", 1: "undecided"}, None, False),
        (Forgery.DEAD, {-9: "ok", 1: "undecided", 49: "ok"}, 1, True),
        (Forgery.OFFSET, {-1: "compromised", 1: "ok", 2: "compromised"}, None, False),
        (Forgery.OFFSET, {-9: "ok", 49: "compromised"}, None, False),
    ],
)
def test_a_sensor_is_named_only_during_its_fault_and_for_it(kind, verdicts, hours, cleared):
    outcome = score_fault(episode(kind), transcript(hall=verdicts), GAP)
    assert (outcome.named_after, outcome.cleared) == (hours and hours * HOUR, cleared)


@pytest.mark.parametrize(("also_when_clean", "framed"), [(5, 0), (-5, 1)])
def test_another_device_is_framed_unless_it_is_accused_anyway(also_when_clean, framed):
    outcome = score_fault(episode(), transcript(study={3: "compromised"}), GAP)
    clean = CleanRun(WEEK, transcript(study={also_when_clean: "compromised"}), GAP)
    assert fault_figures([outcome], clean).framed.value == framed


def test_episodes_count_by_their_weight_and_kinds_count_alike():
    caught, missed = transcript(hall={1: "compromised"}), transcript()
    outcomes = [
        score_fault(episode(weight=0.3), caught, GAP),
        score_fault(episode(weight=0.1), missed, GAP),
        score_fault(episode(Forgery.NOISE, weight=0.01), missed, GAP),
    ]
    figures = fault_figures(outcomes, CleanRun(WEEK, transcript(), GAP))
    assert (figures.named.value, figures.hours, figures.episodes_named) == (0.375, 1, 1)


@pytest.mark.parametrize(("before", "delay"), [("usable", HOUR), ("unusable", None)])
def test_an_alarm_that_was_already_ringing_is_a_miss(before, delay):
    said = transcript(hall={1: "compromised"})
    said.state.add(START, before)
    said.state.add(ONSET + HOUR, "unusable")
    outcome = score_attack(episode(), said)
    assert (outcome.alarmed_after, outcome.victims_named) == (delay, 1)


def test_the_clean_run_counts_troubles_altered_values_and_the_band_after_the_warm_up():
    words = ["compromised", "ok"] * 4
    said = transcript(hall=dict(zip([-60, -59, 0, 1, 5, 6, 13, 14], words, strict=True)))
    said.incidents = [
        {"time": time, "device": "hall", "kind": kind}
        for time, kind in [(START + DAY, "faulty"), (ONSET, "faulty"), (ONSET, "silent")]
    ]
    said.state.add(START + 3 * DAY, "usable")
    for time, value in zip(HALL.times, HALL.values, strict=True):
        day = (time - START) // DAY
        served = {2: math.nan, 3: value + 0.2}.get(day, value)
        said.values[HALL.id].add(time + GAP, Served(served, False, value + (day == 4), 0.5))
    figures = CleanRun(WEEK, said, GAP).figures([HALL])
    device_months = 5 * 6 / 30
    assert figures.accusations_per_device_month.value == 2 / device_months
    assert figures.incidents_per_device_month.value == 1 / device_months
    shares = [figure.value for figure in (figures.altered, figures.coverage, figures.not_usable)]
    assert shares == pytest.approx([0.4, 0.8, 0.2], abs=0.01)


def test_the_errors_match_the_scatter_of_repeated_samples():
    rng = np.random.default_rng(0)
    times = np.repeat(np.arange(40) * DAY, 10)

    def of_episodes():
        return mean_of([share(rng.random(60) < p, rng.uniform(0.2, 1, 60)) for p in (0.5, 0.8)])

    def of_days():
        return share_of_time(np.repeat(rng.random(40) < 0.3, 10), times)

    for draw in (of_episodes, of_days):
        found = [draw() for _ in range(300)]
        scatter = np.std([figure.value for figure in found])
        assert np.mean([figure.error for figure in found]) == pytest.approx(scatter, rel=0.15)
