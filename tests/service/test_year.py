"""A year of a healthy 30-device home, with seasons, on the engine and the real store."""

import os
from pathlib import Path

import pytest

from agent.engine import Engine
from agent.service.storage.persistence import Persistence
from agent.service.storage.store import Store
from agent.settings import Settings
from tests.benchmarks.rig import megabytes
from tests.service.household import DAY, STEP, YEAR, Household, as_messages

MONTHS, DEVICES = 12, 30
# The project's bound on false incidents, for each device and month.
MAX_FALSE = 0.3

pytestmark = pytest.mark.skipif(not Path("/proc/self/status").exists(), reason="needs /proc")


@pytest.mark.full
def test_memory_the_file_and_false_incidents_stay_level_through_the_seasons(tmp_path):
    store, home = Store(tmp_path), Household(rooms=18, extras=True, seed=365)
    # Saves are most of the work, and their number changes nothing that is measured here.
    kept = Persistence(Settings(slot=STEP, save_interval=DAY / 2), store, Engine, 0.0)
    memory, size, incidents = [], [], [0] * MONTHS
    for month in range(MONTHS):
        while home.time < (month + 1) * YEAR / MONTHS:
            for message in as_messages(home.step(), home.time):
                if news := kept.engine.receive(*message):
                    kept.before_publishing(news)
            for event in list(kept.unsent):
                incidents[month] += event["event"] == "opened"
                kept.note_delivered(event)
                print(f"day {event['time'] / DAY:.1f}", event["event"], event["reason"])
            kept.save_if_due()
        memory.append(round(megabytes(os.getpid(), "VmRSS"), 1))
        size.append(round(store.path.stat().st_size / 1e6, 2))
    print(f"memory, MB: {memory}\nfile, MB: {size}\nfalse incidents: {incidents}")
    assert kept.save_problem is None
    assert max(memory[6:]) < 1.02 * max(memory[:6])
    assert max(size[6:]) < 1.1 * max(size[:6])
    assert max(incidents) <= MAX_FALSE * DEVICES
    # Counts so small scatter by about their root.
    first, second = sum(incidents[:6]), sum(incidents[6:])
    assert second <= first + 2 * (first + second) ** 0.5
