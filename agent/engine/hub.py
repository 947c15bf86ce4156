"""Everything known about one hub, and how the end of a slot changes it."""

import numpy as np

from agent.engine.bulletin import Bulletin
from agent.engine.channels import Channels
from agent.engine.columns import Codes, Rows
from agent.engine.devices import Devices
from agent.engine.fusion import Fusion
from agent.engine.groups import Group, Moment
from agent.engine.reasons import Reasons
from agent.engine.reports import Publication
from agent.engine.slots import NO_READING, Slot
from agent.engine.standing import COMPROMISED, LEARNING, OK, UNDECIDED, UNHEARD, holds
from agent.engine.topics import Topics
from agent.monitor import Monitor
from agent.settings import ALL, MonitorMode, Profile, Settings


class Hub:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.topics = Topics(settings.prefix, settings.hub)
        self.devices = Devices(settings)
        self.channels = Channels()
        builtin = settings.monitor is not MonitorMode.EXTERNAL
        self.monitor = Monitor(settings.checks) if builtin else None
        self._forgives_monitor_outage = not builtin and settings.profile is Profile.GUARDED
        self.reasons = self._make_reasons()
        self.bulletin = self._make_bulletin()
        self.groups = {name: self._make_group(name) for name in (ALL, *settings.groups)}
        self.fusions = {
            name: Fusion(group, settings, self.topics, self.devices, self.channels)
            for name, group in self.groups.items()
        }

    def _make_reasons(self) -> Reasons:
        return Reasons(self.devices, self.monitor)

    def _make_bulletin(self) -> Bulletin:
        return Bulletin(self.devices, self.reasons, self.topics, self.settings.model.threshold)

    def _make_group(self, name: str) -> Group:
        return Group(name, self.settings, self.topics, self.devices, self.reasons)

    def close(self, slot: Slot, moment: Moment, hearing: bool) -> list[Publication]:
        """Count a slot's votes and return what to publish, alerts first."""
        devices = self.devices
        votes = self._votes(slot)
        voters = votes.nonzero()[0]
        if len(voters):
            self._enrol(voters, slot.end)
            devices.vote(voters, votes[voters], slot.end)
            self._record_readings(slot, moment)
        for row, (outage, time) in slot.outages.items():
            if time >= slot.spoke.get(row, time):
                devices.went_offline(row, outage, time)
        if hearing:
            devices.mark_overdue(slot.end)
        return self.report(moment, votes, impaired=slot.overflowed)

    def report(
        self, moment: Moment, votes: Codes | None = None, impaired: bool = False
    ) -> list[Publication]:
        """Return the news after a slot's `votes`, or after a change between slots."""
        publications = []
        for group in self.groups.values():
            publications += group.close(moment, votes, impaired)
        for fusion in self.fusions.values():
            publications += fusion.update(moment)
        return publications + self.bulletin.news(moment.wall)

    def _votes(self, slot: Slot) -> Codes:
        """Return each device's one vote in the slot, or 0, by row."""
        devices = self.devices
        votes = np.zeros(devices.capacity, np.int8)
        if slot.spoke:
            spoke = np.fromiter(slot.spoke, np.intp, len(slot.spoke))
            # A slot with no verdict at all is the monitor's outage, and must leave no distrust.
            outage = self._forgives_monitor_outage and not slot.verdicts
            votes[spoke] = LEARNING if outage else UNDECIDED
            devices.by_external[spoke] = False
        if slot.findings is not None:
            votes[slot.findings.devices] = slot.findings.verdicts
        if slot.verdicts:
            devices.external_monitor_seen = True
            rows = np.fromiter(slot.verdicts, np.intp, len(slot.verdicts))
            told = np.fromiter(slot.verdicts.values(), np.int8, len(rows))
            prevails = votes[rows] != COMPROMISED
            votes[rows[prevails]] = told[prevails]
            devices.by_external[rows] = prevails
        for row in slot.refused:
            # What was dropped may have been the bad part, so the rest cannot clear the device.
            if (votes[row] or devices.standing[row]) == OK:
                votes[row] = UNDECIDED
                devices.by_external[row] = True
                devices.monitor_reasons[row] = "some of its input was over a limit and dropped"
        return votes

    def _enrol(self, voters: Rows, end: float) -> None:
        standing = self.devices.standing[voters]
        if holds(standing, UNHEARD):
            joining = voters[standing == UNHEARD]
            self.devices.enrol(joining, end)
            for group in self.groups.values():
                group.enrol(joining)

    def _record_readings(self, slot: Slot, moment: Moment) -> None:
        if slot.last_values is None:
            return
        channels, devices = self.channels, self.devices
        rows = (slot.last_values != NO_READING).nonzero()[0]
        flags = np.zeros(channels.capacity, np.bool_)
        if slot.findings is not None:
            flags[slot.findings.flagged] = True
        if slot.verdicts:
            flags |= (devices.by_external & (devices.standing == COMPROMISED))[channels.device]
        channels.record(rows, slot.last_values[rows], flags[rows], moment.end, moment.wall)

    def forgive_device(self, row: int, now: float) -> None:
        self.devices.forgive(row, now)
        self.channels.flagged[self.channels.of(row)] = False
        if self.monitor is not None:
            self.monitor.forgive(row)

    def forget(self, rows: list[int], wall: float) -> list[Publication]:
        publications = []
        for row in rows:
            publications += self.bulletin.farewell(row, wall)
            if self.monitor is not None:
                self.monitor.drop_device(row)
            self.channels.remove_device(row)
            self.devices.remove(row)
        for group in self.groups.values():
            group.dismiss(np.array(rows, np.intp))
        return publications

    def retained(self, wall: float) -> list[Publication]:
        kept = []
        for name, group in self.groups.items():
            kept += group.retained() + self.fusions[name].retained()
        return kept + self.bulletin.retained(wall)
