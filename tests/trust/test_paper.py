"""The published formulas, against values worked out independently."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from agent import trust
from agent.trust import Awma, Cwma, Ewma, Parameters
from tests.engine.driving import Driver
from tests.shared_files import shared_file

counts = st.tuples(*[st.integers(0, 2000)] * 3)
scores = st.lists(st.floats(-1, 1), min_size=1, max_size=40)


# Counts and risk, with the prospect utility, the expected utility and the score that the paper's
# equations give in 40-digit decimal arithmetic. The first by hand: the deviations are 0, 1 and 1,
# and both beliefs 1/103, so the expected utility is 2/103 and the other is twice W(1/103).
WORKED_OUT = [
    ((100, 0, 0), "optimistic", 0.07781175, 0.01941748, 0.07486143),
    ((92, 8, 0), "optimistic", 0.32929473, 0.09941748, 0.28056905),
    ((90, 9, 1), "optimistic", 0.35094576, 0.11640777, 0.29597806),
    ((90, 9, 1), "conservative", 0.34983384, 0.11572816, 0.29519481),
    ((90, 10, 0), "optimistic", 0.27751251, 0.09805825, 0.24233392),
    ((50, 45, 5), "optimistic", -1.07873979, -1.27330097, -0.65997624),
    ((0, 100, 0), "optimistic", -5.23560109, -8.80582524, -0.99467638),
    ((0, 0, 100), "optimistic", -3.67933850, -4.39320388, -0.97476033),
    ((0, 0, 100), "conservative", -4.93172192, -7.82524272, -0.99278593),
    ((4, 0, 1), "optimistic", 0.05561932, 0.01125000, 0.05410085),
    ((1, 0, 0), "conservative", 0.05870371, 0.00500000, 0.05701387),
    ((9000, 900, 100), "optimistic", 3.34309389, 10.85319404, 0.96467251),
]


def assert_met(n, risk, prospect, expected, score):
    assert trust.prospect_utility(n, risk) == pytest.approx(prospect, abs=1e-6)
    assert trust.expected_utility(n, risk) == pytest.approx(expected, abs=1e-6)
    report = Driver(profile="paper", risk=risk).slot(*n)
    assert report["utility"] == pytest.approx(prospect, abs=1e-6)
    assert report["score"] == report["trust"] == pytest.approx(score, abs=1e-6)
    assert report["beliefs"]["ok"] == pytest.approx((n[0] + 1) / (sum(n) + 3))


@pytest.mark.parametrize("row", WORKED_OUT, ids=lambda row: f"{row[0]} {row[1]}")
def test_values_that_were_worked_out_are_met_by_the_library_and_the_engine(row):
    assert_met(*row)


def test_every_outside_reference_value_is_met():
    rows = [json.loads(line) for line in shared_file("cases/paper_values.jsonl").open()]
    assert rows
    for row in rows:
        n = (row["ok"], row["compromised"], row["undecided"])
        assert_met(n, row["risk"], row["prospect"], row["expected"], row["score"])


@given(counts, st.floats(0.01, 1))
def test_utility_equals_the_formula_written_out(n, w2):
    total, expected = sum(n), 0.0
    for count, cost in zip(n, (0.01, 0.1, 0.01 * (1 - w2) + 0.1 * w2), strict=True):
        delta, p = round(total * 0.01 - count * cost, 13), (count + 1) / (total + 3)
        k, felt = (0.69, delta**0.5) if delta >= 0 else (0.63, -2 * (-delta) ** 0.5)
        expected += felt * p**k / (p**k + (1 - p) ** k) ** (1 / k)
    assert trust.prospect_utility(n, w2) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("previous", "score", "expected"),
    [
        (0.5, 0.2, 0.5 * 0.1 + 0.2 * 0.9),
        (0.5, -0.2, 0.5 * 0.2 - 0.2 * 0.8),
        (-0.5, 0.2, -0.5 * 0.99 + 0.2 * 0.01),
        (-0.5, -0.2, -0.5 * 0.7 - 0.2 * 0.3),
        (0.0, 0.2, 0.2 * 0.01),
        (0.5, 0.0, 0.5 * 0.2),
    ],
    ids=["reward", "punishment", "redemption", "retrogression", "trust at Γ", "score at Γ"],
)
def test_awma_picks_its_factor_by_the_side_of_the_threshold(previous, score, expected):
    factors = Parameters(reward=0.9, punishment=0.8, redemption=0.01, retrogression=0.3)
    assert Awma(factors).run([previous, score])[-1] == pytest.approx(expected)


def test_the_engine_follows_awma_through_all_four_cases():
    driver, average, cases = Driver(profile="paper"), None, set()
    for n in [(90, 0, 10), (81, 9, 10), (45, 45, 10), (0, 100, 0), (90, 0, 10)]:
        report = driver.slot(*n)
        if average is None:
            average = report["score"]
        else:
            case = (average > 0, report["score"] > 0)
            chi = {(True, True): 0.99, (True, False): 0.999}.get(case, 0.001)
            average = (1 - chi) * average + chi * report["score"]
            cases.add(case)
        assert report["trust"] == pytest.approx(average, abs=1e-12)
        assert report["state"] == ("usable" if average > 0 else "unusable")
    assert len(cases) == 4


@given(st.lists(counts, min_size=1, max_size=8))
def test_arrays_give_what_scalars_give(slots):
    columns = tuple(np.array(slots).T)
    for utility in (trust.prospect_utility, trust.expected_utility, trust.ranked_utility):
        assert utility(columns) == pytest.approx([utility(n) for n in slots])
    assert sum(trust.beliefs(columns)) == pytest.approx(1)
    assert (np.abs(trust.weighted_score(trust.prospect_utility(columns))) <= 1).all()


@given(scores)
def test_averages_stay_between_their_scores_and_keep_series_apart(series):
    for make in (Awma, Cwma, Ewma):
        alone = make().run(series)
        assert min(series) - 1e-12 <= alone.min() <= alone.max() <= max(series) + 1e-12
        together = make().run(np.column_stack([series, np.negative(series)]))
        assert together[:, 0] == pytest.approx(alone)
    assert Cwma().run(series)[-1] == pytest.approx(np.mean(series))


@pytest.mark.parametrize(
    "wrong",
    [
        {"loss_aversion": 1},
        {"curvature": 1},
        {"gain_weighting": 0.4},
        {"loss_weighting": 1},
        {"conservative_weight": 0.5},
        {"cost_ok": 0.2},
        {"redemption": 0.9999},
        {"threshold": float("nan")},
    ],
)
def test_parameters_outside_the_papers_ranges_are_refused(wrong):
    with pytest.raises(ValidationError, match=next(iter(wrong))):
        Parameters(**wrong)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: trust.beliefs((1, -1, 0)), "compromised count"),
        (lambda: trust.prospect_utility((np.nan, 0, 0)), "ok count"),
        (lambda: trust.costs(1.5), "w2"),
        (lambda: trust.costs("bold"), "bold"),
        (lambda: trust.weight(1.2, 0.6), "probability"),
        (lambda: Awma().update(np.inf), "finite"),
        (lambda: Ewma(0), "smoothing"),
    ],
)
def test_impossible_arguments_name_their_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
