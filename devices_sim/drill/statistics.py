"""Means, rates and medians, with their sampling errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from devices_sim.home import DAY

DIGITS = 4


@dataclass(frozen=True)
class Statistic:
    """`error` is one standard error: the truth is within two of them 19 times in 20."""

    value: float
    error: float

    @classmethod
    def of(cls, value: float, error: float) -> "Statistic":
        return cls(round(float(value), DIGITS), round(float(error), DIGITS))


def share(values: Sequence[float], weights: Sequence[float]) -> Statistic:
    """Return the weighted mean of numbers from 0 to 1.

    The spread is taken with a 0 and a 1 added (after Agresti and Coull), since three successes in
    three are no proof.

    >>> share([1, 1, 1], [1, 1, 1])
    Statistic(value=1.0, error=0.1789)
    """
    count = sum(weights) ** 2 / sum(weight**2 for weight in weights)  # Kish's effective size
    padded = np.array([*values, 0, 1])
    padded_weights = [*(weight * count / sum(weights) for weight in weights), 1, 1]
    middle = np.average(padded, weights=padded_weights)
    variance = np.average((padded - middle) ** 2, weights=padded_weights)
    return Statistic.of(np.average(values, weights=weights), math.sqrt(variance / (count + 2)))


def mean_of(figures: Sequence[Statistic]) -> Statistic:
    """Return the mean of independent figures."""
    total = sum(f.value for f in figures)
    error = math.hypot(*(f.error for f in figures))
    return Statistic.of(total / len(figures), error / len(figures))


def share_of_time(hits: ArrayLike, times: ArrayLike) -> Statistic | None:
    """Return the share of hits. Neighbouring readings are alike, so whole days are the samples."""
    _, days = np.unique(np.asarray(times) // DAY, return_inverse=True)
    if not len(days):
        return None
    totals = np.bincount(days)
    found = np.bincount(days, np.asarray(hits, float))
    ratio = found.sum() / totals.sum()
    variance = np.sum((found - ratio * totals) ** 2) * len(totals) / max(len(totals) - 1, 1)
    return Statistic.of(ratio, math.sqrt(variance) / totals.sum())


def rate(count: int, exposure: float) -> Statistic | None:
    """Return events for each unit of exposure, with Poisson's error. None seen counts as one."""
    return Statistic.of(count / exposure, math.sqrt(max(count, 1)) / exposure) if exposure else None


def median(values: Sequence[float | None], weights: Sequence[float]) -> float | None:
    """Return the weighted median of the values that exist.

    >>> median([1, None, 3, 9], [1, 5, 1, 1]), median([1, 3], [1, 1])
    (3.0, 2.0)
    """
    pairs = sorted((v, w) for v, w in zip(values, weights, strict=True) if v is not None)
    if not pairs:
        return None
    ordered, mass = np.array(pairs).T
    return float(np.interp(mass.sum() / 2, np.cumsum(mass) - mass / 2, ordered))
