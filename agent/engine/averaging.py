"""Combines many devices' values into one. Only values with a positive weight take part."""

from operator import itemgetter

import numpy as np

from agent.engine.columns import Floats

# Values further from the median than this many median deviations (about 3 σ) are left out.
OUTLIER_DEVIATIONS = 4.5
# Weights that differ by less than this are level.
LEVEL = 1e-9
# Up to this many values, plain Python is quicker than numpy's calls.
FEW = 48

Pairs = list[tuple[float, float]]
_VALUE, _WEIGHT = itemgetter(0), itemgetter(1)


def robust_average(values: Floats, weights: Floats) -> tuple[float | None, int]:
    """Return the weighted mean of the values near the weighted median, and how many took part.

    >>> robust_average(np.array([20.0, 21, 22, 85, 0]), np.array([1.0, 1, 1, 1, 0]))
    (21.0, 4)
    """
    if len(values) <= FEW:
        pairs = [
            pair for pair in zip(values.tolist(), weights.tolist(), strict=True) if pair[1] > 0
        ]
        count = len(pairs)
        if count < 2:
            return (pairs[0][0] if pairs else None), count
        centre, mean = _average_of_few(pairs)
    else:
        taking_part = weights > 0
        count = int(np.count_nonzero(taking_part))
        if not count:
            return None, 0
        with np.errstate(over="ignore", invalid="ignore"):
            centre, mean = _average_of_many(values[taking_part], weights[taking_part])
    return (float(f"{mean:.7g}") if abs(mean) < 1e308 else centre), count


def weighted_vote(values: Floats, weights: Floats) -> tuple[bool | None, int]:
    """Return the majority of booleans given as 0 and 1, or None for a tie, and the turnout.

    >>> weighted_vote(np.array([1.0, 0, 0]), np.array([0.9, 0.5, 0.3]))
    (True, 3)
    """
    taking_part = weights > 0
    lead = float(np.where(values != 0, weights, -weights)[taking_part].sum())
    return (None if abs(lead) < LEVEL else lead > 0), int(np.count_nonzero(taking_part))


def _average_of_few(pairs: Pairs) -> tuple[float, float]:
    half = sum(map(_WEIGHT, pairs)) / 2
    centre = _median_of_few(pairs, half)
    reach = OUTLIER_DEVIATIONS * _median_of_few([(abs(v - centre), w) for v, w in pairs], half)
    total = weighted = 0.0
    for value, weight in pairs:
        if abs(value - centre) <= reach:
            total += weight
            weighted += weight * value
    return centre, weighted / total if total else centre


def _median_of_few(pairs: Pairs, half: float) -> float:
    ordered = sorted(pairs, key=_VALUE)
    for index, (value, weight) in enumerate(ordered[:-1]):
        half -= weight
        if half <= LEVEL:
            return value if half < -LEVEL else value / 2 + ordered[index + 1][0] / 2
    return ordered[-1][0]


def _average_of_many(values: Floats, weights: Floats) -> tuple[float, float]:
    centre = _median_of_many(values, weights)
    distances = np.abs(values - centre)
    near = distances <= OUTLIER_DEVIATIONS * _median_of_many(distances, weights)
    return centre, float((values[near] * weights[near]).sum() / weights[near].sum())


def _median_of_many(values: Floats, weights: Floats) -> float:
    order = values.argsort()
    below = weights[order].cumsum()
    middle = below.searchsorted(below[-1] / 2 + np.array([-LEVEL, LEVEL]))
    low, high = values[order[np.minimum(middle, len(order) - 1)]].tolist()
    return float(low if low == high else low / 2 + high / 2)
