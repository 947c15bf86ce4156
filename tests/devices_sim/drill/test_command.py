"""`hubtrust-sim drill`, as a user meets it."""

import json
import os
import signal
import subprocess
import sys

import psutil
import pytest
import structlog

from tests.broker import PATIENCE, wait_for
from tests.devices_sim.commands import sim
from tests.devices_sim.drill.histories import GAP, ROOMS, write_table

QUICK = ("--slot", GAP, "--episodes", 1, "--trials", 1, "--jobs", 1)
FAULTS_AND_ATTACKS = ("--part", "faults", "--part", "attacks")
HOSTILE = "<img src=x>[bold]"


@pytest.fixture(scope="module", autouse=True)
def _logs_are_put_back():
    yield
    structlog.reset_defaults()


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return write_table(tmp_path_factory.mktemp("drill") / "history.csv", days=7)


def drilled(*arguments):
    result = sim("drill", *QUICK, *FAULTS_AND_ATTACKS, "--json", *arguments)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.fixture(scope="module")
def results(table):
    return drilled(table, "--only", "hall", "--only", "freezer:temp*")


def test_a_room_among_rooms_is_caught_and_estimated(results):
    hall = results["sensors"][1]
    assert (hall["device"], hall["has_useful_peers"]) == ("hall", True)
    assert set(hall["peers"]) == set(ROOMS[1:])
    for kind in ("offset", "dead"):
        assert hall["faults"][kind]["named"]["value"] == 1
        assert hall["faults"][kind]["incident"]["value"] == 1
        assert hall["faults"][kind]["right"]["value"] > 0.9
    assert hall["estimate_error"]["median"] < 0.5
    assert hall["incidents_per_month"]["value"] == 0


def test_a_ramp_is_told_as_unusual_and_left_out_of_the_abrupt_faults(results):
    ramp = results["sensors"][1]["faults"]["ramp"]
    assert [ramp[name]["value"] for name in ("told", "unusual", "incident")] == [1, 1, 0]
    assert results["abrupt"]["episodes"] == results["mean"]["episodes"] - 2


@pytest.mark.parametrize(("risk", "share"), [("optimistic", "right"), ("conservative", "withheld")])
def test_the_risk_attitude_decides_what_becomes_of_a_real_change(table, risk, share):
    flags = ("--json", "--part", "changes", "--only", "hall", "--risk", risk)
    changes = json.loads(sim("drill", table, *QUICK, *flags).stdout)["changes"]
    assert changes["kinds"]["unheated"][share]["value"] > 0.7
    assert changes["lasting"]["unusual"]["value"] == 1


def test_a_freezer_has_no_useful_peers_and_no_estimate(results):
    freezer = results["sensors"][0]
    assert (freezer["device"], freezer["has_useful_peers"]) == ("freezer", False)
    assert freezer["faults"]["dead"]["withheld"]["value"] > 0.8


def test_the_overall_figures_come_with_their_errors(results):
    mean = results["mean"]
    assert (mean["episodes"], len(results["faults"]), len(results["attacks"])) == (14, 7, 6)
    shares = [mean[name] for name in ("right", "withheld", "wrong")]
    assert sum(share["value"] for share in shares) == pytest.approx(1, abs=0.001)
    assert all(0 < share["error"] < 0.2 for share in shares)
    assert results["attacks"]["offset"]["victims_named"]["value"] > 0.5
    assert 0.8 < results["clean"]["coverage"]["value"] <= 1


def test_workers_and_leaving_a_sensor_out_change_no_figure(table, results):
    alone = drilled(table, "--only", "hall", "--only", "f*", "--skip", "freezer", "--jobs", 2)
    assert alone["sensors"] == results["sensors"][1:]
    assert alone["attacks"] == results["attacks"]


def test_the_users_configuration_is_what_is_drilled(tmp_path):
    table, config = write_table(tmp_path / "a.csv", 6.5, ROOMS[:2]), tmp_path / "hubtrust.toml"
    config.write_text(
        '[checks]\noff = ["jump", "noise", "drift", "frozen"]\n[inputs.aliases]\nhall = "lobby"\n'
    )
    found = drilled(table, "--only", "lobby", "--config", config, "--seed", 3)
    assert [kind for kind, row in found["faults"].items() if row["episodes_named"]] == ["dead"]
    assert (found["attacks_mean"], found["setup"]["seed"]) == (None, 3)


