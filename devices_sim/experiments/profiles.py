"""`paper` against `guarded`: every target at every fleet size."""

from collections.abc import Sequence
from typing import NamedTuple

from devices_sim.experiments.on_off import FIVE_STAGES, SLOTS, on_periods
from devices_sim.experiments.results import Effort, Figure, Line, Panel
from devices_sim.experiments.targets import HONEST, HONEST_CONSERVATIVE, Target
from devices_sim.experiments.trials import PROFILES, STYLES, Trial


class Measurement(NamedTuple):
    target: str
    unit: str
    profile: str
    devices: int
    figure: float
    limit: float
    met: bool


def measure(target: Target, effort: Effort) -> list[Measurement]:
    rows = []
    for profile in PROFILES:
        for devices in effort.fleets:
            figure = float(target.measure(Trial.of(profile, devices, effort)))
            limit = target.limit(devices)
            rows.append(
                Measurement(
                    target.name, target.unit, profile, devices, figure, limit, figure <= limit
                )
            )
    return rows


def lockouts(rows: Sequence[Measurement], effort: Effort) -> Figure:
    def panel(target: Target, title: str) -> Panel:
        own = [row for row in rows if row.target == target.name]
        lines = [
            Line(profile, [row.figure for row in own if row.profile == profile], style)
            for profile, style in STYLES.items()
        ]
        return Panel("unusable, % of slots", lines, title)

    panels = [
        panel(HONEST, "optimistic, monitor 90 / 9 / 1 %"),
        panel(HONEST_CONSERVATIVE, "conservative, monitor 98 / 1.8 / 0.2 %"),
    ]
    title = "Honest fleets that are locked out"
    return Figure("profiles-honest", title, "devices", effort.fleets, panels, log_x=True)


def profiles_on_off(effort: Effort) -> Figure:
    panels = []
    for devices in (10, 100):
        lines = []
        for profile, style in (("paper", "C1--"), ("guarded", "C0-")):
            trial = Trial.of(profile, devices, effort)
            counts = trial.verdicts(FIVE_STAGES.attacked(len(SLOTS), devices, trial.rng))
            lines.append(Line(profile, trial.trust(counts), style))
        panels.append(Panel("trust", lines, f"{devices} devices", on_periods(FIVE_STAGES)))
    title = "Both profiles on the same verdicts of one On-Off attack"
    return Figure("profiles-on-off", title, "slot", SLOTS, panels)
