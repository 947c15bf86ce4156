"""The predictive model: a multivariate normal over the channels of one quantity.

It keeps exponentially weighted means and a covariance matrix. A channel's expected value is its
conditional mean given the others that are trusted, with a ridge. One matrix inverse gives it for
all channels at once, each leaving itself out (Rasmussen and Williams, "Gaussian Processes for
Machine Learning", 2006, section 5.4.2).

Values are in tolerances. It predicts at each tick. What it learns changes slowly, so it takes the
ticks in by batches, and the weights serve until then.
"""

from collections.abc import Sequence
from functools import cache
from math import hypot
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
# Fits that are kept for one batch. Each is three matrices, and a large hub has many groups.
MAX_FITS = 6


class Fit(NamedTuple):
    """How each channel is predicted from those that are `used`. Matrices have a row for each.

    `misfits` turns anomalies into residuals, in their standard deviations.
    """

    used: Mask
    weights: Floats
    misfits: Floats
    residual_covariance: Floats
    deviation: Floats


class Prediction(NamedTuple):
    expected: Floats
    fit: Fit


class _Sample(NamedTuple):
    """A tick that waits to be learned. `predicted` is the expected distance from the mean."""

    predicted: Floats
    residuals: Floats
    honest: Sequence[bool]
    fit: Fit


def widening(anomaly: float, deviation: float, margin: float) -> float:
    """Return by how much errors grow where the house lies outside all that was learned from.

    A line may be drawn on the further, the more its past `deviation` exceeded its `margin`.

    >>> [round(widening(8.0, deviation, margin=0.2)) for deviation in (4.0, 1.0, 0.1)]
    [1, 1, 71]
    """
    deviation = hypot(deviation, p.LEAST_SPREAD)
    beyond = abs(anomaly) / deviation - p.LEARN_SPREADS
    return hypot(1.0, beyond * min(margin / deviation, 1.0)) if beyond > 0 else 1.0


