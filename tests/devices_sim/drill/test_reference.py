"""The drill beside an independent scorer, which runs `hubtrust replay` anew for each episode.

Both get the same faults in a real flat, so they must agree exactly and not just on average.
"""

import importlib
import json
import random
import sys

import numpy as np
import pytest

from agent.engine import Engine
from agent.settings import Settings
from devices_sim.drill.branch import Branch, feed, forged_entries
from devices_sim.drill.clean import CleanRun
from devices_sim.drill.forgery import SENSOR_KINDS, Forgery, forge
from devices_sim.drill.history import read_history
from devices_sim.drill.outcomes import score_fault
from devices_sim.drill.plan import FAULT_SECONDS, RECOVERY_SECONDS, Episode
from devices_sim.drill.summary import fault_figures
from devices_sim.drill.transcript import Transcript
from tests.shared_files import shared_file

FLAT, TOOLS = shared_file("data/flat.csv.gz"), shared_file("tools")
SETTINGS = Settings(slot=600, monitor="builtin")

pytestmark = pytest.mark.full


@pytest.fixture
def scorer(monkeypatch):
    monkeypatch.syspath_prepend(TOOLS)
    return importlib.import_module("fault_eval")


def decoded(readings):
    lines = map(json.loads, sys.modules["attack_eval"].capture_lines(readings))
    messages = ((line["tst"], line["topic"], line["payload"].encode(), False) for line in lines)
    return read_history(messages, SETTINGS)


def as_episode(theirs, history):
    name, kind = (theirs.device, theirs.quantity), Forgery(theirs.kind)
    (sensor,) = (sensor for sensor in history.sensors if sensor.id == name)
    start, end = theirs.start, theirs.start + FAULT_SECONDS
    values = [r.value for r in theirs.readings if r[1:3] == name and start <= r.time < end]
    forged = forge(kind, sensor, start, end, 1, None) if kind is Forgery.DEAD else np.array(values)
    return Episode(kind, start, end, end + RECOVERY_SECONDS, {sensor: forged})


def drilled(history, episode):
    """Return the clean run, and the episode's transcript."""
    engine, cut = (
        Engine(SETTINGS, history.start, report_idle=False),
        history.position(episode.start),
    )
    names = [sensor.id for sensor in history.sensors]
    clean = Transcript(names)
    feed(engine, history.entries[:cut], clean)
    branch = Branch.of(engine, forged_entries(history, episode), names)
    feed(engine, history.entries[cut:], clean)
    clean.observe(engine.finish())
    return CleanRun(history, clean, SETTINGS.slot), branch.play()


@pytest.mark.parametrize("kind", SENSOR_KINDS)
def test_the_same_fault_gets_the_same_scores(scorer, kind):
    agent = scorer.replay_agent(f"{sys.executable} -m agent")
    theirs = scorer.make_episode(scorer.load(FLAT), kind.value, random.Random(kind.value))
    history = decoded(theirs.honest)
    episode = as_episode(theirs, history)
    clean, transcript = drilled(history, episode)

    ours = vars(fault_figures([score_fault(episode, transcript, SETTINGS.slot)], clean))
    expected = scorer.score_episode(theirs, agent)
    found = {name: getattr(ours[name], "value", ours[name]) for name in expected}
    assert found == pytest.approx(
        {k: v if v is None else float(v) for k, v in expected.items()}, abs=0.001
    )

    figures = clean.figures(history.sensors)
    found = [
        f.value for f in (figures.accusations_per_device_month, figures.altered, figures.not_usable)
    ]
    assert found == pytest.approx(
        list(scorer.score_honest(theirs.honest, agent).values()), abs=0.001
    )
