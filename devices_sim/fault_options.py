"""The flags that make a named sensor of the simulated home go wrong."""

import difflib
import math
import re
from dataclasses import replace
from typing import Any

import click

from agent.wording import duration, listing
from devices_sim.faults import Fault, FaultKind
from devices_sim.home import DAY, HOUR, MEASURES, QUANTITIES, Device, make_devices

# By then the agent's model has had the two days that it needs before peers may stand in.
DEFAULT_AFTER = 60 * HOUR
UNITS = {"s": 1.0, "m": 60.0, "min": 60.0, "h": HOUR, "d": DAY}


def parse_time(_ctx: click.Context, _param: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?(s|min|m|h|d)", text)):
        raise click.BadParameter(f"{text!r} is not a time with its unit, such as 90min, 12h or 3d.")
    return float(match[1]) * UNITS[match[2]]


FAULT_OPTIONS = (
    click.option(
        "--stick",
        multiple=True,
        metavar="DEVICE[:FIELD]",
        help="This sensor repeats one value. FIELD is its first, such as temperature, if left out.",
    ),
    click.option(
        "--shift",
        multiple=True,
        metavar="DEVICE[:FIELD][=BY]",
        help="This sensor reads too high, or too low if BY is negative.",
    ),
    click.option("--silence", multiple=True, metavar="DEVICE", help="This device sends nothing."),
    click.option(
        "--fault-after",
        callback=parse_time,
        metavar="TIME",
        help=f"Simulated time before those faults begin.  [default: {DEFAULT_AFTER / HOUR:g}h]",
    ),
    click.option(
        "--fault-for",
        callback=parse_time,
        metavar="TIME",
        help="How long they last.  [default: to the end]",
    ),
)


def names_a_fault(flags: dict[str, Any]) -> bool:
    return any(flags.get(kind.value) for kind in FaultKind)


def faults_from(flags: dict[str, Any], otherwise: tuple[Fault, ...]) -> tuple[Fault, ...]:
    """Return the faults that the flags name, or `otherwise`, at the times that the flags give."""
    devices = {device.name: device for device in make_devices(flags["devices"], flags["room_size"])}
    named = [_parse(kind, text, devices) for kind in FaultKind for text in flags.get(kind, ())]
    after = flags.get("fault_after")
    length = flags.get("fault_for")
    faults = []
    for fault in named or [fault for fault in otherwise if fault.device in devices]:
        begins = fault.after if after is None else after
        lasts = fault.until - fault.after if length is None else length
        faults.append(replace(fault, after=begins, until=begins + lasts))
    if not faults and (after, length) != (None, None):
        raise click.UsageError("--fault-after and --fault-for need --stick, --shift or --silence.")
    if faults:
        warn_if_too_late("fault", faults[0].after, flags)
    return tuple(faults)


def warn_if_too_late(what: str, after: float, flags: dict[str, Any]) -> None:
    if after > (flags["slots"] - 1) * flags["slot"]:
        click.echo(
            f"Warning: the {what} begins after {duration(after)}, but the run ends after "
            f"{duration(flags['slots'] * flags['slot'])}; see --{what}-after, --slots and --slot.",
            err=True,
        )


def _parse(kind: FaultKind, text: str, devices: dict[str, Device]) -> Fault:
    def wrong(problem: str) -> click.BadParameter:
        return click.BadParameter(f"{problem}.", param_hint=f"--{kind}")

    sensor, has_size, size = text.partition("=")
    name, has_field, field = sensor.partition(":")
    if name not in devices:
        nearest = difflib.get_close_matches(name, devices, n=3, cutoff=0)
        raise wrong(f"the home has no device {name!r}; the nearest are {listing(nearest)}")
    if has_size and kind is not FaultKind.SHIFT:
        raise wrong("only --shift takes a size")
    if has_field and kind is FaultKind.SILENCE:
        raise wrong("a device falls silent as a whole, so name no field")
    fields = MEASURES[devices[name].kind]
    field = field or fields[0]
    if field not in fields:
        raise wrong(f"{name} has no field {field!r}, only {listing(fields)}")
    if kind is not FaultKind.SHIFT:
        return Fault(kind, name, field, DEFAULT_AFTER)
    try:
        by = float(size) if has_size else QUANTITIES[field].clear_change
    except ValueError:
        by = math.nan
    if not by or not math.isfinite(by):
        raise wrong(f"say by how much, as in {name}:{field}=-3")
    return Fault(kind, name, field, DEFAULT_AFTER, by=by)
