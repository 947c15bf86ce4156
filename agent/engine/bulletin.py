"""Decides what to publish about single devices."""

import numpy as np

from agent.engine.devices import Devices
from agent.engine.reasons import Reasons
from agent.engine.reports import DeviceReport, DeviceTrust, Publication
from agent.engine.standing import AWAITED, LEARNING, UNHEARD, verdict_word
from agent.engine.topics import Topics

# A device's trust topic is refreshed when it has moved this far, or has crossed the threshold.
TRUST_STEP = 0.25


class Bulletin:
    """`unsaved` holds the rows whose distrust has begun or ended since the last save."""

    def __init__(
        self, devices: Devices, reasons: Reasons, topics: Topics, threshold: float
    ) -> None:
        self.unsaved: set[int] = set()
        self._devices = devices
        self._reasons = reasons
        self._topics = topics
        self._threshold = threshold
        self._looked_at = b""

    def news(self, wall: float) -> list[Publication]:
        moved, crossed = self._moved_trust()
        changed = dict.fromkeys([*self._changed_verdicts(), *crossed])
        verdicts = [self.verdict(row, wall) for row in changed]
        return verdicts + [self._trust(row, wall) for row in moved]

    def _changed_verdicts(self) -> list[int]:
        devices, rows = self._devices, []
        for row in (devices.standing != devices.announced).nonzero()[0].tolist():
            standing, before = int(devices.standing[row]), int(devices.announced[row])
            if standing == AWAITED:
                continue
            devices.announced[row] = standing
            if before == UNHEARD or self._word(standing) != self._word(before):
                rows.append(row)
        return rows

    def _moved_trust(self) -> tuple[list[int], list[int]]:
        """Return the rows whose trust is news, and those of them that crossed the threshold."""
        trust, told = self._devices.trust, self._devices.announced_trust
        looked_at, self._looked_at = self._looked_at, trust.tobytes()
        if looked_at == self._looked_at:
            return [], []
        distrusted = trust <= self._threshold
        crossed = distrusted != (told <= self._threshold)
        moved = crossed | ((trust == trust) & ~(np.abs(trust - told) < TRUST_STEP))
        self.unsaved.update((crossed | (moved & distrusted)).nonzero()[0].tolist())
        told[moved] = trust[moved]
        return moved.nonzero()[0].tolist(), (crossed & (trust == trust)).nonzero()[0].tolist()

    def _word(self, standing: int) -> str:
        """Return the word whose change is news."""
        return "learning" if standing == LEARNING else verdict_word(standing)

    def verdict(self, row: int, wall: float) -> Publication:
        device = self._devices.name(row)
        report: DeviceReport = {
            "time": wall,
            "device": device,
            "verdict": verdict_word(int(self._devices.standing[row])),
            "reasons": self._reasons.of_device(row),
            "trust": self._devices.shown_trust(row),
        }
        return Publication("device", device, self._topics.device(device), report, wall)

    def _trust(self, row: int, wall: float) -> Publication:
        device = self._devices.name(row)
        report: DeviceTrust = {
            "time": wall,
            "device": device,
            "trust": self._devices.shown_trust(row),
        }
        return Publication("device_trust", device, self._topics.device_trust(device), report, wall)

    def retained(self, wall: float) -> list[Publication]:
        devices = self._devices
        kept = []
        for row in np.flatnonzero(devices.announced != UNHEARD).tolist():
            verdict = self.verdict(row, wall)
            if devices.standing[row] == AWAITED:
                verdict.payload["verdict"] = verdict_word(int(devices.announced[row]))
            kept.append(verdict)
            if not np.isnan(devices.announced_trust[row]):
                kept.append(self._trust(row, wall))
        return kept

    def farewell(self, row: int, wall: float) -> list[Publication]:
        """Clear the retained topics of a device that is about to be forgotten."""
        self.unsaved.discard(row)
        if self._devices.announced[row] == UNHEARD:
            return []
        device = self._devices.name(row)
        return [
            Publication("device", device, self._topics.device(device), None, wall),
            Publication("device_trust", device, self._topics.device_trust(device), None, wall),
        ]
