"""Rooms of the simulated home that really change."""

import json
import math

import numpy as np
import pytest

from devices_sim.changes import PATTERNS, SENSOR_LAG, Change
from tests.devices_sim.commands import captured, sim

HOUR = 3600
SMALL = ("--devices", 8, "--slots", 40, "--slot", HOUR, "--no-monitor")


def moves(*flags, home=SMALL):
    """Return how far each field that differs from the untouched home's is moved, by the hour."""
    found = {}
    lines = captured(*home, "--change-after", "2h", *flags)
    for line, untouched in zip(lines, captured(*home), strict=True):
        values, before = json.loads(line["payload"]), json.loads(untouched["payload"])
        for field, value in values.items():
            key = line["topic"].split("/")[1], field
            found.setdefault(key, []).append(value - before[field])
    return {key: np.array(moved) for key, moved in found.items() if any(moved)}


def test_every_sensor_of_the_room_feels_it_and_cooler_air_is_damper():
    moved = moves("--change", "unheated:kitchen")
    assert {device for device, _ in moved} == {
        "kitchen-climate-4",
        "kitchen-air-5",
        "kitchen-climate-6",
    }
    assert {field for _, field in moved} == {"temperature", "humidity"}
    fall = moved["kitchen-air-5", "temperature"]
    assert not fall[:3].any()
    assert (np.diff(fall[2:]) < 0).all()
    assert fall[-1] == pytest.approx(-6.5, abs=0.3)
    assert 5 < moved["kitchen-air-5", "humidity"][-1] < 12


def test_a_window_closes_by_itself_and_its_kind_says_which_way_the_size_goes():
    fall = moves("--change", "window=3")["living-climate-1", "temperature"]
    assert (fall.min(), fall[-1]) == pytest.approx((-3, 0), abs=0.05)


def test_a_holiday_reaches_every_room_and_a_humidifier_no_thermometer():
    assert len({device for device, _ in moves("--change", "holiday")}) == 7
    assert {field for _, field in moves("--change", "humidifier")} == {"humidity"}


def test_a_sensor_can_be_alone_in_its_room():
    moved = moves("--change", "stove:kitchen", home=(*SMALL, "--room-size", 1))
    assert {device for device, _ in moved} == {"kitchen-climate-2"}


def test_the_truth_file_has_the_change_and_the_monitor_accuses_nobody(tmp_path):
    flags = ("--devices", 4, "--slots", 5, "--slot", HOUR, "--p-detect", 1)
    timed = ("--change", "heated:kitchen", "--change-after", "1h", "--change-for", "2h")
    lines = captured(*flags, *timed, "--truth", tmp_path / "truth")
    truth = [json.loads(line) for line in (tmp_path / "truth").read_text().splitlines()]
    changed = ["kitchen-climate-4"]
    assert [slot.get("changed") for slot in truth] == [None, changed, changed, None, None]
    assert not [line for line in lines if "compromised" in line["payload"]]


def test_a_named_change_replaces_what_happens_in_the_home(tmp_path):
    captured("--scenario", "home", "--slot", 7200, "--change", "leak", "--truth", tmp_path / "t")
    truth = [json.loads(line) for line in (tmp_path / "t").read_text().splitlines()]
    assert not any(slot["attacked"] or slot.get("faulty") for slot in truth)
    assert truth[-1]["changed"][0] == "living-climate-1"


def test_a_run_that_ends_before_its_change_says_so():
    assert "change begins after 2.5 days" in sim("capture", *SMALL, "--change", "stove").stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--change flood", "none of heated, unheated"),
        ("--change stove:shed", "no room 'shed', only living, kitchen"),
        ("--change holiday:living", "every room"),
        ("--change stove=hot", "by how much"),
        ("--change stove=nan", "by how much"),
        ("--change stove=1e9", "by how much"),
        ("--change leak:bedroom --room-size 1 --devices 3", "nothing measures humidity"),
        ("--change-for 3h", "need --change"),
    ],
)
def test_a_wrong_change_is_explained(flags, words):
    result = sim("capture", *flags.split())
    assert result.exit_code == 2
    assert words in result.stderr


@pytest.mark.parametrize("kind", PATTERNS)
def test_a_change_is_what_two_lags_in_a_row_give_step_by_step(kind):
    change = Change.drawn(PATTERNS[kind], HOUR, 30 * HOUR, np.random.default_rng(len(kind)))
    times, room, sensor, felt = np.arange(0, 40 * HOUR, 10.0), 0.0, 0.0, []
    for time in times.tolist():
        cause = change.size if change.after <= time < change.until else 0.0
        room += (cause - room) * (1 - math.exp(-10 / change.settle))
        sensor += (room - sensor) * (1 - math.exp(-10 / SENSOR_LAG))
        felt.append(sensor)
    assert abs(change.amount(times) - felt).max() < 0.01 * abs(change.size)
