"""The flags that make a room of the simulated home really change."""

import math
from dataclasses import replace
from typing import Any

import click

from agent.wording import listing
from devices_sim.changes import PATTERNS, Change, ChangeKind, RoomChange
from devices_sim.fault_options import DEFAULT_AFTER, parse_time, warn_if_too_late
from devices_sim.home import HOUR, MEASURES, Device, make_devices

MAX_SIZE = 100.0  # °C or per cent

CHANGE_OPTIONS = (
    click.option(
        "--change",
        multiple=True,
        metavar="KIND[:ROOM][=BY]",
        help="The room really changes, and its sensors are right. ROOM is the first if left out. "
        + "; ".join(f"{kind}: {pattern.meaning}" for kind, pattern in PATTERNS.items())
        + ".",
    ),
    click.option(
        "--change-after",
        callback=parse_time,
        metavar="TIME",
        help=f"Simulated time before those changes begin.  [default: {DEFAULT_AFTER / HOUR:g}h]",
    ),
    click.option(
        "--change-for",
        callback=parse_time,
        metavar="TIME",
        help="How long their cause lasts.  [default: some hours for a window or a stove, else to "
        "the end]",
    ),
)


def changes_from(
    flags: dict[str, Any], otherwise: tuple[RoomChange, ...]
) -> tuple[RoomChange, ...]:
    """Return the changes that the flags name, or `otherwise`, at the times that the flags give."""
    devices = make_devices(flags["devices"], flags["room_size"])
    named = [_parse(text, devices) for text in flags["change"]]
    after, length = flags["change_after"], flags["change_for"]
    changes = []
    for one in named or [one for one in otherwise if any(map(one.reaches, devices))]:
        begins = one.air.after if after is None else after
        lasts = one.air.until - one.air.after if length is None else length
        changes.append(replace(one, air=replace(one.air, after=begins, until=begins + lasts)))
    if not changes and (after, length) != (None, None):
        raise click.UsageError("--change-after and --change-for need --change.")
    if changes:
        warn_if_too_late("change", changes[0].air.after, flags)
    return tuple(changes)


def _parse(text: str, devices: list[Device]) -> RoomChange:
    def wrong(problem: str) -> click.BadParameter:
        return click.BadParameter(f"{problem}.", param_hint="--change")

    where, has_size, size = text.partition("=")
    name, _, room = where.partition(":")
    if name not in PATTERNS:
        raise wrong(f"{name!r} is none of {listing(list(PATTERNS), len(PATTERNS))}")
    kind = ChangeKind(name)
    rooms = list(dict.fromkeys(device.room_name for device in devices))
    if room and kind is ChangeKind.HOLIDAY:
        raise wrong("a holiday cools every room, so name none")
    if room and room not in rooms:
        raise wrong(f"the home has no room {room!r}, only {listing(rooms, len(rooms))}")
    air = Change.typical(PATTERNS[kind], DEFAULT_AFTER)
    try:
        by = float(size) if has_size else air.size
    except ValueError:
        by = math.nan
    if not 0 < abs(by) <= MAX_SIZE:
        raise wrong(f"say by how much, up to {MAX_SIZE:g}, as in {where}={air.size:g}")
    # The kind says which way it goes, so `window=5` is a fall too.
    air = replace(air, size=math.copysign(by, air.size))
    change = RoomChange(kind, None if kind is ChangeKind.HOLIDAY else room or rooms[0], air)
    if not any(change.reaches(d) and air.quantity in MEASURES[d.kind] for d in devices):
        raise wrong(f"nothing measures {air.quantity} in the room {change.room}")
    return change
