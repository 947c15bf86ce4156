"""Says in plain words why a device or a group stands where it does.

The words are made only when they are published, since most slots have no news.
"""

from math import inf, isnan

from agent.engine.devices.device import Device, Outage
from agent.engine.devices.status import (
    ABSENT,
    AWAITED,
    COMPROMISED,
    LEARNING,
    OK,
    UNDECIDED,
    UNHEARD,
    Status,
)
from agent.engine.reports import Cause
from agent.monitor import reasons_of
from agent.wording import HomeWording, counted, duration, printable

MAX_NAMED = 1000
# For each cause, the statuses to blame: the first kind of which there is any.
CULPRITS: dict[Cause, tuple[tuple[Status, ...], ...]] = {
    "distrusted": ((COMPROMISED,), (UNDECIDED, ABSENT, LEARNING)),
    "silent": ((ABSENT,),),
    "learning": ((LEARNING,),),
}


class Reasons:
    """`builtin` says whether the built-in monitor judges."""

    def __init__(self, builtin: bool, wording: HomeWording | None = None) -> None:
        self.wording = wording or HomeWording()
        self._builtin = builtin

    def is_learning(self, device: Device) -> bool:
        return self._builtin and device.status == LEARNING

    def of_device(self, device: Device) -> list[str]:
        status = device.status
        if status == OK:
            return []
        if status == UNHEARD:
            return ["only a last known value of unknown age; nothing fresh has arrived"]
        if status == AWAITED:
            return ["waiting for its next report"]
        if status == ABSENT:
            return [_absence(device)]
        if device.by_external:
            word = status.verdict
            return [device.external_reason or f"the external monitor judged it {word}"]
        if not self._builtin and not device.is_accused:
            return ["no monitor judged its latest report"]
        return reasons_of(device, device.last_vote) or ["waiting for its next report"]

    def culprits(self, cause: Cause, members: list[Device]) -> list[Device]:
        """Return the devices behind a group's state, least trusted first."""
        for statuses in CULPRITS.get(cause, ()):
            if found := [device for device in members if device.status in statuses]:
                return sorted(found, key=lambda d: inf if isnan(d.trust) else d.trust)[:MAX_NAMED]
        return []

    def of_group(self, cause: Cause, members: list[Device], census: list[int]) -> str:
        """Explain a group's present state; `census` counts its devices by status."""
        total = counted(len(members), "device")
        if cause == "trusted":
            return f"{census[OK]:,} of {total} judged ok"
        if not members:
            return "no device is reporting"
        if cause == "waiting":
            if census[LEARNING] and not self._builtin:
                return (
                    f"no monitor has judged the latest reports of {census[LEARNING]:,} of {total}"
                )
            return f"waiting for more reports from {total}"
        if cause == "learning":
            return f"the monitor is still learning {census[LEARNING]:,} of {total}"
        culprits = self.culprits(cause, members)
        if not culprits:
            return "too many inputs were bad"
        names = self.wording.names([device.id for device in culprits])
        if cause == "silent":
            return f"{census[ABSENT]:,} of {total} overdue or offline and silent: {names}"
        example = printable("; ".join(self.of_device(culprits[0])[:2]))
        count = census[COMPROMISED] or len(members) - census[OK]
        word = "compromised" if census[COMPROMISED] else "undecided"
        detail = (
            example if len(culprits) == 1 else f"{self.wording.name(culprits[0].id)}: {example}"
        )
        return f"{count:,} of {total} {word}: {names} ({detail})"


def _absence(device: Device) -> str:
    if device.outage is Outage.GATEWAY:
        return f"its gateway {printable(device.gateway)} is offline"
    if device.outage:
        return "it is offline"
    if not device.cadence.gaps_seen:
        return "overdue: it reported once and then fell silent"
    return f"overdue: it usually reports within {duration(device.cadence.longest_gap)}"
