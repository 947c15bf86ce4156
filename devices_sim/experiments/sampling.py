"""Utilities of the paper's fleet under a uniform attack."""

from collections.abc import Callable

import numpy as np

from agent.trust import Risk, prospect_utility
from agent.trust.outcomes import Numbers, Triple
from devices_sim.experiments.results import Effort, Floats
from devices_sim.monitor import Monitor

Theory = Callable[[Triple, Risk], Numbers]

DEVICES = 100
SHOWN_SLOTS = 300
P_ATTACKS = np.linspace(0, 1, 21).round(2)
P_DETECTS = np.linspace(0.5, 1, 11).round(2)
# The paper's sweeps begin here, so its claims are not tested on lighter attacks.
STUDIED = P_ATTACKS >= 0.1
COLOURS = {Risk.OPTIMISTIC: "C0", Risk.CONSERVATIVE: "C1"}


def utilities(
    effort: Effort,
    risk: Risk = Risk.OPTIMISTIC,
    theory: Theory = prospect_utility,
    p_attack: float = 0.1,
    p_detect: float = 0.9,
) -> Floats:
    """Return each slot's utility. Every risk attitude and theory is given the same verdicts."""
    rng = effort.rng()
    attacked = rng.binomial(DEVICES, p_attack, effort.slots_for_a_mean)
    ok, compromised, undecided = Monitor.of(p_detect).count(attacked, DEVICES, rng).T
    return np.asarray(theory((ok, compromised, undecided), risk))


def means_by_attack(
    effort: Effort, risk: Risk, theory: Theory = prospect_utility, p_detect: float = 0.9
) -> Floats:
    return np.array([utilities(effort, risk, theory, p, p_detect).mean() for p in P_ATTACKS])


def means_by_detection(effort: Effort, theory: Theory = prospect_utility) -> Floats:
    return np.array([utilities(effort, theory=theory, p_detect=p).mean() for p in P_DETECTS])


def at(grid: Floats, values: Floats, point: float) -> float:
    """Return the value at one point of a sweep."""
    return float(values[grid == point].item())


def linearity(x: Floats, y: Floats) -> float:
    """Return R² of the best straight line."""
    return float(np.corrcoef(x, y)[0, 1] ** 2)
