"""Prints what the week of readings costs: `python -m tests.service.readings.measure`."""

import json
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import psutil

from agent.engine import Engine
from agent.service.readings import ReadingLog
from agent.service.readings.log import FILE_NAME
from agent.settings import Settings
from devices_sim.home import Home, as_reported

DAY = 86_400


def slots(devices, seconds, every):
    """Yield a new engine, and then what it publishes for each round of reports."""
    home, engine = Home(devices, np.random.default_rng(0)), Engine(Settings(slot=every), 0)
    yield engine
    for now in range(1, seconds, every):
        for device, readings in zip(home.devices, home.read(now), strict=True):
            payload = json.dumps(as_reported(readings)).encode()
            engine.receive(f"devices/{device.name}/data", payload, False, now)
        yield engine.advance(now + every + 1.5)


def disk(folder, days=10):
    rounds, written = slots(100, days * DAY, 600), []
    log = ReadingLog(next(rounds), folder)
    for count, publications in enumerate(rounds, 1):
        log.observe(publications)
        if count % 144 == 0:
            written.append(psutil.Process().io_counters().write_bytes)
    print(f"100 devices, day {days}: {(written[-1] - written[-2]) / 1e6:.2f} MB written")
    print(f"  the file: {(folder / FILE_NAME).stat().st_size / 1e6:.1f} MB")
    began = time.process_time()
    points = log.series("living-climate-1", None, (0, days * DAY), {})["points"]
    print(f"  reading {len(points)} points: {1000 * (time.process_time() - began):.0f} ms")


def processor(folder):
    rounds, spent = slots(100, 3700, 10), 0.0
    log = ReadingLog(engine := next(rounds), folder)
    for publications in rounds:
        began = time.process_time()
        log.observe(publications)
        spent += time.process_time() - began
    print(f"100 devices, every 10 s: {1e6 * spent / engine.messages:.2f} µs a message")


def memory(folder):
    engine, *rounds = slots(1000, 3 * 3600, 600)
    tracemalloc.start()
    log = ReadingLog(engine, folder)
    for publications in rounds:
        log.observe(publications)
    held, peak = (size / 1e6 for size in tracemalloc.get_traced_memory())
    print(f"1,000 devices: {held:.1f} MB held, {peak:.1f} MB while writing")


if __name__ == "__main__":
    for measure in (disk, processor, memory):
        # Not under /tmp, which may be in memory and then counts no writes.
        with tempfile.TemporaryDirectory(dir=".") as scratch:
            measure(Path(scratch))
