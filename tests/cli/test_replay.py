import json
import os
import pty
import subprocess

import pytest

from tests.broker import program, wait_for
from tests.running import HUBTRUST, TRUST, hubtrust


@pytest.fixture
def capture(tmp_path):
    """Ten devices for six slots. Seven are accused in the last three."""
    lines = [
        {
            "tst": 1_772_432_101 + 10 * slot,
            "topic": f"monitor/[red]d{index}\x1b[2J/verdict",
            "payload": "compromised" if slot >= 3 and index < 7 else "ok",
        }
        for slot in range(6)
        for index in range(10)
    ]
    path = tmp_path / "capture.jsonl"
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return path


def reports(done):
    assert done.returncode == 0, done.stderr
    return [m for m in map(json.loads, done.stdout.splitlines()) if m["topic"] == TRUST]


def test_json_output_has_the_shape_of_a_capture_and_touches_no_state(capture, tmp_path):
    home = {**os.environ, "XDG_STATE_HOME": str(tmp_path / "state")}
    slots = reports(hubtrust("replay", capture, "--json", env=home))
    assert [m["tst"] for m in slots] == [1_772_432_110 + 10 * n for n in range(6)]
    assert [m["payload"]["state"] for m in slots] == ["usable"] * 3 + ["unusable"] * 3
    assert not (tmp_path / "state").exists()


def test_the_summary_is_readable_and_device_names_stay_text(capture):
    summary = hubtrust("replay", capture).stdout
    assert "60 messages from 10 devices" in summary
    assert "50.0%" in summary
    assert "7 of 10 devices compromised" in summary
    assert "[red]d0" in summary
    assert "\x1b" not in summary


def test_replay_begins_with_how_it_read_the_file(tmp_path):
    path = tmp_path / "export.csv"
    path.write_text("time,field1,a\x1bc temp\n2026-05-20 08:30,50,4\nsoon,1,1\n")
    flags = ["--timezone", "+02:00", "--column", "field1=pond temp", "--unit", "pond=F"]
    shown = hubtrust("replay", path, *flags).stdout
    assert shown.startswith("Read as a table of 2 readings from 2 devices, 2026-05-20 06:30:00")
    assert all(part in shown for part in ("°F (--unit)", "°C (assumed)", "a\\x1bc"))
    done = hubtrust("replay", path, "--json", *flags)
    assert done.stderr.startswith(shown.split("\n\n")[0])
    assert "line 3" in done.stderr
    assert len(reports(done)) == 1


WIDE = "time," + ",".join(f"temp{n}" for n in range(65)) + "\n1779258600" + ",20" * 65


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        ("1779258600 my/own/topic 21.5", [], "no device was recognised in 'my/own/topic'"),
        ("1779258600 my/own/topic 21.5", ["--json"], "[inputs] patterns"),
        (WIDE, [], "more than 64 measurements; raise that under [limits]"),
        ("time,topic,retain,payload\n1779258600,devices/a/data,1,21", [], "retained"),
    ],
    ids=range(4),
)
def test_a_replay_that_judged_nothing_fails_and_says_why(tmp_path, content, flags, cause):
    (tmp_path / "file").write_text(content)
    done = hubtrust("replay", tmp_path / "file", *flags)
    assert (done.returncode, "No incident" in done.stdout) == (1, False)
    assert done.stderr.splitlines()[-1].startswith("Error: nothing was judged")
    assert cause in done.stderr.splitlines()[-1]


def test_a_device_that_is_lost_to_a_limit_beside_others_is_named(tmp_path):
    header, row = WIDE.splitlines()
    (tmp_path / "file").write_text(f"{header},den.co2\n{row},400")
    done = hubtrust("replay", tmp_path / "file")
    assert done.returncode == 0
    assert "from 'sensor': the message has more than 64 measurements" in done.stdout


def test_a_bad_line_is_reported_by_number_and_the_rest_is_scored(capture):
    lines = capture.read_text().splitlines()
    capture.write_text("\n".join([*lines[:4], "{oops", *lines[4:]]))
    done = hubtrust("replay", capture, "--json")
    assert "line 5" in done.stderr
    assert len(reports(done)) == 6


@pytest.mark.parametrize("line", [0, 15])
def test_one_time_from_the_future_does_not_swallow_the_rest(capture, line):
    lines = capture.read_text().splitlines()
    lines[line] = lines[line].replace("1772", "2772")
    capture.write_text("\n".join(lines))
    done = hubtrust("replay", capture, "--json")
    assert "after the next one" in done.stderr
    assert [m["payload"]["heard"] for m in reports(done)] == [10] * 6


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["--slot", "fast"], 2, "--slot"),
        (["--profile", "x"], 2, "'paper' or 'guarded'"),
        (["--unit", "°F"], 2, "needs a name"),
        ([], 1, "absent"),
    ],
)
def test_mistakes_end_in_a_message_not_a_traceback(tmp_path, arguments, status, cause):
    done = hubtrust("replay", tmp_path / "absent.jsonl", *arguments)
    assert (done.returncode, cause in done.stderr, "Traceback" in done.stderr) == (
        status,
        True,
        False,
    )


def test_progress_is_shown_on_a_terminal(capture):
    ours, theirs = pty.openpty()
    command, env = [*HUBTRUST, "replay", capture], {**os.environ, "TERM": "xterm"}
    subprocess.run(command, stderr=theirs, stdout=subprocess.DEVNULL, env=env, check=True)
    assert b"Replaying" in os.read(ours, 65536)


@pytest.mark.parametrize("form", ["%j", "%J"])
def test_a_capture_by_mosquitto_sub_replays(broker, listener, tmp_path, form):
    listener.publish("devices/old/data", {"temperature": 20}, retain=True, qos=1)
    command = [program("mosquitto_sub"), "-h", "127.0.0.1", "-p", str(broker.port), "-t", "#"]
    with subprocess.Popen(
        [*command, "-F", form, "-C", "3", "-W", "30"], stdout=subprocess.PIPE
    ) as sub:
        retained = sub.stdout.readline()
        listener.publish("devices/a/data", {"temperature": 21})
        listener.publish("monitor/a/verdict", {"verdict": "ok"})
        (tmp_path / "capture").write_bytes(retained + sub.stdout.read())
    last = reports(hubtrust("replay", tmp_path / "capture", "--json", "--slot", 3600))[-1]
    assert last["payload"]["counts"] == {"ok": 1, "compromised": 0, "undecided": 0}


@pytest.mark.parametrize("name", ["capture.jsonl", "capture.jsonl.gz"])
def test_what_is_recorded_replays_and_recording_again_appends(broker, listener, tmp_path, name):
    path, log = tmp_path / name, tmp_path / "log"
    for device in "ab":
        with log.open("w") as errors:
            command = [*HUBTRUST, "record", path, "--broker", broker.url, "--count", "2"]
            with subprocess.Popen(command, stderr=errors) as recorder:
                wait_for(lambda: "Recording" in log.read_text())
                listener.publish(TRUST, "the agent's own output is left out")
                listener.publish(f"devices/{device}/data", b"21\xb0C")
                listener.publish(f"monitor/{device}/verdict", "ok")
        assert recorder.returncode == 0
    summary = hubtrust("replay", path).stdout
    assert "4 messages from 2 devices" in summary
    assert "Refused messages: 2" in summary
