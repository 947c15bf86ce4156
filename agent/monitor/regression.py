"""The predictive model: a multivariate normal over the channels of one quantity.

It keeps exponentially weighted means and a covariance matrix. A channel's expected value is its
conditional mean given the others that are trusted, with a ridge. One matrix inverse gives it for
all channels at once, each leaving itself out (Rasmussen and Williams, "Gaussian Processes for
Machine Learning", 2006, section 5.4.2).

Values are in tolerances, and there is one step for each tick.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.monitor import parameters as p

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# The rows of `moments`, under their stored names, each with its first value.
MOMENTS = {
    "ticks": 0.0,
    "mean": 0.0,
    "spread_ratio": 1.0,  # actual errors against those that the covariance promises
    "band_ratio": p.BAND_SPREADS,
    "smoothed_actual": 0.0,
    "smoothed_expected": 0.0,
    "swing_actual": 0.0,
    "swing_expected": 0.0,
    "swing_product": 0.0,
}
_SMOOTHED, _SWINGS = slice(4, 6), slice(6, 9)
_NORMAL_MEAN_DEVIATION = (2 / np.pi) ** 0.5
_TINY = 1e-12


class Prediction(NamedTuple):
    """`weights` has a row for each channel, and `used` marks the channels that predict others."""

    expected: Floats
    deviation: Floats
    weights: Floats
    residual_covariance: Floats
    used: Mask


class Regression:
    """
    >>> model, both = Regression(), np.array([True, True])
    >>> model.add(0.0), model.add(5.0)
    (None, None)
    >>> for tick in range(500):
    ...     values = np.sin(tick / 10) + np.array([0, 5])
    ...     model.learn(values, both, model.predict(values, both))
    >>> model.predict(np.array([0.5, np.nan]), np.array([True, False])).expected[1].round(1).item()
    5.5
    """

    def __init__(self) -> None:
        self.moments: Floats = np.zeros((len(MOMENTS), 0))
        self.covariance: Floats = np.zeros((0, 0))

    @property
    def seconds_learned(self) -> Floats:
        seconds: Floats = self.moments[0] * p.TICK
        return seconds

    @property
    def mean(self) -> Floats:
        mean: Floats = self.moments[1]
        return mean

    def add(self, value: float) -> None:
        self.moments = np.column_stack([self.moments, list({**MOMENTS, "mean": value}.values())])
        self.covariance = np.pad(self.covariance, (0, 1))

    def remove(self, index: int) -> None:
        self.moments = np.delete(self.moments, index, axis=1)
        self.covariance = np.delete(np.delete(self.covariance, index, axis=0), index, axis=1)

    def discount(self, seconds: float) -> None:
        """Let all that has been learned weigh no more than so many seconds of news."""
        np.minimum(self.moments[0], seconds / p.TICK, out=self.moments[0])

    def predict(self, values: Floats, trusted: Mask) -> Prediction:
        covariance, identity = self.covariance, np.eye(len(values))
        used = trusted & (self.seconds_learned >= p.PEER_AFTER)
        anomalies = np.where(used, values - self.mean, 0.0)
        ridge = p.RIDGE * covariance.diagonal() + p.LEAST_SPREAD**2
        pairs = used[:, None] & used
        precision = np.linalg.inv(covariance * pairs + identity * ridge) * pairs
        self._drop_outliers(precision, anomalies, used)
        left_out = identity - precision / np.maximum(precision.diagonal(), _TINY)[:, None]
        weights = np.where(used[:, None], left_out, covariance @ precision)
        unexplained = identity - weights
        residual_covariance = unexplained @ covariance @ unexplained.T
        deviation = np.sqrt(np.abs(residual_covariance.diagonal()) + p.LEAST_SPREAD**2)
        expected = self.mean + weights @ anomalies
        return Prediction(expected, deviation, weights, residual_covariance, used)

    def _drop_outliers(self, precision: Floats, anomalies: Floats, used: Mask) -> None:
        """Leave out the worst misfit in turn, so that it does not spoil the others' predictions."""
        for _ in range(np.count_nonzero(used) // 2):
            misfit = np.abs(precision @ anomalies) / np.sqrt(np.abs(precision.diagonal()) + _TINY)
            worst = misfit.argmax()
            if misfit[worst] < p.OUTLIER_SPREADS:
                return
            precision -= np.outer(precision[worst], precision[worst] / precision[worst, worst])
            precision[worst] = precision[:, worst] = 0.0
            used[worst] = False

    def spreads(self, prediction: Prediction) -> tuple[Floats, Floats]:
        """Return each channel's standard error, and the half-width of its band."""
        return self.moments[2] * prediction.deviation, self.moments[3] * prediction.deviation

    def is_predicted(self, prediction: Prediction) -> Mask:
        """Say which channels follow their peers, in hourly swings and in level."""
        actual, expected, product = self.moments[_SWINGS]
        unexplained = prediction.residual_covariance.diagonal()
        predicted: Mask = (
            (product > p.LEAST_CORRELATION * np.sqrt(actual * expected))
            & (unexplained < (1 - p.LEAST_EXPLAINED) * self.covariance.diagonal())
            & (self.seconds_learned >= p.TESTIFY_AFTER)
            & (self.moments[2] * prediction.deviation <= p.TESTIFY_SPREAD)
        )
        return predicted

    def learn(self, values: Floats, honest: Mask, prediction: Prediction) -> None:
        """Learn from the `honest` values.

        The others are treated as missing, in the manner of expectation-maximisation: their means
        follow their peers, and what is known of how they relate stays as it is.
        """
        ticks, mean, spread_ratio, band_ratio = self.moments[:4]
        expected, deviation = prediction.expected, prediction.deviation
        residuals = np.where(honest, values - expected, 0.0)
        ticks += honest
        mean_gain = np.maximum(1 / (ticks + 1), p.TICK / p.MEAN_MEMORY)
        gain = np.maximum(1 / (ticks + 1), p.TICK / p.COVARIANCE_MEMORY)

        errors = np.abs(residuals) / deviation
        band_ratio *= 1 + p.BAND_GAIN * honest * ((errors > band_ratio) - (1 - p.BAND_COVERAGE))
        reach = np.where(self.seconds_learned < p.EXPECT_AFTER, np.inf, p.LEARN_SPREADS * deviation)
        residuals = np.minimum(np.maximum(residuals, -reach), reach)
        capped = np.minimum(errors, p.LEARN_SPREADS) / _NORMAL_MEAN_DEVIATION
        spread_ratio += gain * honest * (capped - spread_ratio)

        anomalies = expected + residuals - mean
        self._learn_swings(np.array([anomalies, expected - mean]), gain * honest)
        news = anomalies[:, None] * anomalies
        if not honest.all():
            news += prediction.residual_covariance * ~(honest[:, None] | honest)
        kept, taken = np.sqrt(1 - gain), np.sqrt(gain)
        self.covariance = self.covariance * (kept[:, None] * kept) + news * (taken[:, None] * taken)
        mean += mean_gain * anomalies

    def _learn_swings(self, anomalies: Floats, gain: Floats) -> None:
        swings = anomalies - self.moments[_SMOOTHED]
        self.moments[_SMOOTHED] += p.TICK / p.SWING_MEMORY * swings
        products = swings[[0, 1, 0]] * swings[[0, 1, 1]]
        self.moments[_SWINGS] += gain * (products - self.moments[_SWINGS])

    def snapshot(self) -> dict[str, Any]:
        return {
            **dict(zip(MOMENTS, self.moments.tolist(), strict=True)),
            "covariance": self.covariance.astype("<f8").tobytes(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.moments = np.array([saved[name] for name in MOMENTS], np.float64)
        size = self.moments.shape[1]
        self.covariance = np.frombuffer(saved["covariance"], "<f8").reshape(size, size).copy()
