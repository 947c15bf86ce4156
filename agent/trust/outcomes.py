"""Beliefs about the monitor's three outcomes, and what each outcome costs."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agent.trust.parameters import PAPER, Parameters, Risk

Numbers = float | NDArray[np.float64]


class Outcomes(NamedTuple):
    """A number, or an array of numbers, for each outcome."""

    ok: Any
    compromised: Any
    undecided: Any


Triple = tuple[ArrayLike, ArrayLike, ArrayLike]


def plain(values: NDArray[np.float64] | np.floating[Any]) -> Numbers:
    """Hand a scalar back as a Python float and leave an array alone."""
    return values if isinstance(values, np.ndarray) and values.ndim else float(values)


def checked_counts(counts: Triple) -> Outcomes:
    """Return the counts as float arrays, refusing what cannot be a count."""
    arrays = Outcomes(*(np.asarray(count, dtype=float) for count in counts))
    for name, array in zip(Outcomes._fields, arrays, strict=True):
        if not ((array >= 0) & (array < np.inf)).all():
            raise ValueError(f"the {name} count must be finite and at least 0, got {array}")
    return arrays


def beliefs(counts: Triple, prior: float = 1.0) -> Outcomes:
    """Return the Dirichlet posterior mean of each outcome.

        R = (n + 1) / (N + 3)

    `counts` is (ok, compromised, undecided). `prior` replaces the paper's pseudo-count of 1.

    >>> beliefs((5, 0, 2))
    Outcomes(ok=0.6, compromised=0.1, undecided=0.3)
    """
    if not prior > 0:
        raise ValueError(f"prior must be above 0, got {prior}")
    counted = checked_counts(counts)
    total = sum(counted) + 3 * prior
    return Outcomes(*(plain((count + prior) / total) for count in counted))


def costs(risk: Risk | str | float = Risk.OPTIMISTIC, parameters: Parameters = PAPER) -> Outcomes:
    """Return the cost of one input of each outcome, for a risk attitude or for any w₂.

        c_u = (1 − w₂) c_n + w₂ c_c

    >>> [round(costs(risk).undecided, 3) for risk in ("optimistic", "conservative", 1.0)]
    [0.055, 0.09, 0.1]
    """
    w2 = parameters.undecided_weight(risk) if isinstance(risk, str) else risk
    if not 0 < w2 <= 1:
        raise ValueError(f"w2 must be above 0 and at most 1, got {w2}")
    low, high = parameters.cost_ok, parameters.cost_compromised
    return Outcomes(low, high, (1 - w2) * low + w2 * high)
