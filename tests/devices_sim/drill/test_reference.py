"""The drill beside an independent scorer, which runs `hubtrust replay` anew for each episode.

Both get the same events in a real flat, so they must agree exactly and not just on average.
"""

import importlib
import json
import random
import sys

import numpy as np
import pytest

from agent.engine import Engine
from agent.settings import Settings
from devices_sim.drill import real_changes
from devices_sim.drill.branch import Branch, feed, forged_entries
from devices_sim.drill.clean import CleanRun
from devices_sim.drill.forgery import SENSOR_KINDS, Forgery, forge
from devices_sim.drill.history import read_history
from devices_sim.drill.outcomes import score_fault
from devices_sim.drill.plan import FAULT_SECONDS, RECOVERY_SECONDS, Episode
from devices_sim.drill.room_summary import change_results
from devices_sim.drill.rooms import Stretch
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


@pytest.mark.parametrize("kind", ["unheated", "window", "leak", "holiday"])
def test_the_same_change_gets_the_same_scores(scorer, kind, monkeypatch):
    life, recording = importlib.import_module("life_eval"), scorer.load(FLAT)
    theirs = life.make_episode(recording, kind, False, random.Random(kind))
    recorded = {reading[:3]: reading for reading in recording}
    history = decoded([recorded[reading[:3]] for reading in theirs.readings])
    changed = {sensor.id: sensor for sensor in decoded(theirs.readings).sensors}
    sent = {
        sensor: changed[sensor.id].values[sensor.between(theirs.start, np.inf)]
        for sensor in history.sensors
    }
    monkeypatch.setattr(real_changes, "KINDS", {kind: real_changes.KINDS[kind]})
    monkeypatch.setattr(
        real_changes.ChangeTrial, "enact", lambda *_: real_changes.Enactment(sent, sent)
    )
    stretch = Stretch(history, SETTINGS, theirs.device, "temperature", frozenset(), theirs.start)

    ours = change_results([real_changes.ChangeTrial(stretch, False, 0).play()]).kinds[kind]
    found = {name: getattr(ours, name).value for name in ("blamed", "told", "unusable")}
    found |= {"wrong": 1 - ours.right.value, "worst": ours.worst, "hours": ours.hours}
    expected = life.score_episode(theirs, f"{sys.executable} -m agent", False)
    assert found == pytest.approx(
        {k: v if v is None else float(v) for k, v in expected.items()}, abs=0.001
    )
