"""Combines many devices' values into one, so that a few wild ones cannot drag it.

It is a weighted mean in which weights taper to nothing far from the middle: a W-estimator (Hoaglin,
Mosteller and Tukey, "Understanding Robust and Exploratory Data Analysis", 1983). The middle is the
mean of the central fifth of the weight. A plain weighted median would leap between two values when
their weights cross; this is continuous in every value and weight.
"""

# The share of the weight that decides the middle. Up to 40 % on one side cannot move it.
CENTRAL_SHARE = 0.2
# In typical distances from the middle (about 0.7 σ): full weight up to here, and none from there.
FULL_WEIGHT_WITHIN = 3.0
NO_WEIGHT_BEYOND = 5.0
# Keeps the sum of any values finite.
_SCALE = 2.0**-64

Pairs = list[tuple[float, float]]


def robust_average(pairs: Pairs) -> tuple[float | None, list[bool]]:
    """Return the average of (value, positive weight) pairs, and which of them went in.

    >>> robust_average([(20.0, 1), (21.0, 1), (22.0, 1), (85.0, 1)])
    (21.0, [True, True, True, False])
    >>> robust_average([(20.0, 1), (24.0, 0.99)])[0]
    21.98995
    """
    if len(pairs) < 2:
        return (pairs[0][0] if pairs else None), [True] * len(pairs)
    values, weights = [value * _SCALE for value, _ in pairs], [weight for _, weight in pairs]
    middle = _middle(values, weights)
    distances = [abs(value - middle) for value in values]
    typical = _middle(distances, weights)
    near, far = FULL_WEIGHT_WITHIN * typical, NO_WEIGHT_BEYOND * typical
    weights = [
        weight
        if distance <= near
        else 0.0
        if distance >= far
        else weight * (far - distance) / (far - near)
        for distance, weight in zip(distances, weights, strict=True)
    ]
    total = sum(weights)
    mean = sum([value * weight for value, weight in zip(values, weights, strict=True)]) / total
    bounded = min(max(float(f"{mean / _SCALE:.7g}"), min(pairs)[0]), max(pairs)[0])
    return bounded, [weight > 0 for weight in weights]


def weighted_vote(pairs: Pairs) -> bool | None:
    """Return the majority of booleans given as 0 and 1, or None for a tie.

    >>> weighted_vote([(1.0, 0.9), (0.0, 0.5), (0.0, 0.3)])
    True
    """
    lead = round(sum(weight if value else -weight for value, weight in pairs), 9)
    return lead > 0 if lead else None


def _middle(values: list[float], weights: list[float]) -> float:
    total = sum(weights)
    start, end = total * (1 - CENTRAL_SHARE) / 2, total * (1 + CENTRAL_SHARE) / 2
    below = summed = 0.0
    for value, weight in sorted(zip(values, weights, strict=True)):
        above = below + weight
        if above > start:
            if below <= start and above >= end:
                return value
            summed += value * (min(above, end) - max(below, start))
            if above >= end:
                break
        below = above
    return summed / (end - start)
