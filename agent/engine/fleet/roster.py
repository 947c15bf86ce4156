"""What each hub last said, and what follows for its status.

Only the fields that the centre needs are read, so that hubs of other releases can report to it.
Each is checked, since one broken hub must not spoil the site's sums.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import Annotated, Literal

import msgspec

from agent.engine.devices.device import Device
from agent.engine.devices.status import ABSENT, COMPROMISED, OK, UNDECIDED, Status
from agent.engine.moment import Moment
from agent.engine.output.reasons import Reasons
from agent.engine.output.verdicts import VerdictPublisher
from agent.engine.reports import Publication, State
from agent.wording import counted, duration, printable

HubState = Literal["usable", "unusable", "unknown", "silent"]
STATUS_OF: dict[State, Status] = {"usable": OK, "unusable": COMPROMISED, "unknown": UNDECIDED}
INCIDENT_NOUNS = {
    "faulty": "faulty sensor",
    "silent": "silent sensor",
    "battery": "battery warning",
    "unusual": "unusual reading",
}
Count = Annotated[int, msgspec.Meta(ge=0, le=10**9)]


class HubCounts(msgspec.Struct, gc=False):
    ok: Count
    compromised: Count
    undecided: Count


class HubReport(msgspec.Struct, gc=False):
    """The part of a trust report that the centre reads."""

    state: State
    trust: Annotated[float, msgspec.Meta(ge=-1, le=1)]
    counts: HubCounts
    reason: str = ""
    time: float | None = None
    slot: Annotated[float, msgspec.Meta(gt=0, le=86_400)] = 10.0
    recovery_seconds: Annotated[float, msgspec.Meta(ge=0)] | None = None


class HubIncident(msgspec.Struct, gc=False):
    kind: str


class HubIncidents(msgspec.Struct):
    """The part of a hub's list of incidents that the centre reads."""

    open: list[HubIncident]


@dataclass(slots=True)
class Entry:
    """`incidents` counts the hub's open ones by kind."""

    report: HubReport | None = None
    incidents: Counter[str] = field(default_factory=Counter)
    offline: bool = False
    unlinked: bool = False


def hub_state(status: Status) -> HubState:
    if status == ABSENT:
        return "silent"
    return "usable" if status == OK else "unusable" if status == COMPROMISED else "unknown"


def _in_words(incidents: Counter[str]) -> list[str]:
    return [
        counted(incidents[kind], noun) for kind, noun in INCIDENT_NOUNS.items() if incidents[kind]
    ]


class HubReasons(Reasons):
    def __init__(self, roster: dict[Device, Entry]) -> None:
        super().__init__(builtin=False)
        self._roster = roster

    def of_device(self, device: Device) -> list[str]:
        entry = self._roster.get(device, Entry())
        incidents = [] if device.is_absent else _in_words(entry.incidents)
        return self._of_status(device, entry) + incidents

    def _of_status(self, device: Device, entry: Entry) -> list[str]:
        status = device.status
        report = entry.report
        if status == OK:
            return []
        if status == ABSENT:
            last = [] if report is None else [f"it was {report.state} when last heard"]
            return [self._silence(device, entry), *last]
        if report is None or status not in (COMPROMISED, UNDECIDED):
            return ["waiting for its next report"]
        return [printable(report.reason, 500) or f"it is {report.state}"]

    def _silence(self, device: Device, entry: Entry) -> str:
        if entry.unlinked:
            return "its bridge is down"
        if entry.offline:
            return "its agent is offline"
        return f"no report, though one is due every {duration(device.cadence.longest_gap)}"


class HubVerdictPublisher(VerdictPublisher):
    """A hub's message is a device's, with `state` added."""

    def _word(self, status: Status) -> str:
        return hub_state(status)

    def verdict(self, device: Device, moment: Moment) -> Publication:
        publication = super().verdict(device, moment)
        publication.payload["state"] = hub_state(device.status)
        return publication
