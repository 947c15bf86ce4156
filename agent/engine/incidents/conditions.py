"""When a device is faulty, unusual, silent or low on battery, and how to tell a person so.

An incident wakes somebody, so it takes more than a verdict does: the trouble must have lasted, and
silence must be long for that device. Devices that fall silent together are one trouble.
"""

from math import inf, isnan

from agent.engine.devices.cadence import FORMATIVE_GAPS
from agent.engine.devices.device import Device, Outage
from agent.engine.devices.fields import FieldRecord
from agent.engine.devices.registry import Devices
from agent.engine.reports import IncidentKind
from agent.monitor import ESTIMATE, SENSOR, Channel
from agent.monitor.interface import HELD, LONGEST_REST, assess, is_heated, is_quiet, support_of
from agent.vocabulary import HOUR, MINUTE
from agent.wording import HomeWording, counted, duration, printable

# Accusations must span this long, unless they have already cost the device its trust.
FAULT_SECONDS = 10 * MINUTE
# A restart, an update or a Wi-Fi hiccup is over by then.
OFFLINE_SECONDS = 15 * MINUTE
LEAST_SILENCE = HOUR
# Times the wait after which it is overdue: that costs nothing, but this wakes somebody.
SILENCE_FACTOR = 1.5

# A bridge is at least so many devices, of which this share fell silent together.
BRIDGE_DEVICES = 3
BRIDGE_SHARE = 0.8

# The calm that closes an incident. An On-Off attack rests for a couple of hours.
CALM: dict[IncidentKind, float] = {
    "faulty": 3 * HOUR,
    "unusual": HOUR,
    "silent": 30 * MINUTE,
    "battery": 30 * MINUTE,
}
RELAPSE_FACTOR = 2.0
LONGEST_CALM = 12 * HOUR
ALARMS = ("water_leak", "smoke", "gas", "carbon_monoxide")
# So many fields are named in a reason.
MAX_FIELDS = 3


def calm_needed(kind: IncidentKind, relapses: int) -> float:
    """Return the calm that will close a new incident, given how many like it just closed."""
    return LONGEST_CALM if relapses else CALM[kind]


def may_be_troubled(device: Device) -> bool:
    for record in device.fields:
        if not is_quiet(record.channel):
            return True
    return device.is_accused or device.is_absent or not isnan(device.battery.first_low)


def broken_fields(device: Device) -> list[Channel]:
    """Return the fields that are faulty whatever the device's verdict, which others may carry."""
    flagged = [channel for channel in device.channels if not is_quiet(channel)]
    return [c for c in flagged if assess(c).is_broken and not c.has_lapsed(device.last_vote)]


def faulty_since(device: Device, broken: list[Channel]) -> float:
    return device.first_accused if device.is_accused else min(c.measured for c in broken)


def is_faulty(device: Device) -> bool:
    has_lasted = device.last_accused - device.first_accused >= FAULT_SECONDS
    return device.is_accused and (device.distrusted or has_lasted)


def is_restored(device: Device) -> bool:
    is_doubted = any(assess(channel).is_doubted for channel in device.channels)
    return not (device.is_absent or device.distrusted or is_doubted)


def is_urgent(device: Device) -> bool:
    """Say whether its loss leaves an alarm deaf, or a heater with nothing to go by."""
    return any(
        record.channel.prior.is_safety
        or record.channel.field.quantity in ALARMS
        or (record.source != SENSOR and is_heated(record.channel) and _is_blind(record))
        for record in device.fields
    )


def _is_blind(record: FieldRecord) -> bool:
    return record.source != ESTIMATE or record.open_loop


def is_silent(device: Device, now: float, slot: float) -> bool:
    if not device.is_absent or device.silence_accepted or not _is_resident(device):
        return False
    return now - max(device.last_seen, device.silence_from) >= _silence_allowed(device, slot)


def _is_resident(device: Device) -> bool:
    """Say whether it has reported often enough not to be a neighbour's, or passing by."""
    return device.cadence.gaps_seen >= FORMATIVE_GAPS / 2 or bool(device.outage)


