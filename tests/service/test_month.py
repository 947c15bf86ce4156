"""A month in the life of the real agent on a real broker, with its clock sped up."""

import itertools
import json
import math
import random
import time
from pathlib import Path

import pytest

from agent.settings import Settings
from tests.benchmarks.rig import megabytes
from tests.broker import Listener
from tests.running import ALERT, RunningAgent

DAY, REPORT_GAP, DEVICES = 86_400, 600, 100
SPEED = 8640

pytestmark = pytest.mark.skipif(not Path("/proc/self/io").exists(), reason="needs Linux's /proc")


def bytes_written(pid):
    """Count whole pages where the disk reports them, and else what was handed to write()."""
    gauges = dict(line.split(": ") for line in Path(f"/proc/{pid}/io").read_text().splitlines())
    return max(int(gauges["write_bytes"]), int(gauges["wchar"]))


def live_a_day(listener, day, rng):
    """Every device reports every ten minutes, and every third day has an hour of attack."""
    began = time.monotonic()
    for step in range(DAY // REPORT_GAP):
        time.sleep(max(0.0, began + step * REPORT_GAP / SPEED - time.monotonic()))
        sun = math.sin(step * REPORT_GAP * 2 * math.pi / DAY)
        for index in range(DEVICES):
            warmth = 20 + index / 50 + sun + rng.gauss(0, 0.05)
            values = {"temperature": round(warmth, 2), "humidity": round(90 - 2 * warmth, 1)}
            values |= {"pressure": round(1010 + sun + rng.gauss(0, 0.1), 1)}
            values |= {"co2": round(600 + 50 * sun + rng.gauss(0, 5))}
            if day % 3 == 1 and 60 <= step < 66 and index < 40:
                values["temperature"] = -127
            listener.client.publish(f"devices/d{index}/data", json.dumps(values))


@pytest.mark.parametrize("days", [2, pytest.param(30, marks=pytest.mark.full)])
def test_memory_and_the_database_level_off_and_little_is_written(broker, tmp_path, days):
    # The save interval is in real seconds, so its default is scaled too.
    interval = Settings().save_interval / SPEED
    env = {"HUBTRUST_TIME_SCALE": str(SPEED), "HUBTRUST_SAVE_INTERVAL": str(interval)}
    rng, memory, size, written = random.Random(0), [], [], [0]
    with (
        Listener(broker.port, ALERT) as listener,
        RunningAgent(
            broker.url, tmp_path, "--slot", 10 if days > 2 else 60, env=env, web=True
        ) as agent,
    ):
        written[0] = bytes_written(agent.process.pid)
        for day in range(days):
            live_a_day(listener, day, rng)
            memory.append(megabytes(agent.process.pid, "VmRSS"))
            size.append((agent.state_dir / "state.db").stat().st_size / 1e6)
            written.append(bytes_written(agent.process.pid))
        causes = [alert["cause"] for alert in listener.payloads(ALERT)]
    daily = [(after - before) / 1e6 for before, after in itertools.pairwise(written)]
    for name, series in (("memory", memory), ("database", size), ("written", daily)):
        print(f"{name}, MB by day:", *(f"{figure:.2f}" for figure in series))
    assert "distrusted" in causes
    assert max(daily) < 15
    if days >= 30:
        assert max(memory[20:]) < 1.02 * max(memory[10:20])
        assert max(size[20:]) < 1.1 * max(size[10:20])
