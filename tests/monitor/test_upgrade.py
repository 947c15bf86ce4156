"""A state of format 2, written by the release that took a drift for a fault."""

import json
import math
import random
import shutil
import subprocess
import sys

import pytest

from agent.engine import Engine
from agent.service.storage.persistence import Persistence
from agent.service.storage.store import Store
from agent.settings import Settings
from tests.release import FORMAT_2, export_release

HOUR, DAY = 3600, 86_400
TROUBLE, UPGRADE = 4 * DAY, 5 * DAY
RUN_THE_RELEASE = """
import json, pathlib, sys
from agent.engine import Engine
from agent.service.persistence import Persistence
from agent.service.store import Store
from agent.settings import Settings

keeper = Persistence(Settings(slot=600), Store(pathlib.Path(sys.argv[1])), Engine, 0.0)
for topic, payload, time in json.load(sys.stdin):
    keeper.engine.receive(topic, payload.encode(), False, time)
print(json.dumps({p.name: p.payload for p in keeper.engine.retained() if p.subject == "device"}))
keeper.save_for_stop()
"""


def traffic(start, end, spoiled=None):
    """Of seven rooms, the first cools by 5 °C in twelve hours, and the second's sensor steps."""
    for time in range(start + 300, end, 600):
        rng, since = random.Random(time), max(time - TROUBLE, 0)
        errors = {0: -5 * min(since / (12 * HOUR), 1), 1: 6 * (since > 0)} | (spoiled or {})
        for room in range(7):
            warmth = 20 + room / 4 + math.sin(2 * math.pi * time / DAY) + rng.gauss(0, 0.04)
            payload = {"temperature": round(warmth + errors.get(room, 0), 1)}
            yield f"devices/room{room}/data", json.dumps(payload), time


@pytest.fixture(scope="module")
def released_state(tmp_path_factory):
    code, state = tmp_path_factory.mktemp("release"), tmp_path_factory.mktemp("state")
    done = subprocess.run(
        [sys.executable, "-c", RUN_THE_RELEASE, state],
        input=json.dumps(list(traffic(0, UPGRADE))),
        capture_output=True,
        text=True,
        check=True,
        **export_release(code, FORMAT_2),
    )
    devices = json.loads(done.stdout.splitlines()[-1])
    assert [devices[name]["verdict"] for name in ("room0", "room1")] == ["compromised"] * 2
    assert "drift" in devices["room0"]["reasons"][0]
    return state


@pytest.fixture
def engine(released_state, tmp_path):
    store = Store(shutil.copytree(released_state, tmp_path / "state"))
    keeper = Persistence(Settings(slot=600), store, Engine, 0.0)
    assert keeper.damage is None
    yield keeper.engine
    store.release()


def carry_on(engine, hours, spoiled=None):
    """Return the incidents' events, and what is retained by subject and name."""
    published = []
    for topic, payload, time in traffic(UPGRADE, UPGRADE + hours * HOUR, spoiled):
        published += engine.receive(topic, payload.encode(), False, time)
    events = [one.payload for one in published if one.subject == "incident"]
    return events, {(one.subject, one.name): one.payload for one in engine.retained()}


def temperature(retained, device):
    return retained["values", device]["fields"]["temperature"]


def test_an_open_drift_becomes_unusual_and_passes_while_a_step_stays_a_fault(engine):
    events, retained = carry_on(engine, 1)
    kinds = {one["device"]: one["kind"] for one in retained["incidents", ""]["open"]}
    assert (events, kinds) == ([], {"room0": "unusual", "room1": "faulty"})
    assert retained["device", "room0"]["verdict"] == "undecided"
    assert [temperature(retained, room)["source"] for room in kinds] == [
        "sensor" if kind == "unusual" else "estimate" for kind in kinds.values()
    ]


def test_the_learned_models_stand_in_at_once(engine):
    field = temperature(carry_on(engine, 1, spoiled={4: 200})[1], "room4")
    assert (field["source"], field["basis"]) == ("estimate", "peers")
    assert field["value"] == pytest.approx(field["raw"] - 200, abs=0.3)


def test_the_unusual_room_recovers_like_any_other(engine):
    events, _ = carry_on(engine, 6, spoiled={0: 0})
    assert [(e["device"], e["kind"], e["outcome"]) for e in events] == [
        ("room0", "unusual", "recovered")
    ]
