"""Sums up trials. The episodes of a trial share their days, so trials are the samples."""

from collections.abc import Callable, Collection, Sequence
from typing import TypeVar

import numpy as np

from devices_sim.drill.history import Floats
from devices_sim.drill.real_changes import HONEST_KINDS, KINDS, LASTING_KINDS, ChangeOutcome
from devices_sim.drill.results import ChangeFigures, ChangeResults, LoopFigures, LoopResults
from devices_sim.drill.statistics import DIGITS, Statistic, median, share
from devices_sim.drill.thermostat import FAULTY_CASES, HONEST_CASES, Case, LoopOutcome
from devices_sim.home import HOUR

Outcome = TypeVar("Outcome", ChangeOutcome, LoopOutcome)


def change_results(trials: Sequence[list[ChangeOutcome]]) -> ChangeResults:
    kinds = {kind: _change_figures(trials, [kind]) for kind in KINDS}
    return ChangeResults(
        kinds={kind: figures for kind, figures in kinds.items() if figures},
        honest=_change_figures(trials, HONEST_KINDS),
        lasting=_change_figures(trials, LASTING_KINDS),
    )


def loop_results(trials: Sequence[list[LoopOutcome]]) -> LoopResults:
    return LoopResults(
        cases={case.value: _loop_figures(trials, [case]) for case in Case},
        honest=_loop_figures(trials, HONEST_CASES),
        faulty=_loop_figures(trials, FAULTY_CASES),
    )


def _change_figures(
    trials: Sequence[list[ChangeOutcome]], kinds: Collection[str]
) -> ChangeFigures | None:
    chosen = [[outcome for outcome in trial if outcome.kind in kinds] for trial in trials]
    outcomes = [outcome for trial in chosen for outcome in trial]
    if not outcomes:
        return None
    delay = median([outcome.told_after for outcome in outcomes], [1] * len(outcomes))
    return ChangeFigures(
        episodes=len(outcomes),
        right=_share(chosen, lambda o: np.mean(o.errors <= 1)),
        withheld=_share(chosen, lambda o: np.mean(np.isnan(o.errors))),
        wrong=_share(chosen, lambda o: np.mean(o.errors > 1)),
        worst=_largest([outcome.errors for outcome in outcomes]),
        blamed=_share(chosen, lambda o: o.is_blamed),
        told=_share(chosen, lambda o: o.told_after is not None),
        hours=None if delay is None else round(delay / HOUR, DIGITS),
        unusual=_share(chosen, lambda o: "unusual" in o.incidents),
        faulty=_share(chosen, lambda o: "faulty" in o.incidents),
        unusable=_share(chosen, lambda o: o.is_unusable),
    )


def _loop_figures(trials: Sequence[list[LoopOutcome]], cases: Collection[Case]) -> LoopFigures:
    chosen = [[outcome for outcome in trial if outcome.case in cases] for trial in trials]
    outcomes = [outcome for trial in chosen for outcome in trial]
    return LoopFigures(
        episodes=len(outcomes),
        off=_share(chosen, lambda o: np.mean(o.errors > o.tolerance)),
        worst=_largest([outcome.errors for outcome in outcomes]),
        raw_off=_share(chosen, lambda o: np.mean(o.raw_errors > o.tolerance)),
        raw_worst=_largest([outcome.raw_errors for outcome in outcomes]),
        told=_share(chosen, lambda o: o.is_told),
        open_loop=_share(chosen, lambda o: o.open_loop),
    )


def _share(
    trials: Sequence[list[Outcome]], measure: Callable[[Outcome], float | np.floating]
) -> Statistic:
    played = [trial for trial in trials if trial]
    means = [sum(float(measure(outcome)) for outcome in trial) / len(trial) for trial in played]
    return share(means, [len(trial) for trial in played])


def _largest(errors: Sequence[Floats]) -> float:
    return round(float(np.nanmax(np.concatenate([[0.0], *errors]))), DIGITS)