def test_the_table_and_the_report_show_a_capture_and_keep_names_as_text(tmp_path):
    traffic = ("--scenario", "home", "--devices", 2, "--slot", GAP, "--slots", 310)
    capture = sim("capture", *traffic).stdout.replace("living-climate-1", HOSTILE)
    report = tmp_path / "drill.html"
    result = sim("drill", "-", *QUICK, "--only", "*:temperature", "--report", report, input=capture)
    assert result.exit_code == 0, result.output
    page = report.read_text()
    for words in (
        "of abrupt faults were caught",
        "What automations would get",
        "No attack was tried",
        "When the sensors are right",
        "When a room really changes",
        "A thermostat on the trusted value",
    ):
        assert words in result.stdout
        assert words in page
    assert f"{HOSTILE}:temperature" in result.stdout
    assert "&lt;img src=x&gt;[bold]:temperature" in page
    assert not any(part in page for part in ("<img", "<script", "<link", "url(", "@import"))


def test_a_part_can_be_played_alone_with_several_heaters(tmp_path):
    table = write_table(tmp_path / "a.csv", 6.5, ROOMS[:2])
    flags = ("--part", "thermostat", "--heater", "plug", "--heater", "valve", "--room-mate")
    found = json.loads(sim("drill", table, *QUICK, "--json", "--only", "hall", *flags).stdout)
    assert list(found["thermostat"]) == ["valve", "plug"]
    assert found["thermostat"]["plug"]["faulty"]["raw_off"]["value"] > 0.5
    assert (found["setup"]["trial_rooms"], found["setup"]["room_mate"]) == (["hall"], True)
    assert (found["clean"], found["mean"], found["changes"]) == (None, None, None)


def test_a_history_without_a_room_says_what_one_takes(tmp_path):
    table = write_table(tmp_path / "a.csv", 6.5, ["freezer"])
    alone = sim("drill", table, *QUICK, "--part", "changes")
    assert (alone.exit_code, "an indoor thermometer" in alone.stderr) == (1, True)
    among_others = sim("drill", table, *QUICK, "--part", "changes", "--part", "clean")
    assert (among_others.exit_code, "No room was changed" in among_others.stdout) == (0, True)


def test_a_short_history_is_told_how_much_it_needs(tmp_path):
    result = sim("drill", write_table(tmp_path / "short.csv", days=2))
    assert result.exit_code == 1
    assert "covers 2 days, and a drill needs at least 6 days, so 4 days more" in result.stderr


def test_a_history_that_is_mostly_a_gap_is_told_what_it_lacks(tmp_path):
    path = write_table(tmp_path / "gap.csv", days=2)
    path.write_text(path.read_text() + "1769000000,hall,temperature,20\n")
    assert "in a row with a reading every 3 h" in sim("drill", path).stderr


def test_a_history_with_nothing_to_drill_says_what_would_do(tmp_path):
    path = write_table(tmp_path / "plugs.csv", days=7, devices=["plug"], quantity="power")
    assert "[checks.tolerances]" in sim("drill", path).stderr
    path.write_text('{"tst": 1, "topic": "unheard/of", "payload": "x"}\n')
    assert "no device was recognised" in sim("drill", path).stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--only cellar", "No sensor matches 'cellar'. There are attic:temperature"),
        ("--skip *", "leaves no sensor"),
        ("--monitor external", "built-in monitor"),
        ("--slot never", "slot"),
        ("--report missing/drill.html", "folder does not exist"),
        ("--timezone Nowhere", "Nowhere"),
        ("--episodes 0", "--episodes"),
    ],
)
def test_a_wrong_flag_is_explained(table, flags, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = sim("drill", table, *flags.split())
    assert result.exit_code != 0
    assert words in result.stderr


@pytest.mark.full
@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGKILL)]
)
def test_no_worker_outlives_an_interrupted_drill(table, send, number):
    command = [sys.executable, "-m", "devices_sim", "drill", table, "--episodes=50", "--jobs=2"]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as drill:
        parent = psutil.Process(drill.pid)
        wait_for(lambda: sum(child.num_threads() > 1 for child in parent.children()) == 2)
        send(drill.pid, number)
        # The pipe ends only when every process that holds it has.
        assert "Traceback" not in drill.communicate(timeout=PATIENCE)[1]
