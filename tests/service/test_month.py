"""Days in the life of the real agent on a real broker, with a clock that the test moves."""

import itertools
import json
import math
import random
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.benchmarks.rig import megabytes
from tests.broker import Broker, Listener
from tests.running import ALERT, RunningAgent
from tests.stepped import SyncedClock

DAY, REPORT_GAP, DEVICES = 86_400, 600, 100
MAX_WRITTEN = 15  # megabytes a day

pytestmark = pytest.mark.skipif(not Path("/proc/self/io").exists(), reason="needs Linux's /proc")


def bytes_written(pid):
    """Count whole pages where the disk reports them, and else what was handed to write()."""
    gauges = dict(line.split(": ") for line in Path(f"/proc/{pid}/io").read_text().splitlines())
    return max(int(gauges["write_bytes"]), int(gauges["wchar"]))


def live_a_day(clock, day, rng):
    """Every device reports every ten minutes, and every third day has an hour of attack."""
    for step in range(DAY // REPORT_GAP):
        clock.sleep(REPORT_GAP)
        sun = math.sin(step * REPORT_GAP * 2 * math.pi / DAY)
        for index in range(DEVICES):
            warmth = 20 + index / 50 + sun + rng.gauss(0, 0.05)
            values = {"temperature": round(warmth, 2), "humidity": round(90 - 2 * warmth, 1)}
            values |= {"pressure": round(1010 + sun + rng.gauss(0, 0.1), 1)}
            values |= {"co2": round(600 + 50 * sun + rng.gauss(0, 5))}
            if day % 3 == 1 and 60 <= step < 66 and index < 40:
                values["temperature"] = -127
            clock.publish(f"devices/d{index}/data", json.dumps(values))


class Megabytes(NamedTuple):
    """Each has a figure for each day."""

    memory: list
    database: list
    written: list


def live(folder, days, slot):
    rng = random.Random(0)
    memory, database = [], []
    with (
        Broker(folder / "broker", "set_tcp_nodelay true") as broker,
        Listener(broker.port, ALERT) as listener,
        SyncedClock(broker.port, folder) as clock,
        clock.drive(RunningAgent(broker.url, folder, "--slot", slot, web=True)) as agent,
    ):
        totals = [bytes_written(agent.process.pid)]
        for day in range(days):
            live_a_day(clock, day, rng)
            clock.catch_up()
            memory.append(megabytes(agent.process.pid, "VmRSS"))
            database.append((agent.state_dir / "state.db").stat().st_size / 1e6)
            totals.append(bytes_written(agent.process.pid))
        assert "distrusted" in [alert["cause"] for alert in listener.payloads(ALERT)]
    written = [(after - before) / 1e6 for before, after in itertools.pairwise(totals)]
    used = Megabytes(memory, database, written)
    for name, series in used._asdict().items():
        print(f"{name}, MB by day:", *(f"{figure:.2f}" for figure in series))
    return used


def test_little_is_written_in_a_day_even_with_an_attack(tmp_path):
    assert 0 < max(live(tmp_path, days=2, slot=60).written) < MAX_WRITTEN


@pytest.mark.full
def test_memory_and_the_database_level_off_within_a_month(tmp_path):
    memory, database, written = live(tmp_path, days=30, slot=10)
    assert max(written) < MAX_WRITTEN
    assert max(memory[20:]) < 1.02 * max(memory[10:20])
    assert max(database[20:]) < 1.1 * max(database[10:20])
