"""The monitor without the engine: its cost, and its false verdicts in invented homes.

python -m tests.benchmarks.monitor_alone
"""

import time
from collections import Counter

import numpy as np

from agent.monitor import Checks, Monitor
from agent.vocabulary import Field
from tests.monitor.homes import STYLES, home, with_cache, with_outages
from tests.monitor.hub import DAY, Hub

LEVELS = {"temperature": 20, "humidity": 50, "pressure": 1000, "power": 100}


def slot_cost(devices, slot, slots=400):
    """Return the mean CPU seconds of a slot in which every device sends four fields."""
    monitor, rng, count = Monitor(Checks()), np.random.default_rng(0), 4 * devices
    for channel, name in enumerate([*LEVELS] * devices):
        monitor.add_channel(channel, channel // 4, "device", Field(name, name))
    levels, channels, spent = np.tile([*LEVELS.values()], devices), np.arange(count), 0.0
    for number in range(slots):
        values = (levels + rng.normal(0, 0.05, count)).round(2)
        times = np.full(count, float(number * slot))
        start = time.thread_time()
        monitor.observe(channels, values, times)
        monitor.judge((number + 1) * slot)
        spent += time.thread_time() - start
    return spent / slots


def false_share(style, seeds=range(200, 203), days=45):
    counts = Counter()
    for seed in seeds:
        series, hub = with_outages(home(seed, style, days), seed), Hub()
        for verdicts in hub.play(with_cache(series) if style == "zigbee" else series):
            if hub.now > 2 * DAY:
                counts.update(verdicts.values())
    return counts["compromised"] / counts.total()


if __name__ == "__main__":
    for devices in (5, 1000, 10_000):
        for slot in (10, 600):
            print(
                f"{devices:6} devices, {slot:3} s slots: {1000 * slot_cost(devices, slot):.2f} ms"
            )
    for style in STYLES:
        print(f"{style:10} compromised {false_share(style):.2%}")