def _silence_allowed(device: Device, slot: float) -> float:
    if device.outage in (Outage.DEVICE, Outage.GATEWAY):
        return OFFLINE_SECONDS
    usual = max(SILENCE_FACTOR * device.cadence.patience(slot), LEAST_SILENCE)
    if device.events_only:
        return max(usual, LONGEST_REST) if device.has_heartbeat else inf
    is_timed = device.cadence.is_regular and not device.may_rest
    if device.has_heartbeat or is_timed or not device.channels:
        return usual
    return max(usual, LONGEST_REST)


def silent_with(device: Device, devices: Devices) -> list[Device] | None:
    """Return the devices that share a device's silence, or None while it is too early to tell."""
    cohort = [d for d in devices if d.gateway == device.gateway and _is_resident(d)]
    if device.outage is Outage.GATEWAY:
        return [member for member in cohort if member.outage is Outage.GATEWAY]
    # Those that died long before are troubles of their own.
    cohort = [d for d in cohort if not d.is_absent or d.last_seen + 2 * _gap(d) >= device.last_seen]
    quiet = [member for member in cohort if member.last_seen <= device.last_seen + _gap(device)]
    if len(quiet) < max(BRIDGE_DEVICES, BRIDGE_SHARE * len(cohort)):
        return [device]
    others = [member for member in quiet if member is not device and not member.events_only]
    if any(member.is_absent for member in others):
        return quiet
    return None if others else [device]


def _gap(device: Device) -> float:
    return max(device.cadence.longest_gap, OFFLINE_SECONDS)


def is_bridge_back(members: list[Device], opened: float) -> bool:
    heard = sum(not member.is_absent and member.last_vote > opened for member in members)
    return heard > (1 - BRIDGE_SHARE) * len(members)


def describe_fault(device: Device, reasons: list[str], wording: HomeWording) -> str:
    found = "; ".join(reasons[:MAX_FIELDS])
    return f"{wording.name(device.id)}: {found}. {_meanwhile(device, wording)}".rstrip()


def describe_silence(device: Device, now: float, wording: HomeWording) -> str:
    said = f"{wording.name(device.id)} has not reported for {duration(now - device.last_seen)}"
    if device.outage:
        said += ", and is offline"
    else:
        said += f"; it usually does within {duration(device.cadence.longest_gap)}"
    if device.battery.is_low(now):
        said += ". Its battery was low"
    return f"{said}. {_meanwhile(device, wording)}".rstrip()


def describe_bridge(
    device: Device, members: list[Device], seconds: float, wording: HomeWording
) -> str:
    names = wording.names([member.id for member in members])
    silent = (
        f"{counted(len(members), 'device')} have not reported for {duration(seconds)}: {names}."
    )
    if not device.gateway:
        return f"{silent} Check their network and the broker."
    state = "is offline" if device.outage is Outage.GATEWAY else "may be down"
    return f"{printable(device.gateway)} {state}. Its {silent}"


def describe_battery(device: Device, wording: HomeWording) -> str:
    percent = device.battery.percent
    charge = "" if isnan(percent) else f" ({percent:.0f} %)"
    return f"The battery of {wording.name(device.id)} is low{charge}. Its readings are still used."


def _meanwhile(device: Device, wording: HomeWording) -> str:
    replaced = [r for r in device.fields if r.source and r.source != SENSOR][:MAX_FIELDS]
    substitutes = [_substitute(record, wording) for record in replaced]
    return f"Meanwhile {', and '.join(substitutes)}." if replaced else ""


def _substitute(record: FieldRecord, wording: HomeWording) -> str:
    name = printable(record.channel.field.name)
    if record.source != ESTIMATE:
        return f"{name} has no value"
    value = record.channel.amount(record.value, digits=4)
    if record.basis == HELD:
        return f"{name} is held at {value} for a short while, and then has no value"
    if record.basis == "offset":
        return f"{name} is corrected by that offset, now {value}"
    if record.basis == "smoothed":
        return f"{name} is smoothed, now {value}"
    if record.basis == "switch":
        return f"{name} is taken as {value}"
    peers = dict.fromkeys(peer.device for peer in support_of(record.channel).peers)
    sources = (
        "its heater and the other rooms" if record.basis == "heater" else wording.names([*peers])
    )
    warning = ", which will not show what its heater does" if record.open_loop else ""
    return f"{name} is estimated from {sources}, now {value}{warning}"
