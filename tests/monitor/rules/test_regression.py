"""Unless a test says otherwise, four channels of variance 1 have long been correlated by 0.9."""

from itertools import product

import numpy as np
import pytest

from agent.vocabulary import DAY
from tests.monitor.rules.model import model

ALL = [True] * 4


def predict(regression, values, trusted=None):
    return regression.predict(np.array(values, float), trusted or [True] * len(values))


def learn(regression, values, ticks=12, honest=None):
    honest = honest or [True] * len(values)
    for _ in range(ticks):
        regression.learn(np.array(values, float), honest, predict(regression, values, honest))
    return regression.snapshot()


def test_a_channel_is_predicted_from_the_others_with_a_ridge():
    for trusted in ([True, True], [False, True]):
        expected = predict(model(2), [1.2, 1], trusted).expected[0]
        assert expected == pytest.approx(0.9 / 1.1, abs=0.002)


def test_a_misfit_says_nothing_of_the_others_but_half_always_stay():
    assert predict(model(), [0, 0, 0, 1]).fit.used.tolist() == ALL
    assert predict(model(), [0, 0, 0, 9]).expected.tolist() == [0, 0, 0, 0]
    assert predict(model(), [-90, -30, 30, 90]).fit.used.sum() == 2


def test_a_channel_predicts_others_after_six_hours():
    used = predict(model(days=[60, 60, 0.25, 0.24]), [0] * 4).fit.used
    assert used.tolist() == [True, True, True, False]


def test_no_prediction_is_surer_than_a_last_digit():
    still = model(variance=0)
    spreads, margins = still.spreads(predict(still, [0] * 4).fit)
    assert (spreads[0], margins[0]) == pytest.approx((0.04, 0.08))


def test_only_a_few_fits_are_kept():
    regression, choices = model(), list(product([True, False], repeat=4))
    first, again = ([predict(regression, [0] * 4, c).fit for c in choices] for _ in range(2))
    assert sum(a is b for a, b in zip(first, again, strict=True)) == 4


@pytest.mark.parametrize(
    ("state", "is_predicted"),
    [
        pytest.param({}, True, id="peers that follow it"),
        pytest.param({"days": 1.9}, False, id="not before two days"),
        pytest.param({"variance": 16}, False, id="nor with large errors"),
        pytest.param({"spread_ratio": 4}, False, id="as they really were"),
        pytest.param({"correlation": 0.3}, False, id="a fifth must be explained"),
        pytest.param({"correlation": 0.5, "swing_product": 0.4}, True, id="if swings agree"),
        pytest.param({"correlation": 0.5, "swing_product": 0.2}, False, id="else"),
        pytest.param({"swing_product": 0}, True, id="most of it"),
    ],
)
def test_who_is_predicted(state, is_predicted):
    regression = model(**state)
    assert regression.is_predicted(predict(regression, [0] * 4).fit)[0] == is_predicted


def test_it_learns_every_two_hours_and_at_every_tick_while_a_member_is_new():
    assert learn(model(), [1] * 4, ticks=11)["mean"][0] == 0
    assert learn(model(days=[60, 60, 60, 0.1]), [1] * 4, ticks=1)["mean"][0] > 0


def test_memory_is_five_days_for_means_and_fourteen_for_variances_or_all_there_is():
    old, young = model(1), model(1, days=1)
    learn(old, [2]), learn(young, [2])
    assert (old.mean[0], young.mean[0]) == pytest.approx((2 * 12 / 720, 2 * 12 / 168))
    variances = old.covariance[0, 0], young.covariance[0, 0]
    assert variances == pytest.approx((1 + 3 * 12 / 2016, 1 + 3 * 12 / 168))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_residual_is_clipped_at_three_spreads_except_on_the_first_day(sign):
    assert learn(model(1), [100 * sign])["mean"][0] == pytest.approx(3 * sign / 60, rel=0.01)
    assert learn(model(1, days=0.5), [100 * sign])["mean"][0] == pytest.approx(12.5 * sign)


def test_the_spread_follows_the_actual_errors_up_to_three_spreads():
    ratios = [learn(model(1), [error])["spread_ratio"][0] for error in (0, 0.8, 100)]
    assert ratios == pytest.approx([0.994, 1, 1.016], abs=0.001)


def test_a_miss_widens_the_band_a_hit_narrows_it_and_it_has_a_ceiling():
    ratios = [learn(model(1), [error])["band_ratio"][0] for error in (0, 3)]
    assert ratios == pytest.approx([1.976, 2.456])
    assert learn(model(1, band_ratio=3.9), [100])["band_ratio"][0] == 4


def test_a_suspect_follows_its_peers_and_keeps_its_variance():
    saved = learn(regression := model(2, correlation=0.5), [1, 100], honest=[True, False])
    assert saved["mean"][1] == pytest.approx(saved["mean"][0] * 0.5 / 1.1, rel=0.01)
    assert regression.covariance[1, 1] == pytest.approx(1, abs=0.001)
    assert (saved["band_ratio"][1], saved["spread_ratio"][1]) == (2, 1)


def test_swings_are_measured_from_the_last_three_hours():
    assert learn(model(1), [1])["smoothed_actual"][0] == pytest.approx(2 / 3)


def test_discounting_makes_no_channel_older():
    regression = model(2, days=[60, 1])
    regression.discount(2 * DAY)
    assert regression.seconds_learned.tolist() == [2 * DAY, DAY]
