"""The simulator's captures, as the real agent understands them."""

import json
from itertools import islice

import pytest

from devices_sim.capture import capture_lines
from devices_sim.demo.stories import STORIES
from tests.devices_sim.commands import sim
from tests.running import TRUST, hubtrust


def reports(path, *flags):
    result = hubtrust("replay", path, "--json", *flags)
    assert result.returncode == 0, result.stderr
    lines = map(json.loads, result.stdout.splitlines())
    return [line["payload"] for line in lines if line["topic"] == TRUST]


@pytest.mark.parametrize("dialect", ["native", "zigbee2mqtt", "tasmota"])
def test_in_each_dialect_a_verdict_names_the_device_that_spoke(dialect, tmp_path):
    path = tmp_path / "run.jsonl"
    sim("capture", "--dialect", dialect, "--devices", 8, "--slots", 3, "--p-detect", 1, "-o", path)
    counts = [r["counts"] for r in reports(path, "--profile", "paper", "--monitor", "external")]
    assert counts == [{"ok": 8, "compromised": 0, "undecided": 0}] * 3


def test_the_built_in_monitor_accepts_the_demos_home_until_it_is_attacked(tmp_path):
    story, path = STORIES["home"], tmp_path / "home.jsonl"
    slots = list(islice(story.simulation.slots(1767571200), story.slots))
    path.write_text("".join(map(capture_lines, slots)))
    states = [report["state"] for report in reports(path, "--slot", 600, "--monitor", "builtin")]
    onset = next(index for index, slot in enumerate(slots) if slot.attacked)
    assert states[onset - 1] == "usable"
    assert onset <= states.index("unusable") <= onset + 3
