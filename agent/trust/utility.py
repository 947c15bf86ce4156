"""From one slot's counts to its utility and score. Everything takes scalars or arrays."""

import numpy as np
from numpy.typing import ArrayLike

from agent.trust.outcomes import Numbers, Outcomes, Triple, beliefs, checked_counts, costs, plain
from agent.trust.parameters import GUARDS, PAPER, Guards, Parameters, Risk

# The utility of a flawless slot in the guarded profile. It puts that slot's score at 0.86.
FLAWLESS_UTILITY = 2.0


def deviations(counts: Triple, prices: Outcomes) -> Outcomes:
    """Return how far each outcome's profit lies from that of a slot in which all is ok.

        δ = N c_n − n c

    >>> deviations((90, 10, 0), costs("optimistic"))
    Outcomes(ok=0.1, compromised=0.0, undecided=1.0)
    """
    counted = checked_counts(counts)
    reference = sum(counted) * prices.ok
    # The value function is infinitely steep at zero, where it would magnify rounding errors.
    return Outcomes(
        *(
            plain(np.round(reference - count * price, 13))
            for count, price in zip(counted, prices, strict=True)
        )
    )


def value(deviation: ArrayLike, parameters: Parameters = PAPER) -> Numbers:
    """Return what a gain or a loss feels like.

        V(δ) = δ^γ for δ ≥ 0, and −λ (−δ)^γ otherwise

    >>> value(4), value(-4)
    (2.0, -4.0)
    """
    delta = np.asarray(deviation, dtype=float)
    size = np.abs(delta) ** parameters.curvature
    return plain(np.where(delta >= 0, size, -parameters.loss_aversion * size))


def weight(probability: ArrayLike, exponent: ArrayLike) -> Numbers:
    """Return the decision weight of a probability: small ones loom larger than they are.

        W(p) = p^k / (p^k + (1 − p)^k)^(1/k)

    >>> round(weight(0.1, 0.63), 3), round(weight(0.9, 0.69), 3)
    (0.183, 0.775)
    """
    p, k = np.asarray(probability, dtype=float), np.asarray(exponent, dtype=float)
    if not ((p >= 0) & (p <= 1)).all():
        raise ValueError(f"probability must be from 0 to 1, got {p}")
    return plain(p**k / (p**k + (1 - p) ** k) ** (1 / k))


def prospect_utility(
    counts: Triple, risk: Risk | str | float = Risk.OPTIMISTIC, parameters: Parameters = PAPER
) -> Numbers:
    """Return the paper's utility of a slot with counts (ok, compromised, undecided).

        u = Σ V(δ) W(R), with k = φ where δ ≥ 0 and k = ω otherwise

    >>> round(prospect_utility((81, 9, 10)), 4)
    0.4617
    >>> prospect_utility(([100, 0], [0, 100], 0), "conservative").round(2)
    array([ 0.08, -5.24])
    """
    total: Numbers = 0.0
    shifts = deviations(counts, costs(risk, parameters))
    for delta, belief in zip(shifts, beliefs(counts), strict=True):
        exponent = np.where(delta >= 0, parameters.gain_weighting, parameters.loss_weighting)
        total = total + value(delta, parameters) * weight(belief, exponent)
    return total


def expected_utility(
    counts: Triple, risk: Risk | str | float = Risk.OPTIMISTIC, parameters: Parameters = PAPER
) -> Numbers:
    """Return the utility without loss aversion or weighting, for comparison.

        u = Σ δ R

    >>> round(expected_utility((81, 9, 10)), 4)
    0.209
    """
    shifts = deviations(counts, costs(risk, parameters))
    terms = (delta * belief for delta, belief in zip(shifts, beliefs(counts), strict=True))
    return plain(np.asarray(sum(terms)))


def margins(
    risk: Risk | str | float, parameters: Parameters = PAPER, guards: Guards = GUARDS
) -> Outcomes:
    """Return how far one input of each outcome stays below the tolerated cost c_t.

        m = c_t − c, with c_t = c_n + tolerance (c_c − c_n)

    >>> [round(margin, 3) for margin in margins("optimistic")]
    [0.016, -0.074, -0.029]
    """
    prices = costs(risk, parameters)
    tolerated = prices.ok + guards.tolerance * (prices.compromised - prices.ok)
    return Outcomes(*(tolerated - price for price in prices))


def ranked_utility(
    counts: Triple,
    risk: Risk | str | float = Risk.OPTIMISTIC,
    parameters: Parameters = PAPER,
    guards: Guards = GUARDS,
) -> Numbers:
    """Return the guarded profile's utility, by cumulative prospect theory.

        u = 2 (V(1) W⁺(R_ok) + V(m_u/m_ok) (W⁻(R_c + R_u) − W⁻(R_c)) + V(m_c/m_ok) W⁻(R_c))

    Weighting cumulative beliefs makes the utility fall whenever a verdict gets worse. Valuing
    single inputs keeps it from growing with the fleet.

    >>> [round(ranked_utility(counts), 2) for counts in ((100, 0, 0), (92, 8, 0), (0, 100, 0))]
    [1.96, 0.2, -8.55]
    """
    return ranked_from_beliefs(
        beliefs(counts, guards.prior), felt_values(risk, parameters, guards), parameters
    )


def felt_values(risk: Risk | str | float, parameters: Parameters, guards: Guards) -> Outcomes:
    """Return V(m / m_ok) of each outcome, scaled to `FLAWLESS_UTILITY`."""
    slack = margins(risk, parameters, guards)
    return Outcomes(*(FLAWLESS_UTILITY * value(m / slack.ok, parameters) for m in slack))


def ranked_from_beliefs(believed: Outcomes, felt: Outcomes, parameters: Parameters) -> Numbers:
    """Do the sum of `ranked_utility` in plain arithmetic, which is quick on floats too."""
    gain, loss = parameters.gain_weighting, parameters.loss_weighting
    ok, worst, middle = believed
    best_weight = _bend(ok, middle + worst, gain)
    worst_weight = _bend(worst, ok + middle, loss)
    if felt.undecided < 0:
        middle_weight = _bend(worst + middle, ok, loss) - worst_weight
    else:
        middle_weight = _bend(ok + middle, worst, gain) - best_weight
    total: Numbers = (
        felt.ok * best_weight + felt.undecided * middle_weight + felt.compromised * worst_weight
    )
    return total


def _bend(p: Numbers, rest: Numbers, k: float) -> Numbers:
    bent: Numbers = p**k / (p**k + rest**k) ** (1 / k)
    return bent


def weighted_score(utility: ArrayLike) -> Numbers:
    """Squeeze a utility into [−1, 1].

        w = sign(u) (1 − e^−|u|)

    >>> round(weighted_score(-0.5), 4)
    -0.3935
    """
    u = np.asarray(utility, dtype=float)
    return plain(np.sign(u) * -np.expm1(-np.abs(u)))
