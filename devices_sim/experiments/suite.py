"""Runs every experiment and writes its plot and its table."""

from collections.abc import Callable
from pathlib import Path

from devices_sim.experiments import adversary, functions, on_off, profiles, theories, uniform
from devices_sim.experiments.plotting import draw
from devices_sim.experiments.results import Claim, Effort, Figure, write_csv
from devices_sim.experiments.targets import TARGETS
from devices_sim.experiments.trials import PROFILES

Say = Callable[[str], None]

PAPER_EXPERIMENTS = (
    functions.value_function,
    functions.weighting_function,
    uniform.risk_over_time,
    uniform.attack_over_time,
    uniform.utility_by_attack,
    uniform.utility_by_detection,
    theories.theories_over_time,
    theories.theories_by_attack,
    theories.theories_by_risk,
    theories.theories_by_detection,
    on_off.awma_against_cwma,
    on_off.awma_against_ewma,
    on_off.off_on_ratios,
)


def reproduce_paper(out: Path, effort: Effort, say: Say) -> None:
    rows = []
    for experiment in PAPER_EXPERIMENTS:
        figure = experiment(effort)
        _save(figure, out)
        say(figure.title)
        for says, test, measured, reproduced in figure.claims:
            rows.append((figure.name, says, test, measured, reproduced))
            say(f"  {'reproduced' if reproduced else 'DIFFERS':<10}  {says}: {measured}")
    write_csv(out / "claims.csv", ("experiment", *Claim._fields), rows)
    say(f"{sum(row[-1] for row in rows)} of the paper's {len(rows)} claims are reproduced.\n")


def compare_profiles(out: Path, effort: Effort, say: Say) -> None:
    say(f"{'Devices':<10}" + "".join(f"{devices:>8} " for devices in effort.fleets))
    rows: list[profiles.Measurement] = []
    for target in TARGETS:
        measured = profiles.measure(target, effort)
        rows += measured
        say(f"{target.name} ({target.unit})")
        for profile in PROFILES:
            cells = (_cell(row.figure, row.met) for row in measured if row.profile == profile)
            say(f"  {profile:<8}{''.join(cells)}")
    write_csv(out / "targets.csv", profiles.Measurement._fields, rows)
    _save(profiles.lockouts(rows, effort), out)
    _save(profiles.profiles_on_off(effort), out)

    say("most that an attacker falsifies unalarmed (% of inputs)")
    findings = adversary.search_all(effort)
    for profile in PROFILES:
        cells = (_cell(found.falsified_percent) for found in findings if found.profile == profile)
        say(f"  {profile:<8}{''.join(cells)}")
    write_csv(out / "attack-plans.csv", adversary.Finding._fields, findings)
    _save(adversary.unalarmed_damage(findings, effort), out)

    say("A * misses its target; a - has no figure, as the fleet is locked out without an attack.")
    for profile in PROFILES:
        met = [row.met for row in rows if row.profile == profile]
        say(f"{profile} meets {sum(met)} of {len(met)} targets.")


def _cell(figure: float, met: bool = True) -> str:
    text = f"{round(figure, 3) + 0.0:.4g}".replace("nan", "-")
    return f"{text:>8}{' ' if met else '*'}"


def _save(figure: Figure, out: Path) -> None:
    figure.write_table(out / f"{figure.name}.csv")
    draw(figure, out / f"{figure.name}.png")
