"""The engine on a central broker, whose input is the hubs' own reports."""

import msgspec
import numpy as np

from agent.engine.bulletin import Bulletin
from agent.engine.cadence import FORMATIVE_GAPS
from agent.engine.core import Engine
from agent.engine.fleet.freshness import lifetime, time_left
from agent.engine.fleet.roster import STANDING_OF, Entry, HubBulletin, HubReasons, HubReport
from agent.engine.fleet.site import Site
from agent.engine.groups import Group, Moment
from agent.engine.hub import Hub
from agent.engine.reasons import Reasons
from agent.engine.reports import Publication
from agent.engine.slots import Slot
from agent.engine.standing import ABSENT, AWAITED, OK, UNHEARD
from agent.formats import Refusal
from agent.settings import MonitorMode, Profile, Settings

USUAL_SLOT = 10.0
STATUS, BRIDGE, TRUST = "status", "bridge", "group/all/trust"

_decode_report = msgspec.json.Decoder(HubReport).decode


def fleet_settings(settings: Settings) -> Settings:
    """Return the settings under which the centre runs: the site's name stands in for a hub's."""
    fixed = {"monitor": MonitorMode.EXTERNAL, "profile": Profile.GUARDED, "verdict_grace": 0.0}
    return settings.model_copy(update={"hub": settings.site, **fixed})


class Centre(Hub):
    def __init__(self, settings: Settings) -> None:
        self.roster: dict[int, Entry] = {}
        super().__init__(settings)

    def _make_reasons(self) -> Reasons:
        return HubReasons(self.devices, self.roster)

    def _make_bulletin(self) -> Bulletin:
        return HubBulletin(self.devices, self.reasons, self.topics, self.settings.model.threshold)

    def _make_group(self, name: str) -> Group:
        return Site(name, self.settings, self.topics, self.devices, self.reasons, self.roster)

    def close(self, slot: Slot, moment: Moment, hearing: bool) -> list[Publication]:
        devices = self.devices
        if hearing:
            devices.mark_overdue(slot.end)
        heard = np.zeros(devices.capacity, np.int8)
        heard[list(slot.spoke)] = 1
        return self.report(moment, heard)


class FleetEngine(Engine):
    """A hub is never forgotten for its silence: only clearing its status topic retires it."""

    resettable = False
    hub: Centre

    def _make_hub(self) -> Hub:
        return Centre(self.settings)

    def subscriptions(self) -> list[str]:
        return [f"{self.settings.prefix}/+/{leaf}" for leaf in (STATUS, BRIDGE, TRUST)]

    def _sweep(self, slot: Slot, moment: Moment) -> list[Publication]:
        return []

    def _receive_below_prefix(
        self, topic: str, payload: bytes, retain: bool, now: float
    ) -> list[Publication]:
        name, _, leaf = topic[len(self._own_prefix) :].partition("/")
        if name == self.settings.hub or leaf not in (STATUS, BRIDGE, TRUST):
            return []
        self.messages += 1
        if not payload:
            return self._retire(name, now) if leaf == STATUS else []
        if leaf == TRUST:
            self._take_report(name, topic, payload, retain, now)
        elif (row := self._row(name, topic, now, create=leaf == STATUS)) is not None:
            self._take_liveness(row, leaf, payload)
        return []

    def _row(self, name: str, topic: str, now: float, create: bool = True) -> int | None:
        devices, limits = self.hub.devices, self.settings.limits
        row = devices.rows.get(name)
        if row is None:
            if not create:
                return None
            if len(devices) >= limits.devices or len(name) > limits.id_length:
                why = "no room under limits.devices, or the name is over limits.id_length"
                self.intake.refuse(topic, Refusal("too_many_devices", why, over_limit=True))
                return None
            row = devices.add(name, now)
        if devices.standing[row] == UNHEARD:
            devices.standing[row], devices.gaps_seen[row] = AWAITED, FORMATIVE_GAPS
            self._expect(row, USUAL_SLOT, now)
            for site in self.hub.groups.values():
                site.enrol(np.array([row]))
        if row not in self.hub.roster:
            self.hub.roster[row] = Entry()
        return row

    def _expect(self, row: int, slot: float, now: float) -> None:
        self.hub.devices.longest_gap[row] = slot
        self.hub.devices.deadline[row] = now + lifetime(slot)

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
        if (row := self._row(name, topic, now)) is None:
            return
        devices, entry = self.hub.devices, self.hub.roster[row]
        previous = None if entry.report is None else entry.report.time
        if report.time is not None:
            wall = self.moment(now).wall
            retain = retain or not time_left(report.time, report.slot, wall, previous)
        entry.report, devices.trust[row] = report, report.trust
        # A report that is retained, or old by its time, can accuse a hub but cannot vouch for it.
        # A bridge that comes back also resends the last report of an agent that has died.
        if entry.offline or (retain and devices.standing[row] == ABSENT):
            return
        self._expect(row, report.slot, now)
        if not retain:
            entry.unlinked = False
            devices.last_vote[row] = self.intake.open.spoke[row] = now
        if not retain or STANDING_OF[report.state] != OK:
            devices.standing[row] = STANDING_OF[report.state]

    def _take_liveness(self, row: int, leaf: str, payload: bytes) -> None:
        entry = self.hub.roster[row]
        if leaf == STATUS:
            down = entry.offline = payload != b"online"
        else:
            down = entry.unlinked = payload == b"0"
        if down:
            self.hub.devices.mark_absent(row)

    def _retire(self, name: str, now: float) -> list[Publication]:
        row = self.hub.devices.rows.get(name)
        if row is None:
            return []
        self.hub.roster.pop(row, None)
        self.intake.open.spoke.pop(row, None)
        return self.hub.forget([row], self.moment(now).wall)
