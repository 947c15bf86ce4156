"""The table of devices, and how votes and silence change their status and seniority.

A quiet device keeps its status until it is overdue. Time in which the agent could not hear
counts against nobody. A device that joins an established hub earns its vote by reporting.
"""

from collections.abc import Iterator
from math import inf, isnan
from typing import Any

from agent.engine.devices import cadence
from agent.engine.devices.device import Device, Doubt, Outage
from agent.engine.devices.reputation import Memory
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
from agent.monitor.interface import updates
from agent.settings import Profile, Settings
from agent.trust.seniority import ESTABLISHED

# A gateway that is back within this time was only restarted.
GATEWAY_GRACE = 120.0
# After a shorter break in the agent's hearing, every last verdict still stands.
SHORT_BREAK = 300.0
# A device that only ever spoke once is forgotten this soon: it was passing by, or invented.
PASSER_BY_SECONDS = 86_400.0
# Devices that start this many slots apart started together.
FOUNDING_SLOTS = 3
# A node that says it sleeps is overdue after this many of its gaps.
SLEEPER_GAPS = 1.5


class Devices:
    """`changed` gathers the devices whose status or trust may be news. Its reader empties it."""

    def __init__(self, settings: Settings) -> None:
        self.by_id: dict[str, Device] = {}
        self.changed: dict[Device, None] = {}
        self.ignored: set[str] = set()
        self.external_monitor_seen = False
        self.channel_count = 0
        self.layout = 0  # counts changes to the set of channels
        self._first_vote: float | None = None
        self._lasting_ids: set[str] = set()
        self._settings = settings
        self._every_slot = settings.profile is Profile.PAPER
        self._memory = Memory(settings)

    def __len__(self) -> int:
        return len(self.by_id)

    def __iter__(self) -> Iterator[Device]:
        return iter(self.by_id.values())

    def add(self, device_id: str, now: float) -> Device:
        device = self.by_id[device_id] = Device(device_id, last_seen=now)
        if device_id in self._lasting_ids:
            self.keep_id(device, f"{device_id}@{now:.3f}")
        return device

    def keep_id(self, device: Device, lasting_id: str) -> None:
        """Give a device an id that outlasts renames, and that no newcomer will share."""
        device.lasting_id = lasting_id
        self._lasting_ids.add(lasting_id)

    def remove(self, device: Device) -> None:
        del self.by_id[device.id]
        self._lasting_ids.discard(device.lasting_id)
        self.changed.pop(device, None)
        self.channel_count -= len(device.channels)
        self.layout += 1

    def shown_trust(self, device: Device) -> float:
        return self._settings.model.threshold if isnan(device.trust) else round(device.trust, 4)

    def enrol(self, device: Device, end: float) -> None:
        """Start the tenure of a device that casts its first vote."""
        if self._first_vote is None:
            self._first_vote = end
        window = FOUNDING_SLOTS * self._settings.slot
        if not self.external_monitor_seen:
            # Nothing is established yet, while the sleepy devices of a home turn up one by one.
            window = max(window, cadence.FIRST_PATIENCE)
        device.joined = self._first_vote if end - self._first_vote <= window else end

    def vote(self, device: Device, verdict: Status, end: float) -> None:
        """Take the verdict on a device that spoke in the slot that ends at `end`."""
        served = gap = end - device.last_vote if end > device.last_vote else 0.0
        if device.status in (ABSENT, AWAITED):
            served = 0.0
            if device.status == ABSENT and self._was_newcomer(device):
                device.joined += gap
        if device.cadence.gaps_seen == 1:
            self._note_if_sleepy_founder(device, gap)
        device.cadence.learn(gap)
        slot = self._settings.slot
        device.deadline = end + (slot / 2 if self._every_slot else device.cadence.patience(slot))
        device.status = verdict
        device.outage = Outage.NONE
        device.silence_accepted = False
        device.last_vote = device.last_seen = end
        if verdict != LEARNING:
            # An unusual spell is no offence.
            counted = OK if device.doubt is Doubt.UNUSUAL else verdict
            self._memory.update(device, counted, served, end)
        self.changed[device] = None

    def _note_if_sleepy_founder(self, device: Device, second_gap: float) -> None:
        """A device whose two first gaps both reach back past the hub's start was always there."""
        gap = min(device.cadence.longest_gap, second_gap, cadence.FIRST_PATIENCE)
        if self._first_vote is not None and device.joined - gap < self._first_vote:
            device.joined = self._first_vote

    def went_offline(self, device: Device, outage: Outage, now: float) -> None:
        if device.status == UNHEARD:
            return
        device.outage = outage
        if outage is Outage.SLEEPER:
            if device.cadence.gaps_seen < cadence.GAPS_TO_KNOW:
                return
            due = device.last_vote + SLEEPER_GAPS * device.cadence.longest_gap
        else:
            due = now + (GATEWAY_GRACE if outage is Outage.GATEWAY else 0.0)
        if not device.is_absent:
            device.deadline = min(device.deadline, due)
            device.silence_from = max(device.silence_from, now)

    def extend_deadline(self, device: Device, now: float) -> None:
        """Give a device that showed a sign of life its full patience again."""
        device.outage = Outage.NONE
        device.silence_from = now
        if device.status not in (UNHEARD, ABSENT) and not self._every_slot:
            device.deadline = now + device.cadence.patience(self._settings.slot)

    def next_deadline(self) -> float:
        return min([device.deadline for device in self.by_id.values()], default=inf)

    def mark_overdue(self, end: float) -> None:
        for device in [device for device in self.by_id.values() if device.deadline < end]:
            self.mark_absent(device)
            if self._every_slot and not device.outage:
                # Its vote is undecided at once, but its values and incidents follow its cadence.
                due = max(device.last_vote, device.silence_from)
                due += device.cadence.patience(self._settings.slot)
                if due >= end:
                    device.between_reports = True
                    device.deadline = due

    def mark_absent(self, device: Device) -> None:
        device.status = ABSENT
        device.deadline = inf
        device.between_reports = False
        self.changed[device] = None

    def excuse(self, now: float, lost: float, unheard: float) -> None:
        """Hold nothing against devices after `lost` seconds in which the agent could not hear.

        `unheard` is the part of that time during which the engine's clock ran on.
        """
        if self._first_vote is not None:
            self._first_vote += unheard
        slot = self._settings.slot
        for device in self:
            device.last_vote += unheard
            device.last_seen += unheard
            device.joined += unheard
            device.silence_from += unheard
            if device.status in (UNHEARD, ABSENT):
                device.deadline += unheard
                continue
            patience = device.cadence.patience(slot)
            # Reports were missed, so patience starts anew; but only once for the same silence.
            renewed = min(now + patience, device.last_vote + 2 * patience)
            device.deadline = max(device.deadline + unheard, renewed + slot)
            if self._every_slot or (device.status == OK and lost > max(patience, SHORT_BREAK)):
                device.status = AWAITED

    def forgive(self, device: Device, now: float, seconds: float | None = None) -> None:
        """Take its readings as true: from now on, or for so many `seconds`."""
        device.clear_record()
        device.condemned = False
        for record in device.fields:
            record.forgive()
            updates.accept(record.channel, seconds)
        if device.doubt is Doubt.UNUSUAL and device.status == UNDECIDED:
            device.status = OK
        device.doubt = Doubt.NONE
        if device.is_accused or (self._every_slot and device.status not in (UNHEARD, ABSENT)):
            device.status = AWAITED
            device.deadline = max(device.deadline, now + 2 * self._settings.slot)
        self.changed[device] = None

    def accuse(self, device: Device, now: float) -> None:
        """Take the user's word that it is wrong, without waiting for its next report."""
        if device.status not in (UNHEARD, ABSENT):
            device.status = COMPROMISED
            device.doubt = Doubt.WITHHELD
            device.by_external = False
        device.note_accusation(now)
        self.changed[device] = None

    def tenure(self, members: list[Device], now: float) -> list[float]:
        """Return the seconds that devices have served. A newcomer earns them only by reporting."""
        served = [self._served(device, now) for device in members]
        eldest = max(served, default=0.0)
        together = min(FOUNDING_SLOTS * self._settings.slot, cadence.FIRST_PATIENCE / 4)
        return [eldest if seconds + together >= eldest else seconds for seconds in served]

    def _served(self, device: Device, now: float) -> float:
        # The silence of a passer-by, or of a door that stays shut, must not outvote the others.
        if device.status == ABSENT and (
            not device.cadence.gaps_seen or (device.events_only and not device.outage)
        ):
            return 0.0
        return max((device.last_vote if self._was_newcomer(device) else now) - device.joined, 0.0)

    def _was_newcomer(self, device: Device) -> bool:
        """Say whether a device was still on probation at its last vote."""
        hub_age = device.last_vote - (self._first_vote or 0.0)
        required = min(hub_age, self._settings.guarded.probation_seconds)
        return device.last_vote - device.joined < ESTABLISHED * required

    def expired(self, now: float, crowded: bool) -> list[Device]:
        """Return the devices to forget. Where room is short, passers-by go at once."""
        limit = self._settings.forget_after
        brief = min(limit, 0.0 if crowded else PASSER_BY_SECONDS)
        return [
            device
            for device in self
            if device.status in (ABSENT, UNHEARD)
            and now - device.last_seen > (limit if device.cadence.gaps_seen else brief)
        ]

    def snapshot(self) -> dict[str, Any]:
        """Describe what is not about one device."""
        return {
            "ignored": sorted(self.ignored),
            "external_monitor_seen": self.external_monitor_seen,
            "first_vote": self._first_vote,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.ignored = set(saved["ignored"])
        self.external_monitor_seen = saved["external_monitor_seen"]
        self._first_vote = saved["first_vote"]
