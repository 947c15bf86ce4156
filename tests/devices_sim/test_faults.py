"""Named sensors of the simulated home that go wrong, and the demo's home as a capture."""

import json
from itertools import islice

import pytest

from devices_sim.capture import capture_lines
from devices_sim.demo.stories import STORIES
from tests.broker import Listener, wait_for
from tests.devices_sim.commands import captured, sim

SMALL = ("--devices", 3, "--slots", 8, "--slot", 3600, "--no-monitor")
WINDOW = ("--fault-after", "2h", "--fault-for", "180min")
TOPIC = "devices/living-climate-2/data"


def series(lines, field):
    return [json.loads(line["payload"])[field] for line in lines if line["topic"] == TOPIC]


def others(lines):
    return [line for line in lines if line["topic"] != TOPIC]


def test_a_shift_moves_one_field_of_one_device_for_the_time_given():
    honest = captured(*SMALL)
    lines = captured(*SMALL, *WINDOW, "--shift", "living-climate-2:humidity=-7")
    pairs = zip(series(lines, "humidity"), series(honest, "humidity"), strict=True)
    assert [round(a - b, 1) for a, b in pairs] == [0, 0, -7, -7, -7, 0, 0, 0]
    assert series(lines, "temperature") == series(honest, "temperature")
    assert others(lines) == others(honest)


def test_a_stuck_sensor_repeats_its_first_field_and_the_truth_file_says_so(tmp_path):
    true = series(captured(*SMALL), "temperature")
    lines = captured(*SMALL, *WINDOW, "--stick", "living-climate-2", "--truth", tmp_path / "truth")
    assert series(lines, "temperature") == [*true[:2], *[true[2]] * 3, *true[5:]] != true
    truth = map(json.loads, (tmp_path / "truth").read_text().splitlines())
    assert [s["slot"] for s in truth if s.get("faulty") == ["living-climate-2"]] == [3, 4, 5]


def test_a_silent_device_sends_nothing_to_the_end_of_the_run():
    lines = captured(*SMALL, "--fault-after", "2h", "--silence", "living-climate-2")
    assert len(series(lines, "temperature")) == 2
    assert others(lines) == others(captured(*SMALL))


def test_the_external_monitor_knows_of_a_fault():
    flags = ("--devices", 3, "--slots", 1, "--p-detect", 1, "--fault-after", "0s")
    lines = captured(*flags, "--shift", "living-climate-2")
    accused = [line["topic"] for line in lines if "compromised" in line["payload"]]
    assert accused == ["monitor/living-climate-2/verdict"]


def test_the_home_scenario_is_the_demos():
    story = STORIES["home"]
    expected = "".join(map(capture_lines, islice(story.simulation.slots(600), story.slots)))
    assert sim("capture", "--scenario", "home", "--start", 600).stdout == expected


def test_a_named_fault_replaces_what_happens_in_the_home(tmp_path):
    flags = ("--scenario", "home", "--slot", 7200, "--truth", tmp_path / "truth")
    captured(*flags, "--stick", "kitchen-air-5:co2")
    truth = [json.loads(line) for line in (tmp_path / "truth").read_text().splitlines()]
    assert not any(slot["attacked"] for slot in truth)
    assert [slot.get("faulty") for slot in truth] == [None] * 30 + [["kitchen-air-5"]] * 39


def test_the_home_can_be_published(broker):
    flags = ("--scenario", "home", "--slots", 2, "--fault-after", "10min", "--speed", 20_000)
    with Listener(broker.port, "zigbee2mqtt/bedroom-climate-7") as listener:
        assert sim("publish", "--broker", broker.url, *flags).exit_code == 0
        wait_for(lambda: len(listener.heard) == 2)
    before, after = (json.loads(message.payload)["temperature"] for message in listener.heard)
    assert after - before == pytest.approx(4, abs=0.3)


def test_a_run_that_ends_before_its_fault_says_so():
    assert "fault begins after 2.5 days" in sim("capture", *SMALL, "--stick", TOPIC[8:-5]).stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--stick bedroom-7", "bedroom-climate-7"),
        ("--stick living-climate-1:co2", "only temperature and humidity"),
        ("--stick living-climate-1=3", "only --shift"),
        ("--silence living-climate-1:humidity", "as a whole"),
        ("--shift living-climate-1=warm", "by how much"),
        ("--shift living-climate-1=nan", "by how much"),
        ("--shift bedroom-plug-8:energy", "by how much"),
        ("--stick living-climate-1 --fault-after 3", "with its unit"),
        ("--fault-for 3h", "need --stick"),
    ],
)
def test_a_wrong_fault_is_explained(flags, words):
    result = sim("capture", *flags.split())
    assert result.exit_code == 2
    assert words in result.stderr
