"""The engine's clock: monotonic, and standing still while the agent does not run."""

import math
import time
from pathlib import Path
from typing import TypedDict

BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class Bookmark(TypedDict):
    """A moment that can be compared with a later one of the same boot, without the wall clock."""

    boot: str | None
    uptime: float


class Clock:
    """Starts at the epoch time, so that slots end on round times."""

    def __init__(self, scale: float = 1.0) -> None:
        self.scale = scale
        self.origin = time.time() - time.monotonic() * scale
        self._offset = time.time() - self.now()

    def now(self) -> float:
        return self.origin + time.monotonic() * self.scale

    def real_seconds_until(self, moment: float) -> float:
        return max(0.0, (moment - self.now()) / self.scale)

    def rewind_to(self, moment: float) -> None:
        """Carry on from `moment`, as if no time had passed while the agent was away."""
        self.origin -= self.now() - moment
        self._offset = time.time() - self.now()

    def wall_offset(self) -> float:
        """Return what turns this clock's time into epoch time. It follows steps, not jitter."""
        offset = time.time() - self.now()
        if self.scale == 1 and abs(offset - self._offset) > 0.05:
            self._offset = offset
        return self._offset if abs(self._offset) > 0.001 else 0.0


def bookmark() -> Bookmark:
    try:
        boot = BOOT_ID.read_text().strip()
    except OSError:
        boot = None
    return {"boot": boot, "uptime": uptime()}


def uptime() -> float:
    """Return the seconds since boot, including any spent suspended."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def seconds_since(earlier: Bookmark) -> float:
    """Return the time since a bookmark, or infinity if the machine has restarted meanwhile."""
    now = bookmark()
    same_boot = now["boot"] is not None and now["boot"] == earlier["boot"]
    elapsed = now["uptime"] - earlier["uptime"]
    return elapsed if same_boot and elapsed >= 0 else math.inf
