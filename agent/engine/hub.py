"""Everything known about one hub, and how the end of a slot changes it.

The order matters. External verdicts come first, so that the monitor learns nothing from a device
that they condemn. Then come the samples, the votes, and last what is published: alerts first.
"""

import math

from agent.engine.devices import recent
from agent.engine.devices.device import Device, Doubt
from agent.engine.devices.fields import FieldRecord
from agent.engine.devices.registry import SHORT_BREAK, Devices
from agent.engine.devices.status import (
    COMPROMISED,
    LEARNING,
    OK,
    STATUSES,
    UNDECIDED,
    UNHEARD,
    Status,
)
from agent.engine.groups.fusion import Fusion, is_alarm
from agent.engine.groups.group import Group
from agent.engine.incidents.tracker import Incidents
from agent.engine.moment import Moment
from agent.engine.output.reasons import Reasons
from agent.engine.output.values import ValuePublisher
from agent.engine.output.verdicts import VerdictPublisher
from agent.engine.reports import IgnoredList, IncidentOutcome, Publication
from agent.engine.rooms.membership import Rooms
from agent.engine.slots import Slot
from agent.engine.topics import Topics
from agent.monitor import Channel, QualityControl, verdict_of
from agent.monitor.interface import assess, is_merely_unusual, updates
from agent.settings import ALL, MonitorMode, Profile, Settings
from agent.trust import Risk
from agent.vocabulary import MINUTE, Field, Kind

# Estimates move, and waits run out, without any message.
REVIEW_SECONDS = 10 * MINUTE


def _doubt_about(device: Device, now: float) -> Doubt:
    if is_merely_unusual(device, now):
        return Doubt.UNUSUAL
    is_in_crowd = any(assess(channel).is_in_crowd for channel in device.channels)
    return Doubt.CROWD if is_in_crowd else Doubt.WITHHELD


