"""The paper's experiments on moving averages under On-Off attacks.

Arrays have a row for each slot and a column for each run. Plots show the first run.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from agent.trust import Awma, Cwma, Ewma, prospect_utility, weighted_score
from devices_sim.experiments.results import Claim, Effort, Figure, Floats, Line, Panel
from devices_sim.experiments.sampling import DEVICES
from devices_sim.monitor import Monitor
from devices_sim.scenarios import OnOff

SLOTS = np.arange(1, 501)
FIVE_STAGES = OnOff()
# The paper does not lay out its 3:1 attack. One reading keeps the cycle, the other the Off period.
THREE_TO_ONE = (OnOff(*OnOff.split(150, 3, 1)), OnOff(off=100, on=33))
# The paper samples these slots, all of them in Off periods.
SAMPLED = np.array([100, 200, 250, 350, 400, 450, 500])


def on_periods(scenario: OnOff) -> list[tuple[float, float]]:
    ends = [(scenario.off + scenario.on) * cycle for cycle in range(1, scenario.cycles + 1)]
    return [(end - scenario.on + 0.5, end + 0.5) for end in ends]


@cache
def _scores(scenario: OnOff, effort: Effort) -> Floats:
    runs = []
    # A stream for each run gives the scenarios the same magnitudes, so that runs pair up.
    for run in range(effort.runs):
        rng = np.random.default_rng([effort.seed, run])
        attacked = scenario.attacked(len(SLOTS), DEVICES, rng)
        ok, compromised, undecided = Monitor.of(0.9).count(attacked, DEVICES, rng).T
        runs.append(weighted_score(prospect_utility((ok, compromised, undecided))))
    return np.column_stack(runs)


def _in_most_runs(says: str, test: str, holds: NDArray[np.bool_] | np.bool_) -> Claim:
    return Claim(says, test, f"{holds.mean():.1%} of runs", holds.mean() > 0.5)


def _against_awma(name: str, other: Floats, scores: Floats, claims: list[Claim]) -> Figure:
    lines = [
        Line("score", scores[:, 0], "k-", faint=True),
        Line("AWMA", Awma().run(scores[:, 0]), "C0-"),
        Line(name, other[:, 0], "C1--"),
    ]
    panel = Panel("trust", lines, shaded=on_periods(FIVE_STAGES))
    title = f"AWMA and {name} under a 2:1 On-Off attack"
    return Figure(f"awma-{name.lower()}", title, "slot", SLOTS, [panel], claims)


def awma_against_cwma(effort: Effort) -> Figure:
    scores = _scores(FIVE_STAGES, effort)
    awma = Awma().run(scores)
    cwma = Cwma().run(scores)
    claims = [
        _in_most_runs(
            "Both averages trust the first, honest stage",
            "above 0 in slots 1 to 100",
            ((awma[:100] > 0) & (cwma[:100] > 0)).all(axis=0),
        ),
        _in_most_runs("AWMA falls as the attack begins", "at most 0 in slot 101", awma[100] <= 0),
        _in_most_runs(
            "AWMA stays low through both Off periods",
            "at most 0 in slots 150 to 500",
            (awma[149:] <= 0).all(axis=0),
        ),
        _in_most_runs(
            "CWMA misses the first attack even at its end", "above 0 in slot 150", cwma[149] > 0
        ),
        _in_most_runs(
            "CWMA calls the data usable in the Off periods",
            "above 0 in all seven sampled slots",
            (cwma[SAMPLED - 1] > 0).all(axis=0),
        ),
    ]
    return _against_awma("CWMA", cwma, scores, claims)


def awma_against_ewma(effort: Effort) -> Figure:
    scores = _scores(FIVE_STAGES, effort)
    awma = Awma().run(scores)
    ewma = Ewma().run(scores)
    claims = [
        _in_most_runs(
            "EWMA reacts quickly", "at most 0 by slot 105", (ewma[100:105] <= 0).any(axis=0)
        ),
        _in_most_runs(
            "EWMA forgives as quickly", "above 0 by slot 155", (ewma[150:155] > 0).any(axis=0)
        ),
        _in_most_runs(
            "EWMA calls the data usable in the Off periods",
            "above 0 in all seven sampled slots",
            (ewma[SAMPLED - 1] > 0).all(axis=0),
        ),
        _in_most_runs(
            "AWMA rises slowly in the last stage",
            "higher in slot 500 than in 300, yet at most 0",
            (awma[499] > awma[299]) & (awma[499] <= 0),
        ),
    ]
    return _against_awma("EWMA", ewma, scores, claims)


def off_on_ratios(effort: Effort) -> Figure:
    often = Awma().run(_scores(FIVE_STAGES, effort))
    lines = [Line("2:1 (100 Off, 50 On)", often.mean(axis=1))]
    claims = []
    for scenario, style in zip(THREE_TO_ONE, ("--", ":"), strict=True):
        seldom = Awma().run(_scores(scenario, effort))
        label = f"3:1 ({scenario.off} Off, {scenario.on} On)"
        lead = seldom[-1] - often[-1]
        margin = 2 * lead.std() / np.sqrt(effort.runs)
        lines.append(Line(label, seldom.mean(axis=1), style))
        claims.append(
            Claim(
                f"{label} ends with more trust than 2:1",
                "mean in slot 500 higher by two standard errors",
                f"{lead.mean():+.3f} ± {margin:.3f} on {often[-1].mean():.3f}",
                lead.mean() > margin,
            )
        )
    title = f"AWMA under two Off:On ratios (mean of {effort.runs:,} runs)"
    return Figure("off-on-ratios", title, "slot", SLOTS, [Panel("trust", lines)], claims)
