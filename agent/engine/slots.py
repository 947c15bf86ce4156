"""What has arrived in one slot."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agent.engine.columns import Floats, Rows
from agent.engine.devices import Outage
from agent.engine.standing import COMPROMISED
from agent.monitor import Findings

NO_READING = math.inf


@dataclass(slots=True)
class Slot:
    """Devices and channels are named by their rows.

    Samples wait in plain lists, which are the cheapest thing to append to, until `drain`.
    """

    end: float
    spoke: dict[int, float] = field(default_factory=dict)
    verdicts: dict[int, int] = field(default_factory=dict)
    outages: dict[int, tuple[Outage, float]] = field(default_factory=dict)
    refused: set[int] = field(default_factory=set)
    overflowed: bool = False
    channels: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    last_values: Floats | None = None
    findings: Findings | None = None

    @property
    def is_empty(self) -> bool:
        return not (self.spoke or self.verdicts or self.outages or self.refused)

    def involves(self, device: int) -> bool:
        return any(device in c for c in (self.spoke, self.verdicts, self.outages, self.refused))

    def add_verdict(self, device: int, verdict: int) -> bool:
        """Keep the worst verdict, and say whether this one is it."""
        if verdict < self.verdicts.get(device, 0):
            return False
        self.verdicts[device] = verdict
        return True

    def pardon(self, devices: list[int]) -> None:
        """Strike out the accusations against devices that were forgiven before the slot closed."""
        accused = {d for d in devices if self.verdicts.get(d) == COMPROMISED}
        if self.findings is not None:
            judged, verdicts, flagged = self.findings
            struck = (verdicts == COMPROMISED) & np.isin(judged, devices)
            accused.update(judged[struck].tolist())
            self.findings = Findings(judged[~struck], verdicts[~struck], flagged)
        for device in accused:
            self.verdicts.pop(device, None)
            self.spoke.pop(device, None)

    def awaits_verdict(self, device: int, now: float, grace: float) -> bool:
        """Say whether a verdict that comes after the slot's end is about a reading in it."""
        spoke = self.spoke.get(device)
        return spoke is not None and (device not in self.verdicts or now - spoke <= grace)

    def drain(self, channel_count: int) -> tuple[Rows, Floats, Floats]:
        """Hand over the waiting samples, remembering only each channel's last value."""
        size = len(self.channels)
        channels = np.fromiter(self.channels, np.intp, size)
        values = np.fromiter(self.values, np.float64, size)
        times = np.fromiter(self.times, np.float64, size)
        self.channels, self.values, self.times = [], [], []
        last = np.empty(channel_count)
        last.fill(NO_READING)
        if self.last_values is not None:
            last[: len(self.last_values)] = self.last_values
        last[channels] = values
        self.last_values = last
        return channels, values, times

    def snapshot(self) -> dict[str, Any]:
        """Describe a drained slot. NaN and infinity are kept as text, which JSON can hold."""
        last = [] if self.last_values is None else self.last_values.tolist()
        return {
            "end": self.end,
            "spoke": list(self.spoke.items()),
            "verdicts": list(self.verdicts.items()),
            "outages": [(row, int(kind), time) for row, (kind, time) in self.outages.items()],
            "refused": sorted(self.refused),
            "last_values": [repr(value) for value in last],
            "findings": None if self.findings is None else [a.tolist() for a in self.findings],
        }

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "Slot":
        slot = cls(saved["end"], dict(saved["spoke"]), dict(saved["verdicts"]))
        slot.outages = {row: (Outage(kind), time) for row, kind, time in saved["outages"]}
        slot.refused = set(saved["refused"])
        if saved["last_values"]:
            slot.last_values = np.array([float(text) for text in saved["last_values"]])
        if saved["findings"] is not None:
            devices, verdicts, flagged = saved["findings"]
            slot.findings = Findings(
                np.array(devices, np.intp), np.array(verdicts, np.int8), np.array(flagged, np.intp)
            )
        return slot
