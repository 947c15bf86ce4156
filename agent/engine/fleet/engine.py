"""The engine on a central broker, whose input is the hubs' own reports.

The centre judges nothing anew, since each hub has seen its own readings. A hub's status is the
state that it last reported. An old or retained report can accuse a hub but cannot vouch for it,
because the agent that sent it may have died.
"""

from collections import Counter

import msgspec

from agent.engine.core import Engine
from agent.engine.devices.cadence import FORMATIVE_GAPS
from agent.engine.devices.device import Device
from agent.engine.devices.status import ABSENT, AWAITED, OK, UNHEARD
from agent.engine.fleet.freshness import lifetime, time_left
from agent.engine.fleet.roster import (
    INCIDENT_NOUNS,
    STATUS_OF,
    Entry,
    HubIncidents,
    HubReasons,
    HubReport,
    HubVerdictPublisher,
)
from agent.engine.fleet.site import Site
from agent.engine.groups.group import Group
from agent.engine.hub import Hub
from agent.engine.moment import Moment
from agent.engine.output.reasons import Reasons
from agent.engine.output.verdicts import VerdictPublisher
from agent.engine.reports import Publication
from agent.engine.slots import Slot
from agent.formats import Refusal
from agent.settings import MonitorMode, Profile, Settings

USUAL_SLOT = 10.0
STATUS = "status"
BRIDGE = "bridge"
TRUST = "group/all/trust"
INCIDENTS = "incidents"
LEAVES = (STATUS, BRIDGE, TRUST, INCIDENTS)

_decode_report = msgspec.json.Decoder(HubReport).decode
_decode_incidents = msgspec.json.Decoder(HubIncidents).decode


def fleet_settings(settings: Settings) -> Settings:
    """Return the settings under which the centre runs: the site's name stands in for a hub's."""
    fixed = {"monitor": MonitorMode.EXTERNAL, "profile": Profile.GUARDED, "verdict_grace": 0.0}
    return settings.model_copy(update={"hub": settings.site, **fixed})


class Centre(Hub):
    def __init__(self, settings: Settings) -> None:
        self.roster: dict[Device, Entry] = {}
        super().__init__(settings)

    def _make_reasons(self) -> Reasons:
        return HubReasons(self.roster)

    def _make_verdict_publisher(self) -> VerdictPublisher:
        threshold = self.settings.model.threshold
        return HubVerdictPublisher(self.devices, self.reasons, self.topics, threshold)

    def _make_group(self, name: str) -> Group:
        return Site(name, self.settings, self.topics, self.devices, self.reasons, self.roster)

    def close(self, slot: Slot, moment: Moment, hearing: bool) -> list[Publication]:
        if hearing:
            self.devices.mark_overdue(slot.end)
        return self.report(moment, {hub: hub.status for hub in slot.spoke})

    def _incident_publications(
        self, changed: list[Device], moment: Moment, hearing: bool
    ) -> list[Publication]:
        """Each hub tells of its own incidents."""
        return []

    def retained(self, moment: Moment) -> list[Publication]:
        return [one for one in super().retained(moment) if one.subject != "incidents"]


