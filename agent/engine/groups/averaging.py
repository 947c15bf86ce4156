"""Combines many devices' values into one, so that a few wild ones cannot drag it.

It is a weighted mean in which weights taper to nothing far from the middle: a W-estimator (Hoaglin,
Mosteller and Tukey, "Understanding Robust and Exploratory Data Analysis", 1983). The middle is the
mean of the central fifth of the weight. A plain weighted median would leap between two values when
their weights cross; this is continuous in every value and weight.
"""

from operator import itemgetter

# The share of the weight that decides the middle. Up to 40 % on one side cannot move it.
CENTRAL_SHARE = 0.2
# In typical distances from the middle (about 0.7 σ): full weight up to here, and none from there.
FULL_WEIGHT_WITHIN = 3.0
NO_WEIGHT_BEYOND = 5.0

Pairs = list[tuple[float, float]]
_WEIGHT = itemgetter(1)


def robust_average(pairs: Pairs) -> tuple[float | None, Pairs]:
    """Return the average of (value, positive weight) pairs, and those that were left out.

    Values must be below `monitor.priors.HUGE`, as trusted ones are.

    >>> robust_average([(20.0, 1), (21.0, 1), (22.0, 1), (85.0, 1)])
    (21.0, [(85.0, 1)])
    >>> robust_average([(20.0, 1), (24.0, 0.99)])[0]
    21.98995
    """
    if len(pairs) < 2:
        return (pairs[0][0] if pairs else None), []
    ranked = sorted(pairs)
    total = sum(map(_WEIGHT, pairs))
    middle = _middle(ranked, total)
    typical = _middle(sorted([(abs(value - middle), weight) for value, weight in ranked]), total)
    near, far = FULL_WEIGHT_WITHIN * typical, NO_WEIGHT_BEYOND * typical
    summed = counted = 0.0
    left_out = []
    for value, weight in ranked:
        if (distance := abs(value - middle)) > near:
            if distance >= far:
                left_out.append((value, weight))
                continue
            weight *= (far - distance) / (far - near)
        summed += value * weight
        counted += weight
    # Nothing is counted only where the distances underflow.
    mean = float(f"{summed / counted if counted else middle:.7g}")
    return min(max(mean, ranked[0][0]), ranked[-1][0]), left_out


def weighted_vote(pairs: Pairs) -> bool | None:
    """Return the majority of booleans given as 0 and 1, or None for a tie.

    >>> weighted_vote([(1.0, 0.9), (0.0, 0.5), (0.0, 0.3)])
    True
    """
    lead = round(sum(weight if value else -weight for value, weight in pairs), 9)
    return lead > 0 if lead else None


def _middle(ranked: Pairs, total: float) -> float:
    start, end = total * (1 - CENTRAL_SHARE) / 2, total * (1 + CENTRAL_SHARE) / 2
    above = summed = 0.0
    reached = start
    for value, weight in ranked:
        above += weight
        if above >= end:
            return value if reached == start else (summed + value * (end - reached)) / (end - start)
        if above > start:
            summed += value * (above - reached)
            reached = above
    return ranked[-1][0]
