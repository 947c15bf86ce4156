import os
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from dataclasses import replace

import psutil
import pytest

from devices_sim.demo import brokers
from devices_sim.demo.run import run_demo
from devices_sim.demo.stories import STORIES
from devices_sim.errors import SimulatorError
from devices_sim.scenarios import Honest, OnOff
from tests.broker import PATIENCE


def short_story(scenario, slots):
    story = STORIES["on-off"]
    simulation = replace(story.simulation, scenario=scenario, slot_seconds=0.1)
    return replace(story, simulation=simulation, slots=slots)


SHORT = short_story(OnOff(off=12, on=4, cycles=1, p_attack=0.5), slots=30)


@pytest.fixture(autouse=True)
def _nothing_is_left_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.delenv("XDG_STATE_HOME", raising=False)
    for name in ("TMPDIR", "HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    before = set(psutil.Process().children())
    yield
    assert set(psutil.Process().children()) <= before
    assert list(tmp_path.iterdir()) == []


@contextmanager
def running_demo(*flags, until="Honest:"):
    """Yield the command once it has printed `until`, and see that its children end with it."""
    command = [sys.executable, "-m", "devices_sim", "demo", *flags]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as demo:
        try:
            assert any(until in line for line in demo.stdout), demo.stderr.read()
            children = psutil.Process(demo.pid).children()
            yield demo
        finally:
            demo.terminate()
    assert len(children) == 2
    assert not any(child.is_running() for child in children)


def test_the_story_happens_on_mosquitto_whatever_the_users_settings(capsys, monkeypatch):
    monkeypatch.setenv("HUBTRUST_CONFIG", "/missing.toml")
    monkeypatch.setenv("HUBTRUST_PROFILE", "nonsense")
    assert run_demo(SHORT) == 0
    shown = capsys.readouterr().out
    parts = ("(Mosquitto)", "http://127.0.0.1:", "Usable", "Attack", "ALERT", "Still distrusted")
    assert sorted(parts, key=shown.index) == list(parts)


def test_the_embedded_broker_stands_in_for_a_missing_mosquitto(capsys, monkeypatch):
    monkeypatch.setattr(brokers, "find_mosquitto", lambda: None)
    assert run_demo(SHORT) == 0
    assert "Mosquitto is not installed" in capsys.readouterr().out


def test_with_neither_broker_the_extra_is_named(monkeypatch):
    monkeypatch.setattr(brokers, "find_mosquitto", lambda: None)
    monkeypatch.setitem(sys.modules, "amqtt", None)
    with pytest.raises(SimulatorError, match=r"hubtrust\[demo\]"):
        run_demo(SHORT)


def test_a_story_without_an_alert_is_a_failure(monkeypatch):
    monkeypatch.setattr("devices_sim.demo.run.CATCH_UP_SECONDS", 0)
    with pytest.raises(SimulatorError, match="no alert"):
        run_demo(short_story(Honest(), slots=12))


@pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM), (os.killpg, signal.SIGHUP)],
)
def test_a_signal_ends_everything_quietly(send, number):
    with running_demo() as demo:
        send(demo.pid, number)
        assert demo.communicate(timeout=PATIENCE)[1] == ""
        assert demo.returncode == 128 + number


def test_an_agent_that_dies_is_reported():
    with running_demo() as demo:
        (agent,) = (c for c in psutil.Process(demo.pid).children() if "agent" in c.cmdline())
        agent.kill()
        assert "the agent stopped" in demo.communicate(timeout=PATIENCE)[1]
        assert demo.returncode == 1


@pytest.mark.full
@pytest.mark.parametrize("scenario", STORIES)
@pytest.mark.parametrize("flags", [(), ("--embedded-broker",)])
def test_each_whole_demo_ends_by_itself(scenario, flags):
    with running_demo("--scenario", scenario, *flags) as demo:
        errors = demo.communicate(timeout=180)[1]
        assert (demo.returncode, errors) == (0, "")


@pytest.mark.full
def test_ending_a_demo_that_was_kept_running_is_no_failure():
    with running_demo("--keep-running", until="Ctrl-C ends") as demo:
        os.killpg(demo.pid, signal.SIGINT)
        assert demo.wait(PATIENCE) == 0


@pytest.mark.full
def test_the_home_shows_a_fault_a_real_change_and_then_an_attack_on_mosquitto(capsys):
    assert run_demo(STORIES["home"]) == 0
    shown = capsys.readouterr().out
    parts = ["(Mosquitto)", "FAULT", "ESTIMATE", "INCIDENT", "RETURN", "CLOSED"]
    parts += ["REAL CHANGE", "UNUSUAL", "MENDED", "Attack:"]
    assert sorted(parts, key=shown.index) == parts
