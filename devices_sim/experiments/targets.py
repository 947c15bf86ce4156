"""What a deployable profile has to achieve, and how each figure is measured. Lower is better."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agent.trust import Evidence
from devices_sim.experiments.results import Counts
from devices_sim.experiments.trials import THRESHOLD, Trial
from devices_sim.scenarios import OnOff

HONEST_START = 100
SOFT_MAGNITUDES, SOFT_LENGTHS, HEAVY_MAGNITUDES = (0.05, 0.1, 0.15, 0.2, 0.3), (1, 5, 25), (0.6, 1)
# Changes to (ok, compromised, undecided) that make one verdict worse.
WORSENINGS = np.array([(-1, 0, 1), (-1, 1, 0), (0, 1, -1)])
LONGEST_RECOVERY_SLOTS = 30_000


def honest_lockout(trial: Trial) -> float:
    trust = trial.trust(trial.uniform(0, trial.effort.honest_slots))
    return 100 * float((trust <= THRESHOLD).mean())


def _five_stages(trial: Trial, slots: int) -> Iterable[Counts]:
    for _ in range(trial.effort.runs):
        yield trial.verdicts(OnOff().attacked(slots, trial.devices, trial.rng))


def _median_delay(trial: Trial, runs: Iterable[Counts]) -> float:
    """Count from the attack's first slot. NaN if most runs were unusable before it began."""
    delays = []
    for counts in runs:
        model = trial.model()
        if trial.trust(counts[:HONEST_START], model)[-1] > THRESHOLD:
            delays.append(trial.slots_until(counts[HONEST_START:], model, usable=False))
    return float(np.median(delays)) if len(delays) > trial.effort.runs / 2 else math.nan


def on_off_delay(trial: Trial) -> float:
    return _median_delay(trial, _five_stages(trial, 150))


def uniform_delay(trial: Trial) -> float:
    runs = (
        np.vstack((trial.uniform(0, HONEST_START), trial.uniform(0.3, 200)))
        for _ in range(trial.effort.runs)
    )
    return _median_delay(trial, runs)


def relapses(trial: Trial) -> float:
    """Return the percentage of On-Off runs that are usable again, or never raise the alarm."""
    failed = []
    for counts in _five_stages(trial, 500):
        unusable = trial.trust(counts)[HONEST_START:] <= THRESHOLD
        failed.append(not unusable[unusable.argmax() :].all())
    return 100 * float(np.mean(failed))


def soft_entry_gain(trial: Trial) -> float:
    """Return the most trust that any soft entry saved, in any run, on the same heavy attack."""
    gains = []
    for heavy_magnitude in HEAVY_MAGNITUDES * trial.effort.long_runs:
        honest = trial.uniform(0, HONEST_START)
        heavy = trial.uniform(heavy_magnitude, 50)
        abrupt = trial.trust(np.vstack((honest, heavy)))[-1]
        for magnitude, length in itertools.product(SOFT_MAGNITUDES, SOFT_LENGTHS):
            soft = np.vstack((honest[:-length], trial.uniform(magnitude, length), heavy))
            gains.append(trial.trust(soft)[-1] - abrupt)
    return float(np.max(gains))


def rewarded_worsenings(trial: Trial) -> float:
    """Return the percentage of single worsened verdicts that raise the score or the trust."""
    raised = []
    for _ in range(trial.effort.runs):
        # Cubing favours light attacks, which keep a history near the alarm.
        history = trial.uniform(trial.rng.random() ** 3, int(trial.rng.integers(0, 30)))
        model = trial.model()
        trial.trust(history, model)
        saved, (slot,) = model.snapshot(), trial.uniform(trial.rng.random() ** 3, 1)
        outcomes = []
        for counts in (slot, *(worse for worse in slot + WORSENINGS if worse.min() >= 0)):
            model.restore(saved)
            result = model.update(Evidence.of(*counts.tolist()), trial.slot_seconds)
            outcomes.append((result.score, THRESHOLD if result.trust is None else result.trust))
        raised += [(np.subtract(worse, outcomes[0]) > 1e-12).any() for worse in outcomes[1:]]
    return 100 * float(np.mean(raised))


def cold_start(trial: Trial) -> float:
    flawless = np.tile((trial.devices, 0, 0), (100, 1))
    return trial.slots_until(flawless, trial.model(), usable=True)


def recovery_spread(trial: Trial) -> float:
    """Return by what percentage the longest median recovery exceeds the shortest."""
    medians = [_recovery_seconds(replace(trial, slot_seconds=length)) for length in (1, 10, 60)]
    return 100 * (max(medians) / min(medians) - 1)


def _recovery_seconds(trial: Trial) -> float:
    """Return the median time from the end of ten minutes' attack on every device until usable."""
    slots = []
    for _ in range(trial.effort.long_runs):
        model = trial.model()
        attack = trial.uniform(1, round(600 / trial.slot_seconds))
        trial.trust(np.vstack(([(trial.devices, 0, 0)], attack)), model)
        afterwards = trial.uniform(0, LONGEST_RECOVERY_SLOTS)
        slots.append(trial.slots_until(afterwards, model, usable=True))
    return float(np.median(slots)) * trial.slot_seconds


class Target(NamedTuple):
    """`limit` gives the most that is allowed for a fleet of that size."""

    name: str
    unit: str
    measure: Callable[[Trial], float]
    limit: Callable[[int], float]


HONEST = Target("honest fleet is unusable", "% of slots", honest_lockout, lambda _: 0.1)
HONEST_CONSERVATIVE = Target(
    "honest conservative fleet is unusable",
    "% of slots",
    lambda trial: honest_lockout(trial.conservative()),
    lambda _: 0.1,
)
TARGETS = (
    HONEST,
    HONEST_CONSERVATIVE,
    Target(
        "median delay of the On-Off alarm",
        "slots",
        on_off_delay,
        lambda devices: 6 if devices <= 5 else 3 if devices < 20 else 2,
    ),
    Target("usable between that alarm and slot 500", "% of runs", relapses, lambda _: 0),
    Target(
        "median delay of the alarm at P_attack 0.3",
        "slots",
        uniform_delay,
        lambda devices: 12 if devices <= 5 else 4,
    ),
    Target("most that a soft entry gains", "trust", soft_entry_gain, lambda _: 0.05),
    Target("a worse verdict raises score or trust", "% of cases", rewarded_worsenings, lambda _: 0),
    Target("cold start until usable", "slots", cold_start, lambda _: 3),
    Target("spread of recovery times at 1, 10 and 60 s", "%", recovery_spread, lambda _: 25),
)
