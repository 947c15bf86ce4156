"""The guarded profile's promises and targets."""

import copy
import json
import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.trust import (
    Evidence,
    GuardedModel,
    Guards,
    PaperModel,
    Parameters,
    Tally,
    earned_votes,
    ranked_utility,
)

SIZES = (3, 5, 10, 20, 50, 100, 1000)
USUAL, SHARP = (0.9, 0.09, 0.01), (0.98, 0.018, 0.002)


def draw(rng, size, attacks, monitor=USUAL):
    """Return counts (ok, compromised, undecided) for each attack magnitude."""
    right, unsure, wrong = monitor
    share = np.asarray(attacks, dtype=float)
    accused = share * right + (1 - share) * wrong
    chances = np.column_stack([1 - unsure - accused, accused, np.full(len(share), unsure)])
    return rng.multinomial(size, chances).tolist()


def trusts(slots, model=None, seconds=10.0):
    model = model or GuardedModel()
    return np.array([model.update(Evidence.of(*n), seconds).trust or 0.0 for n in slots])


def slots_to_alarm(series, start):
    below = np.flatnonzero(series[start:] < 0)
    return below[0] + 1 if len(below) else np.inf


def seconds_to_recover(model, size, seconds=10.0):
    for slot in range(1, 200_000):
        if model.update(Evidence.of(size, 0, 0), seconds).trust > 0:
            return slot * seconds
    pytest.fail("it never recovered")


@pytest.mark.parametrize("slots", [5000, pytest.param(100_000, marks=pytest.mark.full)])
@pytest.mark.parametrize(("risk", "monitor"), [("optimistic", USUAL), ("conservative", SHARP)])
@pytest.mark.parametrize("size", SIZES)
def test_an_honest_fleet_is_not_locked_out(size, risk, monitor, slots):
    counts = draw(np.random.default_rng(size), size, np.zeros(slots), monitor)
    assert (trusts(counts, GuardedModel(risk)) < 0).mean() <= 0.001


@pytest.mark.parametrize("size", SIZES)
def test_the_on_off_attack_is_caught_early_and_not_forgiven(size):
    rng, delays = np.random.default_rng(size), []
    for _ in range(41):
        attacks = np.zeros(500)
        attacks[100:150], attacks[250:300] = rng.random(50), rng.random(50)
        series = trusts(draw(rng, size, attacks))
        delays.append(slots_to_alarm(series, 100))
        assert (series[99 + delays[-1] :] < 0).all()
    assert statistics.median(delays) <= (6 if size <= 5 else 3 if size == 10 else 2)


@pytest.mark.parametrize("size", SIZES)
def test_a_uniform_attack_is_caught_early(size):
    rng, attacks = np.random.default_rng(size), [0.0] * 20 + [0.3] * 60
    delays = [slots_to_alarm(trusts(draw(rng, size, attacks)), 20) for _ in range(101)]
    assert statistics.median(delays) <= (12 if size <= 5 else 4)


@given(st.sampled_from(SIZES), st.lists(st.floats(0, 1), max_size=30), st.integers(0, 99))
def test_a_soft_entry_gains_nothing(size, entry, seed):
    rng = np.random.default_rng(seed)
    heavy = draw(rng, size, [1.0] * 49)
    honest, soft = draw(rng, size, [0.0] * 20), draw(rng, size, entry) if entry else []
    blunt = honest + draw(rng, size, [1.0]) + heavy
    assert trusts(honest + soft + heavy)[-1] <= trusts(blunt)[-1] + 0.05


@pytest.mark.parametrize("size", [3, 5, 10])
def test_an_honest_fleet_that_reports_in_turns_is_not_locked_out(size):
    rng, model, standing = np.random.default_rng(size), GuardedModel(), [0] * size
    for verdict in rng.choice([0, 2, 1], 10_000, p=USUAL).tolist():
        standing[rng.integers(size)] = verdict
        tallies = (Tally(*map(votes.count, range(3))) for votes in (standing, [verdict]))
        assert not model.update(Evidence(*tallies), 10).under_attack