class FleetEngine(Engine):
    """A hub is never forgotten for its silence: only clearing its status topic retires it."""

    resettable = False
    hub: Centre

    def _make_hub(self) -> Hub:
        return Centre(self.settings)

    def subscriptions(self) -> list[str]:
        return [f"{self.settings.prefix}/+/{leaf}" for leaf in LEAVES]

    def current_id(self, stored: str) -> str | None:
        """The settings under `inputs` are about devices, not hubs."""
        return stored

    def _sweep(self, slot: Slot, moment: Moment) -> list[Publication]:
        return []

    def _receive_below_prefix(
        self, topic: str, payload: bytes, retain: bool, now: float
    ) -> list[Publication]:
        name, _, leaf = topic[len(self._own_prefix) :].partition("/")
        if name == self.settings.hub or leaf not in LEAVES:
            return []
        self.messages += 1
        if leaf == INCIDENTS:
            return self._take_incidents(name, topic, payload, now)
        if not payload:
            return self._retire(name, now) if leaf == STATUS else []
        if leaf == TRUST:
            self._take_report(name, topic, payload, retain, now)
        elif (hub := self._member(name, topic, now, create=leaf == STATUS)) is not None:
            self._take_liveness(hub, leaf, payload)
        return []

    def _member(self, name: str, topic: str, now: float, create: bool = True) -> Device | None:
        devices = self.hub.devices
        limits = self.settings.limits
        hub = devices.by_id.get(name)
        if hub is None:
            if not create:
                return None
            if len(devices) >= limits.devices or len(name) > limits.id_length:
                why = "no room under limits.devices, or the name is over limits.id_length"
                self.intake.refuse(topic, Refusal("too_many_devices", why, over_limit=True))
                return None
            hub = devices.add(name, now)
        if hub.status == UNHEARD:
            hub.status = AWAITED
            hub.cadence.gaps_seen = FORMATIVE_GAPS
            self._expect(hub, USUAL_SLOT, now)
            devices.changed[hub] = None
            for site in self.hub.groups.values():
                site.enrol(hub)
        if hub not in self.hub.roster:
            self.hub.roster[hub] = Entry()
        return hub

    def _expect(self, hub: Device, slot: float, now: float) -> None:
        hub.cadence.longest_gap = slot
        hub.deadline = now + lifetime(slot)

    def _take_report(self, name: str, topic: str, payload: bytes, retain: bool, now: float) -> None:
        if len(payload) > self.settings.limits.payload_bytes:
            why = "the report is over limits.payload_bytes"
            self.intake.refuse(topic, Refusal("too_large", why, name, over_limit=True))
            return
        try:
            report = _decode_report(payload)
        except (msgspec.MsgspecError, UnicodeError, RecursionError) as error:
            self.intake.refuse(topic, Refusal("bad_report", str(error), name))
            return
        if (hub := self._member(name, topic, now)) is None:
            return
        entry = self.hub.roster[hub]
        previous = None if entry.report is None else entry.report.time
        if report.time is not None:
            wall = self.moment(now).wall
            retain = retain or not time_left(report.time, report.slot, wall, previous)
        entry.report = report
        hub.trust = report.trust
        hub.distrusted = hub.trust <= self.settings.model.threshold
        self.hub.devices.changed[hub] = None
        # A bridge that comes back resends the last report of an agent that has died.
        if entry.offline or (retain and hub.status == ABSENT):
            return
        self._expect(hub, report.slot, now)
        if not retain:
            entry.unlinked = False
            hub.last_vote = self.intake.open.spoke[hub] = now
        if not retain or STATUS_OF[report.state] != OK:
            hub.status = STATUS_OF[report.state]

    def _take_incidents(
        self, name: str, topic: str, payload: bytes, now: float
    ) -> list[Publication]:
        try:
            listed = _decode_incidents(payload).open if payload else []
        except (msgspec.MsgspecError, UnicodeError, RecursionError) as error:
            self.intake.refuse(topic, Refusal("bad_report", str(error), name))
            return []
        # The list may be replayed before the hub's status, so one with content makes it known.
        if (hub := self._member(name, topic, now, create=bool(listed))) is None:
            return []
        entry = self.hub.roster[hub]
        before = entry.incidents
        entry.incidents = Counter(one.kind for one in listed if one.kind in INCIDENT_NOUNS)
        if entry.incidents == before or hub.announced == UNHEARD or hub.status == AWAITED:
            return []
        return [self.hub.verdicts.verdict(hub, self.moment(now))]

    def _take_liveness(self, hub: Device, leaf: str, payload: bytes) -> None:
        entry = self.hub.roster[hub]
        if leaf == STATUS:
            down = entry.offline = payload != b"online"
        else:
            down = entry.unlinked = payload == b"0"
        if down:
            self.hub.devices.mark_absent(hub)

    def _retire(self, name: str, now: float) -> list[Publication]:
        hub = self.hub.devices.by_id.get(name)
        if hub is None:
            return []
        self.hub.roster.pop(hub, None)
        self.intake.open.spoke.pop(hub, None)
        return self.hub.forget([hub], self.moment(now).wall)
