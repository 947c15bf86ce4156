"""Everything known about one hub, and how the end of a slot changes it.

The order matters. External verdicts come first, so that the monitor learns nothing from a device
that they condemn. Then come the samples, the votes, and last what is published: alerts first.
"""

import math

from agent.engine import recent
from agent.engine.device import Device
from agent.engine.devices import SHORT_BREAK, Devices
from agent.engine.fusion import Fusion, is_alarm
from agent.engine.groups import Group, Moment
from agent.engine.incidents import Incidents
from agent.engine.reasons import Reasons
from agent.engine.reports import IgnoredList, IncidentOutcome, Publication
from agent.engine.slots import Slot
from agent.engine.standing import COMPROMISED, LEARNING, OK, UNDECIDED, UNHEARD
from agent.engine.topics import Topics
from agent.engine.values import ValuePublisher
from agent.engine.verdicts import VerdictPublisher
from agent.monitor import Channel, QualityControl, verdict_of
from agent.monitor.parameters import TICK
from agent.settings import ALL, MonitorMode, Profile, Settings
from agent.vocabulary import Field, Kind


class Hub:
    """`next_review` is when all devices are next looked at, for what time alone has changed."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.topics = Topics(settings.prefix, settings.hub)
        self.devices = Devices(settings)
        self.monitor = QualityControl(settings.checks, settings.monitor is not MonitorMode.EXTERNAL)
        self.reasons = self._make_reasons()
        self.verdicts = self._make_verdict_publisher()
        self.values = ValuePublisher(self.topics)
        self.incidents = Incidents(self.devices, self.reasons, self.topics, settings.slot)
        self.groups = {name: self._make_group(name) for name in (ALL, *settings.groups)}
        self.fusions = {
            name: Fusion(group, settings, self.topics, self.devices)
            for name, group in self.groups.items()
        }
        self.next_review = -math.inf
        self.must_save_all = False

    def _make_reasons(self) -> Reasons:
        return Reasons(self.monitor.judges)

    def _make_verdict_publisher(self) -> VerdictPublisher:
        threshold = self.settings.model.threshold
        return VerdictPublisher(self.devices, self.reasons, self.topics, threshold)

    def _make_group(self, name: str) -> Group:
        return Group(name, self.settings, self.topics, self.devices, self.reasons)

    def channel_for(self, device: Device, field: Field) -> Channel:
        """Return the channel of that name. It starts afresh if it now measures something else."""
        old = device.channel(field.name)
        if old is not None and old.field == field:
            return old
        channel = self._new_channel(device, field)
        if old is None:
            device.channels.append(channel)
            self.devices.channel_count += 1
        else:
            self.monitor.drop(old)
            device.channels[device.channels.index(old)] = channel
        device.rate_scrutiny()
        return channel

    def _new_channel(self, device: Device, field: Field) -> Channel:
        channel = self.monitor.new_channel(device, field)
        if device.distrusted:
            # Otherwise a liar would only need to rename its field.
            channel.trust, channel.overrun, channel.distrusted = device.trust, device.overrun, True
        self.devices.layout += 1
        return channel

    def close(self, slot: Slot, moment: Moment, hearing: bool) -> list[Publication]:
        """Judge a slot, count its votes and return what to publish."""
        devices = self.devices
        self._observe(slot, moment)
        votes = self._collect_votes(slot)
        for device, verdict in votes.items():
            if device.standing == UNHEARD:
                self._enrol(device, slot.end)
            devices.vote(device, verdict, slot.end)
        for device, (outage, time) in slot.outages.items():
            if time >= slot.spoke.get(device, time):
                devices.went_offline(device, outage, time)
        if hearing:
            devices.mark_overdue(slot.end)
        if slot.end >= self.next_review:
            self.next_review = (slot.end // TICK + 1) * TICK
            devices.changed.update(dict.fromkeys(devices))
        return self.report(moment, votes, slot.overflowed, hearing)

    def _observe(self, slot: Slot, moment: Moment) -> None:
        monitor = self.monitor
        for device in slot.spoke:
            device.condemned = False
            for channel in device.channels:
                channel.glitch = ""
        for device, verdict in slot.verdicts.items():
            device.condemned = verdict == COMPROMISED
        for _, time, shape, values in slot.reports_in_order():
            if monitor.observe(shape, values, time):
                shape[0].device.has_heartbeat = True
        monitor.advance(slot.end)
        for shape in slot.reports:
            for channel in shape:
                recent.record(channel, moment.wall)
        for channel in monitor.take_changed():
            device = self.devices.by_id[channel.device.id]
            self.devices.changed[device] = None
            device.rate_scrutiny()
            self.devices.layout += 1
        for channel in monitor.take_adopted():
            self._adopt(self.devices.by_id[channel.device.id])

    def _adopt(self, device: Device) -> None:
        """Clear a device's record if the level that was just adopted was its only fault."""
        if not (device.condemned or any(c.has_failed or c.distrusted for c in device.channels)):
            device.trust, device.overrun, device.first_accused = math.nan, 0.0, math.nan
            device.distrusted = False
            self.incidents.settle(device, "adopted")

    def _collect_votes(self, slot: Slot) -> dict[Device, int]:
        """Return each device's one vote in the slot."""
        if self.monitor.judges:
            votes = {device: verdict_of(device, slot.end) for device in slot.spoke}
        else:
            # A slot with no verdict at all is the monitor's outage, and must leave no distrust.
            outage = self.settings.profile is Profile.GUARDED and not slot.verdicts
            votes = dict.fromkeys(slot.spoke, LEARNING if outage else UNDECIDED)
        for device in slot.spoke:
            device.by_external = False
        for device, verdict in slot.verdicts.items():
            self.devices.external_monitor_seen = True
            device.by_external = votes.get(device) != COMPROMISED
            if device.by_external:
                votes[device] = verdict
        for device in slot.refused:
            # What was dropped may have been the bad part, so the rest cannot clear the device.
            if votes.get(device, device.standing) == OK:
                votes[device], device.by_external = UNDECIDED, True
                device.external_reason = "some of its input was over a limit and dropped"
        return votes

    def _enrol(self, device: Device, end: float) -> None:
        self.devices.enrol(device, end)
        for group in self.groups.values():
            group.enrol(device)

    def report(
        self,
        moment: Moment,
        votes: dict[Device, int] | None = None,
        impaired: bool = False,
        hearing: bool = True,
    ) -> list[Publication]:
        """Return the news after a slot's `votes`, or after a change between slots."""
        changed, self.devices.changed = list(self.devices.changed), {}
        publications = []
        for group in self.groups.values():
            publications += group.close(moment, votes, impaired)
        values = self.values.news(changed, moment)
        for fusion in self.fusions.values():
            publications += fusion.update(moment, changed)
        publications += self.verdicts.news(changed, moment) + values
        return publications + self._incident_news(changed, moment, hearing)

    def _incident_news(
        self, changed: list[Device], moment: Moment, hearing: bool
    ) -> list[Publication]:
        return self.incidents.news(changed, moment, hearing)

    def interrupt(self, downtime: float, unheard: float) -> None:
        """Note a break in hearing: `downtime` with the clock stopped, `unheard` with it running."""
        channels = [channel for device in self.devices for channel in device.channels]
        if downtime:
            self.monitor.interrupt(channels, downtime)
        if downtime + unheard > SHORT_BREAK:
            self.devices.changed.update(dict.fromkeys(self.devices))
            for channel in channels:
                channel.missed = True
                if channel.field.kind is Kind.BOOLEAN and not is_alarm(channel):
                    channel.heard = -math.inf

    def forgive(self, device: Device, now: float) -> None:
        self.devices.forgive(device, now)
        self.incidents.settle(device, "accepted")

    def forget(
        self, devices: list[Device], wall: float, outcome: IncidentOutcome = "removed"
    ) -> list[Publication]:
        publications = []
        for device in devices:
            publications += self.clear_topics(device, wall)
            self.incidents.settle(device, outcome, every_kind=True)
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
        kept += self.incidents.retained(moment.wall)
        return [*kept, self.ignored_list(moment.wall)] if self.devices.ignored else kept