votes = st.integers(0, 12)
evidence = st.builds(
    lambda fresh, quiet: Evidence(Tally(*np.add(fresh, quiet).tolist()), Tally(*fresh)),
    st.tuples(votes, votes, votes, st.integers(0, 2), st.just(0)),
    st.one_of(st.just((0,) * 5), st.tuples(*[st.integers(0, 6)] * 5)),
)
calm = [Evidence.of(12, 0, 0)] * 12
histories = st.lists(st.one_of(evidence.map(lambda e: [e]), st.just(calm)), max_size=12).map(
    lambda runs: [slot for run in runs for slot in run]
)
thresholds = st.sampled_from([0.0, 0.3, -0.2]).map(lambda gamma: Parameters(threshold=gamma))


@given(histories, evidence, st.sampled_from(["optimistic", "conservative", 0.1]), thresholds)
def test_a_worse_verdict_never_raises_score_or_trust(history, slot, risk, parameters):
    model = GuardedModel(risk, parameters)
    for past in history:
        model.update(past, 600)

    def outcome(verdict):
        with_it = (t._replace(**{verdict: getattr(t, verdict) + 1}) for t in slot)
        result = copy.deepcopy(model).update(Evidence(*with_it), 600)
        return result.score, parameters.threshold if result.trust is None else result.trust

    results = np.array([outcome(verdict) for verdict in ("ok", "undecided", "compromised")])
    assert (np.diff(results, axis=0) <= 1e-12).all()


@given(histories, st.sampled_from([1.0, 600.0, 20_000.0]))
def test_conservative_is_never_the_more_trusting(history, seconds):
    bold, wary = GuardedModel("optimistic"), GuardedModel("conservative")
    for slot in history:
        high, low = bold.update(slot, seconds), wary.update(slot, seconds)
        assert low.score <= high.score + 1e-12
        assert (low.trust or 0) <= (high.trust or 0) + 1e-12


def test_the_utility_does_not_grow_with_the_fleet():
    assert ranked_utility((9000, 100, 900)) == pytest.approx(ranked_utility((90, 1, 9)), abs=0.02)


def test_recovery_takes_the_same_time_at_any_slot_length():
    times = []
    for seconds in (1.0, 10.0, 60.0):
        model, rng = GuardedModel(), np.random.default_rng(0)
        trusts(draw(rng, 20, [0.0] * 10 + [0.6] * int(600 / seconds)), model, seconds)
        times.append(seconds_to_recover(model, 20, seconds))
    assert max(times) <= 1.25 * min(times)


def test_each_repeat_offence_lengthens_recovery_up_to_a_limit():
    model, times = GuardedModel(guards=Guards(repeat_limit=2.5)), []
    for _ in range(5):
        trusts([(10, 0, 0)] * 20 + [(0, 10, 0)] * 5, model, 60)
        times.append(seconds_to_recover(model, 10, 60))
    assert times[1] > 1.8 * times[0]
    assert times[2] > times[1]
    assert times[3] == times[4] == pytest.approx(2.5 * times[0], rel=0.02)


@pytest.mark.parametrize("make", [GuardedModel, PaperModel])
def test_the_expected_recovery_time_comes_true(make):
    model = make()
    trusts([(20, 0, 0)] * 5 + [(2, 18, 0)] * 5 + [(20, 0, 0)] * 50, model)
    expected = model.update(Evidence.of(20, 0, 0), 10).recovery_seconds
    assert seconds_to_recover(model, 20) == pytest.approx(expected, rel=0.02)


def test_a_home_with_one_broken_sensor_still_has_a_way_back():
    assert trusts([(0, 7, 0)] * 5 + [(6, 1, 0)] * 100, seconds=600)[-1] > 0


@pytest.mark.parametrize("make", [GuardedModel, PaperModel])
@given(before=histories, after=histories)
def test_a_restored_model_carries_on_unchanged(make, before, after):
    original, restored = make(), make()
    for slot in before:
        original.update(slot, 60)
    restored.restore(json.loads(json.dumps(original.snapshot())))
    for slot in after:
        assert restored.update(slot, 60) == original.update(slot, 60)


@given(st.integers(1, 20), st.lists(st.floats(0, 800), max_size=200))
def test_newcomers_together_weigh_at_most_their_share(founders, tenures):
    weights = earned_votes(np.array([1000.0] * founders + tenures))
    assert (weights[:founders] == 1).all()
    assert weights[founders:].sum() <= 0.25 * founders + 1e-9
