import csv
import math
import sys

import numpy as np
import pytest

from devices_sim.experiments import adversary, targets
from devices_sim.experiments.results import FULL, QUICK
from devices_sim.experiments.trials import PROFILES, Trial
from tests.devices_sim.commands import sim


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("experiments") / "new"
    assert sim("experiments", "--quick", "--out", folder).exit_code == 0
    return folder


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_every_experiment_has_a_plot_and_a_table(out):
    plots = list(out.glob("*.png"))
    assert len(plots) == 16
    for plot in plots:
        assert plot.read_bytes().startswith(b"\x89PNG")
        assert len(table(plot.with_suffix(".csv"))) >= 2


def test_mean_utilities_match_an_independent_calculation(out):
    rows = {row["P_attack"]: row for row in table(out / "utility-by-attack.csv")}
    means = [float(rows[p]["P_detect 0.9: optimistic"]) for p in ("0.1", "0.2", "0.5", "1")]
    assert means == pytest.approx([0.38, -0.02, -1.08, -3.88], abs=0.03)


def test_claims_are_reported_either_way(out):
    verdicts = {row["says"]: row["reproduced"] for row in table(out / "claims.csv")}
    assert verdicts["The conservative utility settles lower"] == "True"
    assert verdicts["The conservative utility is almost zero"] == "False"


def test_the_measurements_find_the_papers_weaknesses_and_none_in_guarded(out):
    missed = [row for row in table(out / "targets.csv") if row["met"] == "False"]
    assert {row["profile"] for row in missed} == {"paper"}
    assert {row["target"] for row in missed} >= {
        "honest fleet is unusable",
        "most that a soft entry gains",
        "a worse verdict raises score or trust",
        "spread of recovery times at 1, 10 and 60 s",
    }


def test_a_model_that_never_alarms_misses_the_detection_targets(monkeypatch):
    class Gullible(PROFILES["guarded"]):
        def update(self, evidence, seconds):
            return super().update(evidence.of(10, 0, 0), seconds)

    monkeypatch.setitem(PROFILES, "gullible", Gullible)
    trial = Trial.of("gullible", 10, QUICK._replace(runs=3))
    assert targets.on_off_delay(trial) == targets.uniform_delay(trial) == math.inf
    assert targets.relapses(trial) == 100
    assert adversary.search("gullible", 10, QUICK).falsified_percent == 100


def test_the_attackers_best_plan_does_what_is_reported():
    found = adversary.search("guarded", 20, QUICK)
    plan = adversary.Plan(found.victims, found.on_slots, found.off_slots)
    share = 100 * np.mean(plan.attacked(10_000)) / 20
    assert share == pytest.approx(found.falsified_percent, rel=0.01)
    assert 5 < share < 18
    assert found.unalarmed_percent_of_fresh_runs > 25


def test_a_missing_matplotlib_names_the_extra(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = sim("experiments", "--out", tmp_path)
    assert result.exit_code == 1
    assert "hubtrust[plots]" in result.stderr


@pytest.mark.full
@pytest.mark.parametrize("target", targets.TARGETS, ids=lambda target: target.name)
def test_guarded_meets_each_target_at_full_size(target):
    for devices in FULL.fleets:
        assert target.measure(Trial.of("guarded", devices, FULL)) <= target.limit(devices), devices
