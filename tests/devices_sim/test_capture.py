import gzip
import json
from collections import Counter

import pytest

from tests.devices_sim.commands import captured, sim


@pytest.mark.parametrize("length", [0.05, 7, 600])
def test_each_device_has_one_reading_and_one_verdict_inside_each_slot(length):
    lines = captured("--devices", 30, "--slots", 4, "--slot", length, "--start", 1700000003)
    times = [line["tst"] for line in lines]
    seen = Counter((line["tst"] // length, line["topic"]) for line in lines)
    assert times == sorted(times)
    assert len({slot for slot, _ in seen}) == 4
    assert list(seen.values()) == [1] * (4 * 30 * 2)


def test_a_seed_decides_the_run():
    flags = ("--scenario", "uniform", "--slots", 3, "--seed")
    assert captured(*flags, 1) == captured(*flags, 1) != captured(*flags, 2)


@pytest.mark.parametrize("tamper", ["offset", "noise", "drift", "freeze"])
def test_exactly_the_inputs_in_the_truth_file_are_changed_and_caught(tamper, tmp_path):
    common = ("--devices", 8, "--slots", 6, "--slot", 3600, "--p-detect", 1)
    attack = ("--scenario", "uniform", "--attack-after", 1, "--tamper", tamper)
    lines = captured(*common, *attack, "--truth", tmp_path / "truth")
    truth = [json.loads(line) for line in (tmp_path / "truth").read_text().splitlines()]
    attacked = {(slot["start"], device) for slot in truth for device in slot["attacked"]}
    for kind in ("data", "verdict"):
        changed = {
            (line["tst"] // 3600 * 3600, line["topic"].split("/")[1])
            for line, honest in zip(lines, captured(*common), strict=True)
            if line != honest and line["topic"].endswith(kind)
        }
        assert changed == attacked != set()


def test_the_ratio_sets_the_periods(tmp_path):
    flags = ("--scenario", "on-off", "--ratio", "3:1", "--cycle", 8, "--p-attack", 1)
    captured(*flags, "--slots", 24, "--truth", tmp_path / "truth")
    truth = map(json.loads, (tmp_path / "truth").read_text().splitlines())
    assert [slot["slot"] for slot in truth if slot["attacked"]] == [7, 8, 15, 16]


def test_one_of_the_six_probabilities_overrides_the_shorthand():
    lines = captured("--scenario", "uniform", "--slots", 5, "--p-detect", 1, "--a3", 1)
    assert {line["payload"] for line in lines if "verdict" in line["topic"]} == {'{"verdict":"ok"}'}


def test_a_home_without_a_monitor_speaks_zigbee2mqtt_and_tasmota_only():
    lines = captured("--dialect", "mixed", "--no-monitor", "--slots", 1)
    assert {line["topic"].split("/")[0] for line in lines} == {"zigbee2mqtt", "tele"}


def test_a_gzipped_file_holds_what_standard_output_would(tmp_path):
    sim("capture", "--slots", 2, "-o", tmp_path / "run.gz")
    written = gzip.decompress((tmp_path / "run.gz").read_bytes()).decode()
    assert written == sim("capture", "--slots", 2).stdout != ""


def test_a_run_that_ends_before_its_attack_says_so():
    assert "begins after" in sim("capture", "--scenario", "on-off", "--slots", 2).stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--ratio 2", "such as 2:1"),
        ("--ratio nan:1", "such as 2:1"),
        ("--scenario on-off --ratio 1000:1", "too short"),
        ("--slot nan", "finite"),
        ("--devices 0", "--devices"),
        ("--p-attack 0.5", "needs --scenario"),
        ("--p-detect 0.9 --p-error 0.2", "0.9 + 0.2"),
        ("--start yesterday", "ISO 8601"),
        ("--out missing/run", "No such file"),
        ("--out same --truth same", "different files"),
    ],
)
def test_bad_flags_are_named(flags, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = sim("capture", *flags.split())
    assert result.exit_code != 0
    assert words in result.stderr
