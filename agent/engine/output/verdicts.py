"""Publishes each device's verdict and trust, when they are news.

Trust moves with every vote, so it is sent in steps. Distrust is saved before it is told, so that a
crash cannot take it back.
"""

from math import isnan

from agent.engine.devices.device import Device
from agent.engine.devices.registry import Devices
from agent.engine.devices.status import AWAITED, LEARNING, UNHEARD, Status
from agent.engine.moment import Moment
from agent.engine.output.reasons import Reasons
from agent.engine.reports import DeviceReport, DeviceTrust, Publication
from agent.engine.topics import Topics

# A device's trust topic is refreshed when it has moved this far, or has crossed the threshold.
TRUST_STEP = 0.25


class VerdictPublisher:
    """`unsaved` holds the devices whose distrust has begun, deepened or ended since a save."""

    def __init__(
        self, devices: Devices, reasons: Reasons, topics: Topics, threshold: float
    ) -> None:
        self.unsaved: dict[Device, None] = {}
        self._devices = devices
        self._reasons = reasons
        self._topics = topics
        self._threshold = threshold

    def publications(self, changed: list[Device], moment: Moment) -> list[Publication]:
        verdicts, trusts = [], []
        for device in changed:
            is_news = device.status != device.announced and self._announce_status(device)
            if device.trust != device.announced_trust:
                moved, crossed = self._announce_trust(device)
                is_news = is_news or crossed
                if moved:
                    trusts.append(self._trust(device, moment.wall))
            if is_news:
                verdicts.append(self.verdict(device, moment))
        return verdicts + trusts

    def _announce_status(self, device: Device) -> bool:
        if device.status == AWAITED:
            return False
        before = device.announced
        device.announced = device.status
        return before == UNHEARD or self._word(device.status) != self._word(before)

    def _announce_trust(self, device: Device) -> tuple[bool, bool]:
        """Say whether the trust is news, and whether it has crossed the threshold."""
        trust = device.trust
        told = device.announced_trust
        distrusted = trust <= self._threshold
        is_known = not isnan(trust)
        crossed = distrusted != (told <= self._threshold)
        moved = crossed or (is_known and not abs(trust - told) < TRUST_STEP)
        if crossed or (moved and distrusted):
            self.unsaved[device] = None
        if moved:
            device.announced_trust = trust
        return moved, crossed and is_known

    def _word(self, status: Status) -> str:
        """Return the word whose change is news."""
        return "learning" if status == LEARNING else status.verdict

    def verdict(self, device: Device, moment: Moment) -> Publication:
        report: DeviceReport = {
            "time": moment.wall,
            "device": device.id,
            "verdict": device.status.verdict,
            "reasons": self._reasons.of_device(device),
            "trust": self._devices.shown_trust(device),
        }
        if self._reasons.is_learning(device):
            report["learning"] = True
        return Publication("device", device.id, self._topics.device(device.id), report, moment.wall)

    def _trust(self, device: Device, wall: float) -> Publication:
        trust = self._devices.shown_trust(device)
        report: DeviceTrust = {"time": wall, "device": device.id, "trust": trust}
        topic = self._topics.device_trust(device.id)
        return Publication("device_trust", device.id, topic, report, wall)

    def retained(self, moment: Moment) -> list[Publication]:
        kept = []
        for device in self._devices:
            if device.announced == UNHEARD:
                continue
            verdict = self.verdict(device, moment)
            if device.status == AWAITED:
                verdict.payload["verdict"] = device.announced.verdict
            kept.append(verdict)
            if not isnan(device.announced_trust):
                kept.append(self._trust(device, moment.wall))
        return kept

    def clear(self, device: Device, wall: float) -> list[Publication]:
        """Clear the retained topics of a device that is about to be forgotten or renamed."""
        self.unsaved.pop(device, None)
        if device.announced == UNHEARD:
            return []
        name, topics = device.id, self._topics
        return [
            Publication("device", name, topics.device(name), None, wall),
            Publication("device_trust", name, topics.device_trust(name), None, wall),
        ]
