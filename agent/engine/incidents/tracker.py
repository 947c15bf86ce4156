"""Incidents: one message when a device needs somebody's attention, and one when that is over.

A trouble must last before it opens an incident, and calm must last before it closes one. So a
glitch opens none, and flapping keeps one open. `conditions` says what a trouble is; this module
keeps the list and tells of its changes.
"""

from collections import deque
from dataclasses import asdict, dataclass, field
from typing import Any, get_args

from agent.engine.devices.device import Device
from agent.engine.devices.registry import Devices
from agent.engine.incidents import conditions
from agent.engine.moment import Moment
from agent.engine.output.reasons import Reasons
from agent.engine.reports import (
    IncidentKind,
    IncidentList,
    IncidentOutcome,
    IncidentReport,
    Publication,
)
from agent.engine.topics import Topics, incident_id
from agent.monitor.interface import assess, describe_unusual
from agent.wording import printable

MAX_CLOSED = 300
# The list names so many, to keep its message small. `count` is always whole.
MAX_LISTED = 100
# What a silent incident is filed under when the devices have no gateway in common.
NO_GATEWAY = "all devices"
# A trouble that comes back within this time of its incident's end is flapping.
RELAPSE_SECONDS = 86_400.0

CLOSING_WORDS: dict[IncidentOutcome, str] = {
    "recovered": "It is back to normal.",
    "accepted": "Somebody accepted it.",
    "adopted": "Its new level has lasted and behaves well, so it is now taken as true.",
    "removed": "The device is no longer watched.",
}
# An `unusual` incident is also removed when a `faulty` one takes its place.
SUPERSEDED_WORDS = "It has turned out to be a fault."
KINDS: tuple[IncidentKind, ...] = get_args(IncidentKind)
Key = tuple[str, IncidentKind]


@dataclass(slots=True)
class Incident:
    """`report` is the opening message. Times are on the engine's clock."""

    report: IncidentReport
    opened: float
    troubled: float  # when the trouble last showed
    calm_needed: float
    members: list[str] = field(default_factory=list)  # of a bridge


