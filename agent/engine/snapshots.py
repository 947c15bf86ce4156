"""Turns an engine into plain data and back. This is the content of the stored format."""

import math
from typing import Any, NamedTuple

import numpy as np

from agent.engine.columns import Arrays
from agent.engine.core import Engine
from agent.engine.groups import Moment
from agent.engine.slots import Slot
from agent.engine.standing import UNHEARD


class Snapshot(NamedTuple):
    """`facts` can be written as JSON. The names of `arrays` are `<owner>.<column>`."""

    facts: dict[str, Any]
    arrays: Arrays


class Standing(NamedTuple):
    """What must be durable before it is published: groups, and the distrust of devices.

    A device's entry is its trust, or None where it is no longer distrusted.
    """

    groups: dict[str, dict[str, Any]]
    devices: dict[str, float | None]


def take_snapshot(engine: Engine) -> Snapshot:
    """Describe everything but the groups, which `take_standing` covers."""
    hub, intake = engine.hub, engine.intake
    intake.drain()
    owners = {"devices": hub.devices.arrays(), "channels": hub.channels.arrays()}
    if hub.monitor is not None:
        owners["monitor"] = hub.monitor.snapshot()
    facts = {
        "now": engine.now,
        "deaf_since": engine.deaf_since,
        "slot": engine.settings.slot,
        "devices": hub.devices.snapshot(),
        "channels": hub.channels.snapshot(),
        "router": engine.router.snapshot(),
        "open": intake.open.snapshot(),
        "closing": intake.closing and intake.closing.snapshot(),
    }
    arrays = {f"{o}.{name}": a for o, columns in owners.items() for name, a in columns.items()}
    return Snapshot(facts, arrays)


def take_standing(engine: Engine, everything: bool = False) -> Standing:
    """Return the standing that has changed since `mark_saved`, or all of it."""
    hub, threshold = engine.hub, engine.settings.model.threshold
    trust = hub.devices.trust
    rows = np.flatnonzero(trust <= threshold).tolist() if everything else hub.bulletin.unsaved
    return Standing(
        {name: g.snapshot() for name, g in hub.groups.items() if everything or g.must_save},
        {hub.devices.name(r): float(trust[r]) if trust[r] <= threshold else None for r in rows},
    )


def mark_saved(engine: Engine, standing: Standing) -> None:
    engine.hub.bulletin.unsaved.clear()
    for name in standing.groups:
        engine.hub.groups[name].mark_saved()


def restore(
    engine: Engine, snapshot: Snapshot | None, standing: Standing, crashed: bool = False
) -> None:
    """Fill a new engine that was made at the snapshot's `now`.

    After a crash, the standing may be newer than the snapshot.
    """
    if snapshot is not None:
        _restore_snapshot(engine, snapshot)
    hub, devices = engine.hub, engine.hub.devices
    if crashed:
        # The snapshot's verdicts are too old to repeat, and its waiting votes were long counted.
        devices.announced[:] = UNHEARD
        engine.resume_at(Slot(engine.intake.open.end), None)
        if hub.monitor is not None:
            hub.monitor.judge(engine.now)
    for device, trust in standing.devices.items():
        row = devices.rows.get(device)
        if row is None and trust is not None:
            row = devices.add(device, engine.now)
        if row is not None and devices.trust[row] != trust:
            devices.trust[row] = devices.announced_trust[row] = math.nan if trust is None else trust
    voters = np.flatnonzero(devices.standing != UNHEARD)
    for name, group in hub.groups.items():
        group.enrol(voters)
        if name in standing.groups:
            group.restore(standing.groups[name])
        if crashed and group.cause == "silent":
            devices.mark_absent(group.members)
        if group.report is not None:
            hub.fusions[name].update(Moment(engine.now, group.report["time"]))


def _restore_snapshot(engine: Engine, snapshot: Snapshot) -> None:
    hub, facts = engine.hub, snapshot.facts

    def arrays_of(owner: str) -> Arrays:
        prefix = f"{owner}."
        return {
            n.removeprefix(prefix): a for n, a in snapshot.arrays.items() if n.startswith(prefix)
        }

    hub.devices.restore(facts["devices"], arrays_of("devices"))
    hub.channels.restore(facts["channels"], arrays_of("channels"))
    engine.router.restore(facts["router"])
    engine.deaf_since = facts["deaf_since"]
    if hub.monitor is not None:
        for row, field in enumerate(hub.channels.fields):
            if field is not None:
                device = int(hub.channels.device[row])
                hub.monitor.add_channel(row, device, hub.devices.name(device), field)
        if learned := arrays_of("monitor"):
            hub.monitor.restore(learned)
    open_slot = Slot.restored(facts["open"])
    if facts["slot"] != engine.settings.slot:
        open_slot.end = engine.boundary_after(engine.now)
    engine.resume_at(open_slot, facts["closing"] and Slot.restored(facts["closing"]))
