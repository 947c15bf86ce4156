"""The site: counts add up over hubs, and the worst hub sets the state and the trust.

An average would let many sound hubs hide one that is under attack.
"""

import math

from agent.engine.devices.device import Device
from agent.engine.devices.registry import Devices
from agent.engine.devices.status import ABSENT, COMPROMISED, OK, UNDECIDED, Status, census_of
from agent.engine.fleet.roster import INCIDENT_NOUNS, Entry, hub_state
from agent.engine.groups.group import Group
from agent.engine.moment import Moment
from agent.engine.output.reasons import Reasons
from agent.engine.reports import Cause, Counts, Publication
from agent.engine.topics import Topics
from agent.settings import Settings
from agent.trust import Assessment, beliefs, ranked_utility, weighted_score
from agent.wording import counted, listing, printable


class Site(Group):
    """It has no memory of its own, since each hub's trust already is one."""

    def __init__(
        self,
        name: str,
        settings: Settings,
        topics: Topics,
        devices: Devices,
        reasons: Reasons,
        roster: dict[Device, Entry],
    ) -> None:
        super().__init__(name, settings, topics, devices, reasons)
        self._roster = roster
        self._total: Counts = {"ok": 0, "compromised": 0, "undecided": 0}

    def close(
        self, moment: Moment, fresh: dict[Device, Status] | None, impaired: bool
    ) -> list[Publication]:
        census = census_of([hub.status for hub in self.members])
        previous = self.state
        self.cause = _cause(census)
        recovery = self._add_up()
        self._assessment = self._assess(recovery)
        heard = sum(hub in fresh for hub in self.members) if fresh else 0
        publications = self._publish(moment, previous, census, heard, self._reason(census))
        hubs = dict.fromkeys(("usable", "unusable", "unknown", "silent"), 0)
        for status in Status:
            hubs[hub_state(status)] += census[status]
        publications[-1].payload["hubs"] = hubs
        publications[-1].payload["incidents"] = self._incidents()
        return publications

    def _incidents(self) -> dict[str, int]:
        """Count the open incidents by kind. A silent hub's list is too old to tell."""
        heard = (hub for hub in self.members if not hub.is_absent)
        entries = [self._roster[hub] for hub in heard if hub in self._roster]
        return {kind: sum(entry.incidents[kind] for entry in entries) for kind in INCIDENT_NOUNS}

    def _add_up(self) -> float | None:
        """Sum the hubs' counts, and return the longest time to recovery among them."""
        ok = compromised = undecided = 0
        recoveries = []
        for hub in self.members:
            entry = self._roster.get(hub)
            if entry is None or entry.report is None:
                continue
            counts = entry.report.counts
            if hub.status in (OK, COMPROMISED, UNDECIDED):
                ok += counts.ok
                compromised += counts.compromised
                undecided += counts.undecided
            else:
                undecided += counts.ok + counts.compromised + counts.undecided
            if hub.status == COMPROMISED and entry.report.recovery_seconds is not None:
                recoveries.append(entry.report.recovery_seconds)
        self._total = {"ok": ok, "compromised": compromised, "undecided": undecided}
        return max(recoveries, default=None)

    def _assess(self, recovery: float | None) -> Assessment:
        settings = self._settings
        total = self._total
        counts = (total["ok"], total["compromised"], total["undecided"])
        utility = float(ranked_utility(counts, self.risk, settings.model, settings.guarded))
        believed = beliefs(counts, settings.guarded.prior)
        return Assessment(believed, utility, float(weighted_score(utility)), None, False, recovery)

    def _counts(self, census: list[int]) -> Counts:
        return self._total

    def _trust(self) -> float:
        lowest = min((h.trust for h in self.members if not math.isnan(h.trust)), default=math.inf)
        ceiling = 1.0 if self.cause == "trusted" else self._settings.model.threshold
        return min(lowest, ceiling)

    def _culprits(self) -> list[Device]:
        """Return every hub that is not usable: unusable ones first, then silent ones."""
        troubled = [hub for hub in self.members if hub.status != OK]
        return sorted(troubled, key=lambda hub: (not hub.is_accused, not hub.is_absent))

    def _reason(self, census: list[int]) -> str:
        total = counted(len(self.members), "hub")
        if not self.members:
            return "no hub is reporting"
        if self.cause == "trusted":
            return f"{census[OK]:,} of {total} usable"
        by_state: dict[str, list[Device]] = {}
        for hub in self._culprits():
            by_state.setdefault(hub_state(hub.status), []).append(hub)
        parts = [
            f"{len(found):,} of {total} {state}: "
            f"{listing([printable(hub.id) for hub in found])} "
            f"({self._reasons.of_device(found[0])[0]})"
            for state, found in by_state.items()
        ]
        return "; ".join(parts)


def _cause(census: list[int]) -> Cause:
    if census[COMPROMISED]:
        return "distrusted"
    if census[ABSENT]:
        return "silent"
    return "trusted" if 0 < census[OK] == sum(census) else "waiting"
