"""The monitor: samples in, one verdict for each device out. So far it checks ranges only."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.monitor.options import Checks
from agent.vocabulary import Field, Verdict

LEARNING = 4
LIMITS = {"temperature": (-60.0, 150.0), "humidity": (0.0, 100.0)}


class Findings(NamedTuple):
    """A slot's verdicts, one for each of `devices`, and the channels that were found bad."""

    devices: NDArray[np.intp]
    verdicts: NDArray[np.int8]
    flagged: NDArray[np.intp]


class Monitor:
    def __init__(self, checks: Checks) -> None:
        self._checks = checks
        self._channels: dict[int, tuple[int, str, float, float]] = {}
        self._seen: set[int] = set()
        self._bad: dict[int, str] = {}
        self._reasons: dict[int, list[str]] = {}

    def add_channel(self, channel: int, device: int, device_id: str, field: Field) -> None:
        span = self._checks.range_for(device_id, field.name, field.quantity)
        low, high = span or LIMITS.get(field.quantity, (-math.inf, math.inf))
        self._channels[channel] = (device, field.name, low, high)

    def drop_device(self, device: int) -> None:
        self._channels = {c: entry for c, entry in self._channels.items() if entry[0] != device}
        self._bad = {c: text for c, text in self._bad.items() if c in self._channels}
        self._seen.discard(device)
        self.forgive(device)

    def forgive(self, device: int) -> None:
        self._reasons.pop(device, None)

    def observe(
        self, channels: NDArray[np.intp], values: NDArray[np.float64], times: NDArray[np.float64]
    ) -> None:
        for channel, value in zip(channels.tolist(), values.tolist(), strict=True):
            device, name, low, high = self._channels[channel]
            self._seen.add(device)
            if value < low or value > high:
                self._bad[channel] = f"{name} {value:g} is outside {low:g} to {high:g}"

    def judge(self, now: float) -> Findings:
        devices = sorted(self._seen)
        self._reasons.update({device: [] for device in devices})
        for channel, text in self._bad.items():
            self._reasons[self._channels[channel][0]].append(text)
        verdicts = [Verdict.COMPROMISED if self._reasons[d] else Verdict.OK for d in devices]
        flagged = np.array(list(self._bad), np.intp)
        self._seen, self._bad = set(), {}
        return Findings(np.array(devices, np.intp), np.array(verdicts, np.int8), flagged)

    def reasons(self, device: int) -> list[str]:
        return self._reasons.get(device, [])

    def interrupt(self, seconds: float) -> None:
        """Range checks do not depend on time."""

    def snapshot(self) -> dict[str, NDArray[Any]]:
        return {}

    def restore(self, saved: Mapping[str, NDArray[Any]]) -> None:
        """Range checks keep no state."""
