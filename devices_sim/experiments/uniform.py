"""The paper's experiments on prospect-theory utility under uniform attacks."""

import numpy as np

from agent.trust import Cwma, Risk
from devices_sim.experiments.results import Claim, Effort, Figure, Floats, Line, Panel
from devices_sim.experiments.sampling import (
    COLOURS,
    P_ATTACKS,
    P_DETECTS,
    SHOWN_SLOTS,
    STUDIED,
    at,
    linearity,
    means_by_attack,
    means_by_detection,
    utilities,
)

SLOTS = np.arange(1, SHOWN_SLOTS + 1)


def lines_over_time(series: dict[Risk, Floats]) -> list[Line]:
    """Return each risk attitude's first slots, and their running mean."""
    lines = []
    for risk, values in series.items():
        shown = values[:SHOWN_SLOTS]
        colour = COLOURS[risk]
        lines.append(Line(f"{risk}, each slot", shown, f"{colour}-", faint=True))
        lines.append(Line(f"{risk}, mean", Cwma().run(shown), f"{colour}-"))
    return lines


def risk_over_time(effort: Effort) -> Figure:
    series = {risk: utilities(effort, risk) for risk in Risk}
    bold, wary = series[Risk.OPTIMISTIC], series[Risk.CONSERVATIVE]
    claims = [
        Claim(
            "The optimistic utility settles around 0.5",
            "mean within 0.1 of 0.5",
            f"{bold.mean():.2f}",
            abs(bold.mean() - 0.5) <= 0.1,
        ),
        Claim(
            "The conservative utility settles lower",
            "lower mean",
            f"{wary.mean():.2f} against {bold.mean():.2f}",
            wary.mean() < bold.mean(),
        ),
        Claim(
            "The conservative utility is almost zero",
            "mean within 0.1 of 0",
            f"{wary.mean():.2f}",
            abs(wary.mean()) <= 0.1,
        ),
        Claim(
            "Optimistic data is usually reliable",
            "utility above 0 in most slots",
            f"above 0 in {(bold > 0).mean():.1%}",
            (bold > 0).mean() > 0.5,
        ),
        Claim(
            "Conservative data is mostly unreliable, even under a small attack",
            "utility at most 0 in most slots",
            f"at most 0 in {(wary <= 0).mean():.1%}",
            (wary <= 0).mean() > 0.5,
        ),
    ]
    title = "Optimistic and conservative utility (P_attack 0.1, P_detect 0.9)"
    panel = Panel("utility", lines_over_time(series))
    return Figure("risk-over-time", title, "slot", SLOTS, [panel], claims)


def attack_over_time(effort: Effort) -> Figure:
    series = {p: utilities(effort, p_attack=p) for p in (0.1, 0.3, 0.5, 0.7, 1.0)}
    lines = [Line(f"P_attack {p:g}", Cwma().run(u[:SHOWN_SLOTS])) for p, u in series.items()]
    unreliable = (series[0.3] <= 0).mean()
    claim = Claim(
        "Optimistic data becomes mostly unreliable as the attack grows",
        "utility at most 0 in most slots at P_attack 0.3",
        f"at most 0 in {unreliable:.1%}",
        unreliable > 0.5,
    )
    title = "Optimistic utility under attacks of several sizes (P_detect 0.9)"
    panel = Panel("running mean of utility", lines)
    return Figure("attack-over-time", title, "slot", SLOTS, [panel], [claim])


def utility_by_attack(effort: Effort) -> Figure:
    means = {p: {r: means_by_attack(effort, r, p_detect=p) for r in Risk} for p in (0.9, 0.5)}
    curves = [curve[STUDIED] for pair in means.values() for curve in pair.values()]
    straightest = min(linearity(P_ATTACKS[STUDIED], curve) for curve in curves)
    sharp, blurred = (means[p][Risk.OPTIMISTIC] for p in (0.9, 0.5))
    lost = (sharp - blurred)[STUDIED]
    narrow, wide = (
        (pair[Risk.OPTIMISTIC] - pair[Risk.CONSERVATIVE])[STUDIED] for pair in means.values()
    )
    samples = ", ".join(f"{at(P_ATTACKS, sharp, p):.2f}" for p in (0.1, 0.2, 0.5, 1))
    claims = [
        Claim(
            "Utility falls as P_attack rises from 0.1 to 1",
            "at every step of all four curves",
            f"{samples} at 0.1, 0.2, 0.5, 1 (optimistic, P_detect 0.9)",
            all((np.diff(curve) < 0).all() for curve in curves),
        ),
        Claim(
            "It falls almost linearly",
            "R² at least 0.95 on all four curves",
            f"lowest R² {straightest:.3f}",
            straightest >= 0.95,
        ),
        Claim(
            "P_detect 0.5 in place of 0.9 lowers the utility just a little",
            "lower at every P_attack, by at most a tenth of the curve's range",
            f"changes by {-lost[0]:+.2f} at P_attack 0.1 and {-lost[-1]:+.2f} at 1 (optimistic)",
            bool(((lost > 0) & (lost <= np.ptp(sharp[STUDIED]) / 10)).all()),
        ),
        Claim(
            "The gap between the risk attitudes widens as P_detect falls",
            "at every P_attack",
            f"mean gap {wide.mean():.2f} at 0.5, {narrow.mean():.2f} at 0.9",
            bool((wide > narrow).all()),
        ),
    ]
    panels = [
        Panel(
            "mean utility",
            [Line(risk, curve, f"{COLOURS[risk]}o-") for risk, curve in pair.items()],
            title=f"P_detect {p_detect}",
        )
        for p_detect, pair in means.items()
    ]
    title = "Utility against the size of the attack"
    return Figure("utility-by-attack", title, "P_attack", P_ATTACKS, panels, claims)


def utility_by_detection(effort: Effort) -> Figure:
    means = means_by_detection(effort)
    fit = linearity(P_DETECTS, means)
    claims = [
        Claim(
            "Utility rises with P_detect",
            "at every step from 0.5 to 1",
            f"from {means[0]:.2f} to {means.max():.2f} at {P_DETECTS[means.argmax()]:g}; "
            f"{means[-1]:.2f} at 1",
            bool((np.diff(means) > 0).all()),
        ),
        Claim("It rises linearly", "R² at least 0.95", f"R² {fit:.2f}", fit >= 0.95),
    ]
    title = "Optimistic utility against the monitor's accuracy (P_attack 0.1)"
    panel = Panel("mean utility", [Line("optimistic", means, "o-")])
    return Figure("utility-by-detection", title, "P_detect", P_DETECTS, [panel], claims)