class Hub:
    """`next_review` is when all devices are next looked at, for what time alone has changed."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.topics = Topics(settings.prefix, settings.hub)
        self.devices = Devices(settings)
        self.monitor = QualityControl(settings.checks, settings.monitor is not MonitorMode.EXTERNAL)
        self.reasons = self._make_reasons()
        self.verdicts = self._make_verdict_publisher()
        self.values = ValuePublisher(
            self.topics, settings.risk is Risk.CONSERVATIVE, self.monitor.wording
        )
        self.rooms = Rooms(settings, self.devices, self.monitor, self.topics)
        self.incidents = Incidents(self.devices, self.reasons, self.topics, settings.slot)
        self.groups = {name: self._make_group(name) for name in (ALL, *settings.groups)}
        self.fusions = {
            name: Fusion(group, settings, self.topics, self.devices)
            for name, group in self.groups.items()
        }
        self.next_review = -math.inf
        self.must_save_all = False
        self.is_brief = False
        self.keeps_recent = True

    def _make_reasons(self) -> Reasons:
        return Reasons(self.monitor.judges, self.monitor.wording)

    def _make_verdict_publisher(self) -> VerdictPublisher:
        threshold = self.settings.model.threshold
        return VerdictPublisher(self.devices, self.reasons, self.topics, threshold)

    def _make_group(self, name: str) -> Group:
        return Group(name, self.settings, self.topics, self.devices, self.reasons)

    def channel_for(self, device: Device, field: Field) -> Channel:
        """Return the channel of that name. It starts afresh if it now measures something else."""
        old = device.record(field.name)
        if old is not None and old.channel.field == field:
            return old.channel
        record = FieldRecord(self.monitor.new_channel(device, field))
        if device.distrusted:
            # Otherwise a liar would only need to rename its field.
            record.overrun = device.overrun
            record.set_trust(device.trust, self.settings.model.threshold)
        if old is None:
            device.fields.append(record)
            self.devices.channel_count += 1
        else:
            self.monitor.drop(old.channel)
            device.fields[device.fields.index(old)] = record
        self.devices.layout += 1
        device.rate_scrutiny()
        return record.channel

    def close(self, slot: Slot, moment: Moment, hearing: bool) -> list[Publication]:
        """Judge a slot, count its votes and return what to publish."""
        devices = self.devices
        is_rearranged = self.rooms.arrange()
        self._observe(slot, moment)
        votes = self._collect_votes(slot)
        for device, verdict in votes.items():
            if device.status == UNHEARD:
                self._enrol(device, slot.end)
            devices.vote(device, verdict, slot.end)
        for device, (outage, time) in slot.outages.items():
            if time >= slot.spoke.get(device, time):
                devices.went_offline(device, outage, time)
        if hearing:
            devices.mark_overdue(slot.end)
        if is_review := slot.end >= self.next_review:
            self.next_review = (slot.end // REVIEW_SECONDS + 1) * REVIEW_SECONDS
            devices.changed.update(dict.fromkeys(devices))
            self.rooms.forget_silent_heaters(slot.end)
        publications = self.report(moment, votes, slot.overflowed, hearing)
        return publications + (
            self.rooms.publications(moment.wall) if is_review or is_rearranged else []
        )

    def _observe(self, slot: Slot, moment: Moment) -> None:
        monitor = self.monitor
        for device in slot.spoke:
            device.condemned = False
            for record in device.fields:
                updates.begin_report(record.channel)
        for device, verdict in slot.verdicts.items():
            device.condemned = verdict == COMPROMISED
        for _, time, shape, values in slot.reports_in_order():
            if monitor.observe(shape, values, time):
                shape[0].device.has_heartbeat = True
        monitor.advance(slot.end)
        if self.keeps_recent:
            self._keep_recent(slot, moment.wall)
        for channel in monitor.take_changed():
            device = self.devices.by_id[channel.device.id]
            self.devices.changed[device] = None
            device.rate_scrutiny()
            self.devices.layout += 1
        for channel in monitor.take_adopted():
            self._adopt(self.devices.by_id[channel.device.id], channel)

    def _keep_recent(self, slot: Slot, wall: float) -> None:
        reported = {channel for shape in slot.reports for channel in shape}
        for device in slot.spoke:
            for record in device.fields:
                if record.channel in reported:
                    recent.keep(record, wall)

    def _adopt(self, device: Device, channel: Channel) -> None:
        """Clear a device's record if the level that was just adopted was its only fault."""
        if (record := device.record(channel.field.name)) is not None:
            record.forgive()
        assessments = [assess(each) for each in device.channels]
        if not any(found.is_unusual for found in assessments):
            self.incidents.settle(device, "adopted", ("unusual",))
        if not (device.condemned or any(a.has_failed or a.is_doubted for a in assessments)):
            device.clear_record()
            self.incidents.settle(device, "adopted", ("faulty",))

    def _collect_votes(self, slot: Slot) -> dict[Device, Status]:
        """Return each device's one vote in the slot."""
        if self.monitor.judges:
            votes = {device: STATUSES[verdict_of(device, slot.end)] for device in slot.spoke}
        else:
            # A slot with no verdict at all is the monitor's outage, and must leave no distrust.
            outage = self.settings.profile is Profile.GUARDED and not slot.verdicts
            votes = dict.fromkeys(slot.spoke, LEARNING if outage else UNDECIDED)
        for device in slot.spoke:
            device.by_external = False
            device.doubt = Doubt.NONE
            if self.monitor.judges and votes[device] in (UNDECIDED, COMPROMISED):
                device.doubt = _doubt_about(device, slot.end)
        for device, verdict in slot.verdicts.items():
            self.devices.external_monitor_seen = True
            device.by_external = votes.get(device) != COMPROMISED
            if device.by_external:
                votes[device] = verdict
            if device.by_external or verdict == COMPROMISED:
                device.doubt = Doubt.NONE
        for device in slot.refused:
            # What was dropped may have been the bad part, so the rest cannot clear the device.
            if votes.get(device, device.status) == OK or device.doubt is Doubt.UNUSUAL:
                device.doubt = Doubt.NONE
                votes[device] = UNDECIDED
                device.by_external = True
                device.external_reason = "some of its input was over a limit and dropped"
        return votes

    def _enrol(self, device: Device, end: float) -> None:
        self.devices.enrol(device, end)
        for group in self.groups.values():
            group.enrol(device)

    def report(
        self,
        moment: Moment,
        votes: dict[Device, Status] | None = None,
        impaired: bool = False,
        hearing: bool = True,
    ) -> list[Publication]:
        """Return the news after a slot's `votes`, or after a change between slots."""
        changed, self.devices.changed = list(self.devices.changed), {}
        publications = []
        for group in self.groups.values():
            publications += group.close(moment, votes, impaired)
        values = self.values.publications(changed, moment, only_sources=self.is_brief)
        for fusion in self.fusions.values():
            if self.is_brief:
                fusion.arrange(moment.wall)  # which still finds what is over the limit
            else:
                publications += fusion.update(moment, changed)
        publications += self.verdicts.publications(changed, moment) + values
        return publications + self._incident_publications(changed, moment, hearing)

    def _incident_publications(
        self, changed: list[Device], moment: Moment, hearing: bool
    ) -> list[Publication]:
        return self.incidents.publications(changed, moment, hearing)

    def interrupt(self, downtime: float, unheard: float) -> None:
        """Note a break in hearing: `downtime` with the clock stopped, `unheard` with it running."""
        channels = [channel for device in self.devices for channel in device.channels]
        if downtime:
            self.monitor.interrupt(channels, downtime)
        if downtime + unheard > SHORT_BREAK:
            self.devices.changed.update(dict.fromkeys(self.devices))
            for record in (record for device in self.devices for record in device.fields):
                is_state = record.channel.field.kind is Kind.BOOLEAN
                updates.miss(record.channel, forget=is_state and not is_alarm(record))

    def forgive(self, device: Device, now: float, seconds: float | None = None) -> None:
        self.devices.forgive(device, now, seconds)
        self.incidents.settle(device, "accepted")

    def confirm(self, device: Device, now: float) -> list[str]:
        """Take the user's word that a device is wrong, and return the fields that this means."""
        measured = [c for c in device.channels if c.field.kind is not Kind.BOOLEAN and c.samples]
        measured = [channel for channel in measured if not channel.prior.is_safety]
        meant = [channel for channel in measured if assess(channel).reasons]
        meant = meant or [channel for channel in measured if channel.is_climate] or measured
        for channel in meant:
            updates.confirm(channel)
        if meant:
            self.devices.accuse(device, now)
        return [channel.field.name for channel in meant]

    def forget(
        self, devices: list[Device], wall: float, outcome: IncidentOutcome = "removed"
    ) -> list[Publication]:
        publications = []
        for device in devices:
            publications += self.clear_topics(device, wall)
            self.incidents.settle(device, outcome)
            for channel in device.channels:
                self.monitor.drop(channel)
            self.devices.remove(device)
        for group in self.groups.values():
            group.dismiss(set(devices))
        return publications

    def clear_topics(self, device: Device, wall: float) -> list[Publication]:
        return self.verdicts.clear(device, wall) + self.values.clear(device, wall)

    def ignored_list(self, wall: float) -> Publication:
        report: IgnoredList = {"time": wall, "devices": sorted(self.devices.ignored)}
        return Publication("ignored", "", self.topics.ignored, report, wall)

    def retained(self, moment: Moment) -> list[Publication]:
        kept = []
        for name, group in self.groups.items():
            kept += group.retained() + self.fusions[name].retained()
        kept += self.verdicts.retained(moment) + self.values.retained(self.devices, moment.wall)
        kept += self.incidents.retained(moment.wall) + self.rooms.retained(moment.wall)
        return [*kept, self.ignored_list(moment.wall)] if self.devices.ignored else kept
