"""`python any_release.py CLOCK run …` runs whichever hubtrust is importable, on a test's clock.

CLOCK is a file with the time. Only the standard library is patched, so this fits every release.
"""

import mmap
import runpy
import sys
import time
from pathlib import Path

# It binds the real clock as it is imported, and needs that for its pings.
import paho.mqtt.client  # noqa: F401


def mapped(path):
    with path.open("r+b") as file:
        return memoryview(mmap.mmap(file.fileno(), 0)).cast("d")


if __name__ == "__main__":
    clock = mapped(Path(sys.argv.pop(1)))
    time.time = time.monotonic = lambda: clock[0]
    # So that a busy machine never looks like a frozen agent.
    time.clock_gettime = lambda _: 0.0
    time.sleep = lambda _: None
    runpy.run_module("agent", run_name="__main__")