class Incidents:
    """`closed` holds the closing messages, oldest first. `unsaved` says that there is news."""

    def __init__(self, devices: Devices, reasons: Reasons, topics: Topics, slot: float) -> None:
        self.open: dict[Key, Incident] = {}
        self.closed: deque[IncidentReport] = deque(maxlen=MAX_CLOSED)
        self.unsaved = False
        self._devices = devices
        self._reasons = reasons
        self._topics = topics
        self._slot = slot
        self._settled: list[tuple[Incident, IncidentOutcome]] = []
        self._events: list[IncidentReport] = []
        self._is_list_news = True

    def publications(
        self, changed: list[Device], moment: Moment, hearing: bool
    ) -> list[Publication]:
        settled, self._settled = self._settled, []
        for incident, outcome in settled:
            self._tell_closed(incident, outcome, moment.wall)
        if changed and self.open:
            self._review_bridges(moment)
        named = {name for name, _ in self.open}
        for device in changed if hearing else ():
            if device.id in named or conditions.may_be_troubled(device):
                self._review(device, moment)
        if not (self._events or self._is_list_news):
            return []
        events = self._events
        self._events = []
        self._is_list_news = False
        self.unsaved |= bool(events)
        topic = self._topics.incident
        wall = moment.wall
        told = [Publication("incident", e["device"], topic, e, wall, False, qos=1) for e in events]
        return told + self.retained(wall)

    def _review(self, device: Device, moment: Moment) -> None:
        now = moment.end
        self._review_unusual(device, moment)
        self._review_fault(device, moment)

        if (incident := self.open.get((device.id, "silent"))) is not None and not incident.members:
            self._follow(incident, device.is_absent, device.last_vote > incident.troubled, moment)
        elif conditions.is_silent(device, now, self._slot):
            self._open_silent(device, moment)

        battery = device.battery
        if (incident := self.open.get((device.id, "battery"))) is not None:
            self._follow(incident, not battery.is_good, True, moment)
        elif battery.is_low(now) and not battery.accepted:
            reason = conditions.describe_battery(device, self._reasons.wording)
            self._open(device.id, "battery", battery.first_low, reason, moment)

    def _review_fault(self, device: Device, moment: Moment) -> None:
        broken = conditions.broken_fields(device)
        if (incident := self.open.get((device.id, "faulty"))) is not None:
            troubled = device.is_accused or bool(broken)
            self._follow(incident, troubled, conditions.is_restored(device), moment)
        elif broken or conditions.is_faulty(device):
            reasons = [reason for channel in broken for reason in assess(channel).reasons]
            if device.is_accused:
                reasons = self._reasons.of_device(device)
            reason = conditions.describe_fault(device, reasons, self._reasons.wording)
            since = conditions.faulty_since(device, broken)
            self._open(device.id, "faulty", since, reason, moment, conditions.is_urgent(device))

    def _review_unusual(self, device: Device, moment: Moment) -> None:
        """One incident tells of a room, however many of its sensors show the change."""
        current = [c for c in device.channels if not c.has_lapsed(device.last_vote)]
        findings = [(c, unusual) for c in current if (unusual := describe_unusual(c))]
        if (incident := self.open.get((device.id, "unusual"))) is not None:
            if not findings and (conditions.is_faulty(device) or conditions.broken_fields(device)):
                del self.open[device.id, "unusual"]
                self._tell_closed(incident, "removed", moment.wall, SUPERSEDED_WORDS)
            else:
                self._follow(incident, bool(findings), True, moment)
            return
        if not findings or device.is_accused:
            return
        channel, unusual = max(findings, key=lambda finding: finding[1].is_urgent)
        if any((other, "unusual") in self.open for other in unusual.companions):
            return
        subject = self._reasons.wording.name(device.id)
        if channel.field.name != "temperature":
            subject += f": {printable(channel.field.name)}"
        reason = f"{subject} {unusual.finding}. {unusual.advice}".rstrip()
        since = moment.end - unusual.seconds
        incident = self._open(device.id, "unusual", since, reason, moment, unusual.is_urgent)
        if unusual.companions:
            incident.report["devices"] = [device.id, *unusual.companions][:MAX_LISTED]

    def sharing_unusual(self, device: Device) -> list[Device]:
        """Return the other devices that an `unusual` incident names beside this one."""
        lists = [i.report.get("devices", []) for i in self.open.values() if not i.members]
        names = {name for names in lists if device.id in names for name in names} - {device.id}
        return list(filter(None, map(self._devices.by_id.get, sorted(names))))

    def _follow(self, incident: Incident, troubled: bool, restored: bool, moment: Moment) -> None:
        """Close an incident after enough calm. A relapse asks for twice the calm it ended."""
        calm = moment.end - incident.troubled
        if troubled:
            needed = min(conditions.RELAPSE_FACTOR * calm, conditions.LONGEST_CALM)
            incident.troubled = moment.end
            incident.calm_needed = max(incident.calm_needed, needed)
        elif restored and calm >= incident.calm_needed:
            del self.open[incident.report["device"], incident.report["kind"]]
            self._tell_closed(incident, "recovered", moment.wall)

    def _open_silent(self, device: Device, moment: Moment) -> None:
        bridge = self.open.get((device.gateway or NO_GATEWAY, "silent"))
        if bridge is not None and device.id in bridge.members:
            return
        cohort = conditions.silent_with(device, self._devices)
        if cohort is None:
            return
        if len(cohort) == 1 or bridge is not None:
            reason = conditions.describe_silence(device, moment.end, self._reasons.wording)
            urgent = conditions.is_urgent(device)
            self._open(device.id, "silent", device.last_seen, reason, moment, urgent)
            return
        since = max(member.last_seen for member in cohort)
        reason = conditions.describe_bridge(
            device, cohort, moment.end - since, self._reasons.wording
        )
        urgent = any(map(conditions.is_urgent, cohort))
        incident = self._open(device.gateway or NO_GATEWAY, "silent", since, reason, moment, urgent)
        incident.members = [member.id for member in cohort]
        incident.report["devices"] = incident.members[:MAX_LISTED]

    def _review_bridges(self, moment: Moment) -> None:
        for key, incident in [item for item in self.open.items() if item[1].members]:
            members = [d for name in incident.members if (d := self._devices.by_id.get(name))]
            if not members:
                self._tell_closed(self.open.pop(key), "removed", moment.wall)
                continue
            is_back = conditions.is_bridge_back(members, incident.opened)
            self._follow(incident, not is_back, True, moment)
            if key not in self.open:
                for member in members:
                    member.silence_from = max(member.silence_from, incident.troubled)

    def _open(
        self,
        name: str,
        kind: IncidentKind,
        since: float,
        reason: str,
        moment: Moment,
        urgent: bool = False,
    ) -> Incident:
        wall = moment.wall
        report: IncidentReport = {
            "time": wall,
            "id": incident_id(kind, name, wall),
            "device": name,
            "event": "opened",
            "kind": kind,
            "since": round(wall - (moment.end - since), 3),
            "reason": reason,
        }
        if label := self._reasons.wording.labels.get(name):
            report["name"] = label
        if urgent:
            report["urgent"] = True
        relapses = sum(
            (c["device"], c["kind"], c.get("outcome")) == (name, kind, "recovered")
            and wall - c["time"] < RELAPSE_SECONDS
            for c in self.closed
        )
        calm = conditions.calm_needed(kind, relapses)
        incident = self.open[name, kind] = Incident(report, moment.end, moment.end, calm)
        self._events.append(report)
        return incident

    def _tell_closed(
        self, incident: Incident, outcome: IncidentOutcome, wall: float, words: str = ""
    ) -> None:
        report = incident.report.copy()
        report["time"] = wall
        report["event"] = "closed"
        report["outcome"] = outcome
        report["opening_reason"] = report["reason"]
        report["reason"] = f"{words or CLOSING_WORDS[outcome]} Before: {report['reason']}"
        self.closed.append(report)
        self._events.append(report)

    def settle(
        self, device: Device, outcome: IncidentOutcome, kinds: tuple[IncidentKind, ...] = KINDS
    ) -> None:
        """End a device's incidents for a cause other than its own recovery."""
        for kind in kinds:
            if (incident := self.open.pop((device.id, kind), None)) is not None:
                self._settled.append((incident, outcome))
                device.battery.accepted |= kind == "battery"

    def accept_bridge(self, name: str) -> bool:
        """End a bridge's incident, if there is one. Its devices raise none until they speak."""
        incident = self.open.get((name, "silent"))
        if incident is None or not incident.members:
            return False
        for member in filter(None, map(self._devices.by_id.get, incident.members)):
            member.silence_accepted = member.is_absent
        self._settled.append((self.open.pop((name, "silent")), "accepted"))
        return True

    def rename(self, old: str, new: str) -> None:
        for index, report in enumerate(list(self.closed)):
            if report["device"] == old:
                self.closed[index] = {**report, "device": new}
                self.unsaved = True
        for (name, kind), incident in list(self.open.items()):
            incident.members = [new if member == old else member for member in incident.members]
            if old in (listed := incident.report.get("devices", [])):
                incident.report["devices"] = [new if each == old else each for each in listed]
            if name == old:
                incident.report = {**incident.report, "device": new}
                self.open[new, kind] = self.open.pop((name, kind))
                self._is_list_news = self.unsaved = True

    def reports(self) -> list[IncidentReport]:
        return [incident.report for incident in self.open.values()]

    def retained(self, wall: float) -> list[Publication]:
        listed = self.reports()[:MAX_LISTED]
        report: IncidentList = {"time": wall, "count": len(self.open), "open": listed}
        return [Publication("incidents", "", self._topics.incidents, report, wall)]

    def snapshot(self) -> dict[str, Any]:
        return {
            "open": [asdict(incident) for incident in self.open.values()],
            "settled": [[asdict(incident), outcome] for incident, outcome in self._settled],
            "closed": list(self.closed),
        }

    def restore(self, saved: dict[str, Any], now: float) -> None:
        """Take up a snapshot, which after a crash may be later than `now`."""
        self.closed.extend(saved["closed"])
        for entry in saved["open"]:
            self.open[entry["report"]["device"], entry["report"]["kind"]] = _restored(entry, now)
        self._settled = [(_restored(entry, now), outcome) for entry, outcome in saved["settled"]]
        self._is_list_news = False


def _restored(entry: dict[str, Any], now: float) -> Incident:
    opened, troubled = min(entry["opened"], now), min(entry["troubled"], now)
    return Incident(entry["report"], opened, troubled, entry["calm_needed"], entry["members"])
