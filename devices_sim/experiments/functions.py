"""The shapes of the value and weighting functions."""

import numpy as np

from agent.trust import Parameters, value, weight
from agent.trust.parameters import PAPER
from devices_sim.experiments.results import Claim, Effort, Figure, Line, Panel


def value_function(_effort: Effort) -> Figure:
    deviation = np.linspace(-3, 3, 241)
    lines = [
        Line(
            f"λ = {aversion:g}, γ = {curvature:g}",
            value(deviation, Parameters(loss_aversion=aversion, curvature=curvature)),
            style,
        )
        for aversion, curvature, style in ((2, 0.5, "-"), (3, 0.5, "--"), (2, 0.8, ":"))
    ]
    gain = float(value(1))
    loss = float(value(-1))
    claim = Claim(
        "A loss weighs more than an equal gain",
        "−V(−1) > V(1)",
        f"{-loss:g} against {gain:g}",
        -loss > gain,
    )
    panel = Panel("value V(δ)", lines)
    return Figure("value-function", "Value function", "deviation δ", deviation, [panel], [claim])


def weighting_function(_effort: Effort) -> Figure:
    p = np.linspace(0, 1, 201)
    gains = weight(p, PAPER.gain_weighting)
    losses = weight(p, PAPER.loss_weighting)
    crossings = [float(p[weights > p].max()) for weights in (gains, losses)]
    lines = [
        Line(f"gains, φ = {PAPER.gain_weighting}", gains),
        Line(f"losses, ω = {PAPER.loss_weighting}", losses, "--"),
        Line("unweighted", p, "k:"),
    ]
    claim = Claim(
        "Probabilities below 0.3 are overweighted, and larger ones underweighted",
        "W(p) = p within 0.1 of 0.3",
        "at {:.2f} for gains and {:.2f} for losses".format(*crossings),
        all(abs(crossing - 0.3) <= 0.1 for crossing in crossings),
    )
    panel = Panel("weight W(p)", lines)
    return Figure("weighting-function", "Weighting function", "probability p", p, [panel], [claim])