class Regression:
    """
    >>> model, both = Regression(), [True, True]
    >>> model.add(0.0), model.add(5.0)
    (None, None)
    >>> for tick in range(500):
    ...     values = np.sin(tick / 10) + np.array([0, 5])
    ...     model.learn(values, both, model.predict(values, both))
    >>> model.predict(np.array([0.5, np.nan]), [True, False]).expected[1].round(1).item()
    5.5
    """

    def __init__(self) -> None:
        self.moments: Floats = np.zeros((len(MOMENTS), 0))
        self.covariance: Floats = np.zeros((0, 0))
        self._fits: dict[tuple[bool, ...], Fit] = {}
        self._waiting: list[_Sample] = []
        self._batch_size = 1

    @property
    def seconds_learned(self) -> Floats:
        seconds: Floats = self.moments[0] * p.TICK
        return seconds

    @property
    def mean(self) -> Floats:
        mean: Floats = self.moments[1]
        return mean

    @property
    def deviation(self) -> Floats:
        deviation: Floats = np.sqrt(self.covariance.diagonal())
        return deviation

    def add(self, value: float) -> None:
        self.moments = np.column_stack([self.moments, list({**MOMENTS, "mean": value}.values())])
        self.covariance = np.pad(self.covariance, (0, 1))
        self._begin_batch()

    def remove(self, index: int) -> None:
        self.moments = np.delete(self.moments, index, axis=1)
        self.covariance = np.delete(np.delete(self.covariance, index, axis=0), index, axis=1)
        self._begin_batch()

    def discount(self, seconds: float) -> None:
        """Let all that has been learned weigh no more than so many seconds of news."""
        np.minimum(self.moments[0], seconds / p.TICK, out=self.moments[0])
        self._begin_batch()

    def _begin_batch(self) -> None:
        self._fits, self._waiting = {}, []
        least = min(self.moments[0].tolist(), default=0.0)
        self._batch_size = p.BATCH_TICKS if least * p.TICK >= p.PEER_AFTER else 1

    def predict(self, values: Floats, trusted: Sequence[bool]) -> Prediction:
        """The worst misfit is left out in turn, so that it does not spoil the others."""
        mean, fit = self.moments[1], self._fit(tuple(trusted))
        anomalies = np.where(fit.used, values - mean, 0.0)
        for _ in range(sum(trusted) // 2):
            misfits = list(map(abs, fit.misfits.dot(anomalies).tolist()))
            if not (worst := max(misfits)) >= p.OUTLIER_SPREADS:
                break
            rest = fit.used.tolist()
            rest[misfits.index(worst)] = False
            fit = self._fit(tuple(rest))
        return Prediction(mean + fit.weights.dot(anomalies), fit)

    def _fit(self, trusted: tuple[bool, ...]) -> Fit:
        if (known := self._fits.get(trusted)) is not None:
            return known
        covariance, identity = self.covariance, _identity(len(trusted))
        used = np.array(trusted) & (self.moments[0] >= p.PEER_AFTER / p.TICK)
        ridge = p.RIDGE * covariance.diagonal() + p.LEAST_SPREAD**2
        pairs = used[:, None] & used
        precision = np.linalg.inv(covariance * pairs + identity * ridge) * pairs
        diagonal = precision.diagonal()[:, None] + _TINY
        weights = np.where(
            used[:, None], identity - precision / diagonal, covariance.dot(precision)
        )
        unexplained = identity - weights
        residual_covariance = unexplained.dot(covariance).dot(unexplained.T)
        deviation = np.sqrt(np.abs(residual_covariance.diagonal()) + p.LEAST_SPREAD**2)
        fit = Fit(used, weights, precision / np.sqrt(diagonal), residual_covariance, deviation)
        if len(self._fits) < MAX_FITS:
            self._fits[trusted] = fit
        return fit

    def spreads(self, fit: Fit) -> tuple[Floats, Floats]:
        """Return each channel's standard error, and the half-width of its band."""
        return self.moments[2] * fit.deviation, self.moments[3] * fit.deviation

    def is_predicted(self, fit: Fit) -> Mask:
        """Say which channels follow their peers, in hourly swings and in level."""
        actual, expected, product = self.moments[_SWINGS]
        swings_along = product > p.LEAST_CORRELATION * np.sqrt(actual * expected)
        allowed = np.where(swings_along, 1 - p.LEAST_EXPLAINED, 1 - p.WELL_EXPLAINED)
        predicted: Mask = (
            (fit.residual_covariance.diagonal() < allowed * self.covariance.diagonal())
            & (self.moments[0] >= p.TESTIFY_AFTER / p.TICK)
            & (self.moments[2] * fit.deviation <= p.TESTIFY_SPREAD)
        )
        return predicted

    def learn(self, values: Floats, honest: Sequence[bool], prediction: Prediction) -> None:
        """Learn from the `honest` values.

        The others are treated as missing, in the manner of expectation-maximisation: their means
        follow their peers, and what is known of how they relate stays as it is.
        """
        expected, fit = prediction
        self._waiting.append(_Sample(expected - self.moments[1], values - expected, honest, fit))
        if len(self._waiting) >= self._batch_size:
            self._learn_batch(self._waiting)
            self._begin_batch()

    def _learn_batch(self, samples: list[_Sample]) -> None:
        ticks, mean, spread_ratio, band_ratio = self.moments[:4]
        rows = np.array([(s.predicted, s.residuals, s.fit.deviation) for s in samples])
        predicted, deviation, honest = rows[:, 0], rows[:, 2], np.array([s.honest for s in samples])
        residuals = np.where(honest, rows[:, 1], 0.0)
        ticks += honest.sum(axis=0)
        running = 1 / (ticks + len(samples))  # the gain of a plain average, while it is young
        gain = np.maximum(running, p.TICK / p.HABIT_MEMORY)

        errors = np.abs(residuals) / deviation
        misses = honest * ((errors > band_ratio) - (1 - p.BAND_COVERAGE))
        band_ratio *= 1 + p.BAND_GAIN * misses.sum(axis=0)
        np.minimum(band_ratio, p.OUTLIER_SPREADS, out=band_ratio)
        capped = np.minimum(errors, p.LEARN_SPREADS) / _NORMAL_MEAN_DEVIATION
        spread_ratio += gain * (honest * (capped - spread_ratio)).sum(axis=0)

        reach = np.where(ticks < p.DAILY_CYCLE / p.TICK, np.inf, p.LEARN_SPREADS * deviation)
        anomalies = predicted + np.minimum(np.maximum(residuals, -reach), reach)
        self._learn_swings(np.array([anomalies, predicted]), gain * honest)
        news = anomalies.T.dot(anomalies)
        for sample, seen in zip(samples, honest, strict=True):
            if not all(sample.honest):
                news += sample.fit.residual_covariance * ~(seen[:, None] | seen)
        kept, taken = np.sqrt(1 - len(samples) * gain), np.sqrt(gain)
        self.covariance = self.covariance * (kept[:, None] * kept) + news * (taken[:, None] * taken)
        mean += np.maximum(running, p.TICK / p.MEAN_MEMORY) * anomalies.sum(axis=0)

    def _learn_swings(self, anomalies: Floats, gains: Floats) -> None:
        """Take the actual and the predicted anomalies, each with a row for each tick."""
        actual, expected = swings = anomalies - self.moments[_SMOOTHED, None]
        self.moments[_SMOOTHED] += p.TICK / p.SWING_MEMORY * swings.sum(axis=1)
        products = np.array([actual * actual, expected * expected, actual * expected])
        self.moments[_SWINGS] += (gains * (products - self.moments[_SWINGS, None])).sum(axis=1)

    def snapshot(self) -> dict[str, Any]:
        return {
            **dict(zip(MOMENTS, self.moments.tolist(), strict=True)),
            "covariance": self.covariance.astype("<f8").tobytes(),
            "waiting": [
                [s.predicted.tolist(), s.residuals.tolist(), list(s.honest), s.fit.used.tolist()]
                for s in self._waiting
            ],
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.moments = np.array([saved[name] for name in MOMENTS], np.float64)
        size = self.moments.shape[1]
        self.covariance = np.frombuffer(saved["covariance"], "<f8").reshape(size, size).copy()
        self._begin_batch()
        self._waiting = [
            _Sample(np.array(predicted), np.array(residuals), honest, self._fit(tuple(used)))
            for predicted, residuals, honest, used in saved.get("waiting", ())
        ]


@cache
def _identity(size: int) -> Floats:
    return np.eye(size)
