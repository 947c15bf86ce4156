"""The paper's four comparisons of prospect theory (PT) with expected utility (EUT)."""

from agent.trust import Risk, expected_utility, prospect_utility
from devices_sim.experiments.results import Claim, Effort, Figure, Floats, Line, Panel
from devices_sim.experiments.sampling import (
    COLOURS,
    P_ATTACKS,
    P_DETECTS,
    Theory,
    at,
    means_by_attack,
    means_by_detection,
    utilities,
)
from devices_sim.experiments.uniform import SLOTS, lines_over_time

THEORIES: dict[str, Theory] = {"PT": prospect_utility, "EUT": expected_utility}
STYLES = {"PT": "o-", "EUT": "s--"}


def theories_over_time(effort: Effort) -> Figure:
    series = {
        name: {risk: utilities(effort, risk, theory) for risk in Risk}
        for name, theory in THEORIES.items()
    }
    pt, eut = ((pair[Risk.OPTIMISTIC] - pair[Risk.CONSERVATIVE]).mean() for pair in series.values())
    claim = Claim(
        "EUT separates the risk attitudes less than PT does",
        "smaller gap between the means",
        f"{eut:.2f} against {pt:.2f}",
        eut < pt,
    )
    panels = [Panel("utility", lines_over_time(pair), name) for name, pair in series.items()]
    title = "Prospect theory and expected utility over time (P_attack 0.1, P_detect 0.9)"
    return Figure("theories-over-time", title, "slot", SLOTS, panels, [claim])


def theories_by_attack(effort: Effort) -> Figure:
    means = {name: means_by_attack(effort, Risk.OPTIMISTIC, t) for name, t in THEORIES.items()}
    higher = P_ATTACKS[means["EUT"] > means["PT"]]

    def compare(says: str, p_attack: float, *, eut_is_higher: bool) -> Claim:
        pt, eut = (at(P_ATTACKS, curve, p_attack) for curve in means.values())
        test = f"EUT {'above' if eut_is_higher else 'below'} PT at P_attack {p_attack:g}"
        measured = f"EUT {eut:.2f}, PT {pt:.2f}"
        if eut_is_higher and higher.size:
            measured += f"; EUT is the higher from {higher.min():g} to {higher.max():g}"
        return Claim(says, test, measured, (eut > pt) == eut_is_higher)

    claims = [
        compare("Under small attacks EUT is the higher", 0.1, eut_is_higher=True),
        compare("Under moderate attacks PT is further below zero", 0.5, eut_is_higher=True),
        compare("Under large attacks EUT is further below zero", 1, eut_is_higher=False),
    ]
    title = "Prospect theory and expected utility, optimistic (P_detect 0.9)"
    return Figure("theories-by-attack", title, "P_attack", P_ATTACKS, [_panel(means)], claims)


def theories_by_risk(effort: Effort) -> Figure:
    means = {
        (name, risk): means_by_attack(effort, risk, theory)
        for name, theory in THEORIES.items()
        for risk in Risk
    }
    wary_pt = means["PT", Risk.CONSERVATIVE][-1]
    claims = [
        Claim(
            f"Under large attacks {risk} EUT is below conservative PT",
            "at P_attack 1",
            f"{means['EUT', risk][-1]:.2f} against {wary_pt:.2f}",
            means["EUT", risk][-1] < wary_pt,
        )
        for risk in Risk
    ]
    lines = [
        Line(f"{name}, {risk}", curve, COLOURS[risk] + STYLES[name])
        for (name, risk), curve in means.items()
    ]
    title = "Both theories and both risk attitudes (P_detect 0.9)"
    panel = Panel("mean utility", lines)
    return Figure("theories-by-risk", title, "P_attack", P_ATTACKS, [panel], claims)


def theories_by_detection(effort: Effort) -> Figure:
    means = {name: means_by_detection(effort, theory) for name, theory in THEORIES.items()}

    def drops(higher: float, lower: float) -> list[float]:
        return [at(P_DETECTS, u, higher) - at(P_DETECTS, u, lower) for u in means.values()]

    pt, eut = (curve[-1] for curve in means.values())
    (early_pt, early_eut), (late_pt, late_eut) = drops(1, 0.7), drops(0.7, 0.5)
    claims = [
        Claim(
            "With a perfect monitor EUT is the higher",
            "at P_detect 1",
            f"EUT {eut:.2f}, PT {pt:.2f}",
            eut > pt,
        ),
        Claim(
            "From P_detect 1 down to 0.7, PT loses more than EUT",
            "larger drop",
            f"PT {early_pt:.2f}, EUT {early_eut:.2f}",
            early_pt > early_eut,
        ),
        Claim(
            "Below 0.7 both fall at the same rate",
            "drops from 0.7 to 0.5 within 20% of each other",
            f"PT {late_pt:.2f}, EUT {late_eut:.2f}",
            abs(late_pt - late_eut) <= 0.2 * max(late_pt, late_eut),
        ),
    ]
    title = "Prospect theory and expected utility, optimistic (P_attack 0.1)"
    return Figure("theories-by-detection", title, "P_detect", P_DETECTS, [_panel(means)], claims)


def _panel(means: dict[str, Floats]) -> Panel:
    return Panel("mean utility", [Line(name, u, STYLES[name]) for name, u in means.items()])
