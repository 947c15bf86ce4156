"""An attacker who knows the profile and searches for the most damage that raises no alarm."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from devices_sim.experiments.results import Counts, Effort, Figure, Line, Panel
from devices_sim.experiments.trials import PROFILES, STYLES, Trial

SHARES = np.concatenate((np.arange(0.005, 0.3, 0.005), np.arange(0.3, 1.01, 0.05)))
ON_SLOTS = (1, 2, 3, 5, 10)
OFF_SLOTS = (1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 50)


class Plan(NamedTuple):
    """Falsify `victims` devices for `on` slots, rest for `off` slots, and repeat."""

    victims: int
    on: int
    off: int

    @property
    def inputs_a_slot(self) -> float:
        return self.victims * self.on / (self.on + self.off)

    def attacked(self, slots: int) -> Counts:
        return np.resize([self.victims] * self.on + [0] * self.off, slots)


class Finding(NamedTuple):
    """The best plan against one profile and fleet; NaN and None where no plan stays hidden."""

    profile: str
    devices: int
    largest_burst_percent: float
    falsified_percent: float = math.nan
    victims: int | None = None
    on_slots: int | None = None
    off_slots: int | None = None
    unalarmed_percent_of_fresh_runs: float = math.nan


def search(profile: str, devices: int, effort: Effort) -> Finding:
    """Try plans from the most harmful down, until one goes unalarmed in most runs."""
    trial = Trial.of(profile, devices, effort)
    sizes = sorted({max(round(share * devices), 1) for share in SHARES.tolist()}, reverse=True)
    burst = next((size for size in sizes if _mostly_hidden(trial, [size], effort.runs)), 0)
    rhythms = [(1, 0), *itertools.product(ON_SLOTS, OFF_SLOTS)]
    plans = [Plan(size, *rhythm) for size in sizes if size <= burst for rhythm in rhythms]
    for plan in sorted(plans, key=lambda plan: -plan.inputs_a_slot):
        attacked = plan.attacked(effort.horizon).tolist()
        # The best of many plans may have been lucky, so it must pass again on more runs.
        if not all(_mostly_hidden(trial, attacked, effort.long_runs * n) for n in (1, 5)):
            continue
        hidden = np.mean([_hidden(trial, attacked) for _ in range(effort.long_runs * 10)])
        damage = 100 * plan.inputs_a_slot / devices
        return Finding(profile, devices, 100 * burst / devices, damage, *plan, 100 * float(hidden))
    return Finding(profile, devices, 100 * burst / devices)


def _hidden(trial: Trial, attacked: Sequence[int]) -> bool:
    """Say whether a trusted fleet stays usable through the whole attack."""
    model = trial.model()
    trial.trust(np.array([(trial.devices, 0, 0)]), model)
    # Most plans fail at once, so the rest of their verdicts need not be drawn.
    return all(
        trial.slots_until(trial.verdicts(part), model, usable=False) == math.inf
        for part in (attacked[:50], attacked[50:])
    )


def _mostly_hidden(trial: Trial, attacked: Sequence[int], runs: int) -> bool:
    alarms = itertools.accumulate(not _hidden(trial, attacked) for _ in range(runs))
    return all(count < runs / 2 for count in alarms)


def search_all(effort: Effort) -> list[Finding]:
    return [search(profile, devices, effort) for profile in PROFILES for devices in effort.fleets]


def unalarmed_damage(findings: Iterable[Finding], effort: Effort) -> Figure:
    lasting = []
    bursts = []
    for profile, group in itertools.groupby(findings, key=lambda finding: finding.profile):
        own = list(group)
        style = STYLES[profile]
        lasting.append(Line(profile, [finding.falsified_percent for finding in own], style))
        bursts.append(Line(profile, [finding.largest_burst_percent for finding in own], style))
    panels = [
        Panel("% of all inputs", lasting, f"over {effort.horizon:,} slots"),
        Panel("% of the devices", bursts, "in a single slot"),
    ]
    title = "The most that an attacker falsifies without an alarm in most runs"
    return Figure("unalarmed-damage", title, "devices", effort.fleets, panels, log_x=True)
