"""The drill beside an independent scorer, which runs `hubtrust replay` anew for each episode."""

import gzip
import json
import math
import subprocess
import sys

import pytest

from tests.shared_files import shared_file

FLAT, SCORER = shared_file("data/flat.csv.gz"), shared_file("tools/fault_eval.py")
DAYS, EPISODES = 24, 3


def output(*arguments):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.full
def test_the_figures_agree_on_some_weeks_of_a_real_flat(tmp_path):
    header, *rows = gzip.decompress(FLAT.read_bytes()).decode().splitlines()
    times = [float(row.partition(",")[0]) for row in rows]
    end, weeks = min(times) + DAYS * 86_400, tmp_path / "weeks.csv.gz"
    kept = [row for row, time in zip(rows, times, strict=True) if time < end]
    weeks.write_bytes(gzip.compress("\n".join([header, *kept, ""]).encode()))

    ours = json.loads(output("-m", "devices_sim", "drill", weeks, "--slot", 600, "--json"))
    scored = output(
        SCORER, weeks, "--command", f"{sys.executable} -m agent", "--episodes", EPISODES
    )
    theirs = {
        name: dict(zip(cells[::2], cells[1::2], strict=True))
        for name, *cells in map(str.split, scored.splitlines())
    }

    same = {
        "incidents_per_device_month": "accusations_per_device_month",
        "altered": "altered",
        "not_usable": "not_usable",
    }
    for name, ours_name in same.items():
        expected = pytest.approx(float(theirs["clean"][name]), abs=0.0002)
        assert ours["clean"][ours_name]["value"] == expected
    for name, value in theirs["mean"].items():
        figure = ours["mean"][name]
        both = figure["error"] * math.sqrt(1 + ours["mean"]["episodes"] / (7 * EPISODES))
        assert figure["value"] == pytest.approx(float(value), abs=3 * both), name
