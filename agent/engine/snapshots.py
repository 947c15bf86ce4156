"""Turns an engine into plain data and back. This is the content of the stored format.

A snapshot is large and is saved now and then. What must never be forgotten, which is distrust,
suspicion and incidents, is small, and is saved before it is published.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from agent.engine.core import Engine
from agent.engine.devices.device import Device
from agent.engine.devices.status import UNHEARD
from agent.engine.hub import Hub
from agent.engine.moment import Moment
from agent.engine.renaming import apply_todays_ids
from agent.engine.slots import Slot
from agent.monitor import Channel
from agent.monitor.interface import updates
from agent.stored import dump, load
from agent.vocabulary import Field, Kind

Record = dict[str, Any]
# The moments of the past that a device's record holds.
_DEVICE_TIMES = (
    "joined",
    "last_vote",
    "last_seen",
    "silence_from",
    "first_accused",
    "last_accused",
)
_BATTERY_TIMES = ("first_low", "last_low")


class Snapshot(NamedTuple):
    """Plain data, with NaN and bytes. Read `devices` once, and before the engine moves on."""

    facts: Record
    devices: Iterable[Record]


class PendingChanges(NamedTuple):
    """What must be durable before it is published.

    `devices` are newer than those of the last snapshot. `incidents` is None where they have not
    changed.
    """

    groups: dict[str, Record]
    devices: dict[str, Record]
    incidents: Record | None = None

    @property
    def is_empty(self) -> bool:
        return not (self.groups or self.devices or self.incidents)


def take_snapshot(engine: Engine) -> Snapshot:
    """Describe everything but the groups and incidents, which `take_changes` covers."""
    hub = engine.hub
    intake = engine.intake
    facts = {
        "now": engine.now,
        "deaf_since": engine.deaf_since,
        "slot": engine.settings.slot,
        "next_review": hub.next_review,
        "devices": hub.devices.snapshot(),
        "monitor": hub.monitor.snapshot(),
        "rooms": hub.rooms.snapshot(),
        "router": engine.router.snapshot(),
        "open": intake.open.snapshot(),
        "closing": intake.closing and intake.closing.snapshot(),
    }
    return Snapshot(facts, map(_record_of, hub.devices))


def take_changes(
    engine: Engine, everything: bool = False, also: Iterable[str] = ()
) -> PendingChanges:
    """Return what has changed since `mark_saved`, or all that a snapshot lacks.

    `also` names further devices to include.
    """
    hub = engine.hub
    named = dict.fromkeys(filter(None, map(hub.devices.by_id.get, also)))
    devices = {} if everything else hub.verdicts.unsaved | hub.values.unsaved | named
    return PendingChanges(
        {name: g.snapshot() for name, g in hub.groups.items() if everything or g.must_save},
        {device.id: _record_of(device) for device in devices},
        hub.incidents.snapshot() if everything or hub.incidents.unsaved else None,
    )


def must_save_all(engine: Engine) -> bool:
    """Say, once, that something has changed which only a snapshot holds, such as a device's id."""
    must, engine.hub.must_save_all = engine.hub.must_save_all, False
    return must


def mark_saved(engine: Engine, changes: PendingChanges) -> None:
    hub = engine.hub
    hub.verdicts.unsaved.clear()
    hub.values.unsaved.clear()
    hub.incidents.unsaved = False
    for name in changes.groups:
        hub.groups[name].mark_saved()


def _record_of(device: Device) -> Record:
    channels = [record.snapshot() for record in device.fields]
    return {"id": device.id, "state": dump(device), "channels": channels}


def restore(
    engine: Engine, snapshot: Snapshot | None, changes: PendingChanges, crashed: bool = False
) -> None:
    """Fill a new engine that was made at the snapshot's `now`.

    After a crash, the changes may be newer than the snapshot.
    """
    hub = engine.hub
    if snapshot is not None:
        _restore_snapshot(engine, snapshot)
    for record in changes.devices.values():
        _set_back(_restore_device(hub, record, engine.now), engine.now)
    if changes.incidents is not None:
        hub.incidents.restore(changes.incidents, engine.now)
    if crashed:
        # The snapshot's verdicts are too old to repeat, and its waiting votes were long counted.
        engine.resume_at(Slot(engine.intake.open.end), None)
        for device in hub.devices:
            device.announced = UNHEARD
    for name, group in hub.groups.items():
        for device in hub.devices:
            if device.status != UNHEARD:
                group.enrol(device)
        if name in changes.groups:
            group.restore(changes.groups[name])
        if crashed and group.cause == "silent":
            for member in group.members:
                hub.devices.mark_absent(member)
    apply_todays_ids(hub, engine.intake, engine.current_id, engine.moment(engine.now))
    hub.rooms.arrange()
    for name, group in hub.groups.items():
        if group.report is not None:
            hub.fusions[name].update(Moment(engine.now, group.report["time"]), [])
    hub.devices.changed.update(dict.fromkeys(d for d in hub.devices if d.announced != d.status))


def _restore_snapshot(engine: Engine, snapshot: Snapshot) -> None:
    hub = engine.hub
    facts = snapshot.facts
    by_id = hub.devices.by_id

    def find(member: list[str]) -> Channel | None:
        device, *field = member
        return next((c for c in by_id[device].channels if c.field == _field(field)), None)

    hub.devices.restore(facts["devices"])
    for record in snapshot.devices:
        _restore_device(hub, record, engine.now)
    if facts["monitor"] is not None:
        hub.monitor.restore(facts["monitor"], find)
    if "rooms" in facts:
        hub.rooms.restore(facts["rooms"])
    hub.next_review = facts["next_review"]
    engine.router.restore(facts["router"])
    engine.deaf_since = facts["deaf_since"]
    open_slot = Slot.restored(facts["open"], by_id)
    if facts["slot"] != engine.settings.slot:
        open_slot.end = engine.boundary_after(engine.now)
    engine.resume_at(open_slot, facts["closing"] and Slot.restored(facts["closing"], by_id))


def _restore_device(hub: Hub, record: Record, now: float) -> Device:
    device = hub.devices.by_id.get(record["id"]) or hub.devices.add(record["id"], now)
    load(device, record["state"])
    hub.devices.keep_id(device, device.lasting_id)
    threshold = hub.settings.model.threshold
    device.distrusted = device.trust <= threshold
    for saved in record["channels"]:
        channel = hub.channel_for(device, _field(saved["field"]))
        if (field := device.record(channel.field.name)) is not None:
            field.restore(saved, threshold)
    device.rate_scrutiny()
    return device


def _field(parts: list[str]) -> Field:
    name, quantity, unit, kind = parts
    return Field(name, quantity, unit, Kind(kind))


def _set_back(device: Device, now: float) -> None:
    """Bring a record from after the snapshot back to the snapshot's time."""
    if device.last_vote > now:
        device.deadline -= device.last_vote - now
    for channel in device.channels:
        updates.set_back(channel, now)
    for part, names in ((device, _DEVICE_TIMES), (device.battery, _BATTERY_TIMES)):
        for name in names:
            if now < getattr(part, name) < math.inf:
                setattr(part, name, now)
