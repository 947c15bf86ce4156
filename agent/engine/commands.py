"""The reset command, which forgives a group or a device, confirms a fault, or ignores a device.

Time alone forgives no lasting fault, so a person must be able to. Every command is answered with a
notice, also one that failed, because the sender may be a button far away.
"""

import difflib
from typing import Annotated, Literal, NamedTuple

import msgspec

from agent.engine.devices.device import Device, Doubt
from agent.engine.devices.status import AWAITED, UNHEARD
from agent.engine.groups.group import Group
from agent.engine.hub import Hub
from agent.engine.incidents.tracker import NO_GATEWAY
from agent.engine.ingest.intake import Intake
from agent.engine.moment import Moment
from agent.engine.reports import Publication, ResetNotice
from agent.vocabulary import HOUR
from agent.wording import duration, listing, printable

MAX_BYTES = 4096
MAX_HOURS = 720
FORM = 'a reset must be JSON with one target: {"group": "all"} or {"device": "porch"}'
Label = Annotated[str, msgspec.Meta(max_length=100)]


class Reset(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    """`by` says who asks, for the log. `request` comes back in the notice, to match the two.

    With a device, `action` may instead be `ignore`, which drops it and all that it sends from now
    on; `unignore`, which ends that; or `confirm`, which says that the sensor is wrong. With
    `hours`, a device's reading is accepted for so long only, and its new level is not learned.
    """

    group: str | None = None
    device: str | None = None
    by: Label = "mqtt"
    request: Label | None = None
    action: Literal["reset", "ignore", "unignore", "confirm"] = "reset"
    hours: Annotated[float, msgspec.Meta(gt=0, le=MAX_HOURS)] | None = None


class _Outcome(NamedTuple):
    """What a command has done. One that finds no such target has None instead."""

    detail: str
    publications: list[Publication]


def parse_reset(payload: bytes) -> Reset:
    """Read a command, or raise ValueError."""
    try:
        command = msgspec.json.decode(payload[:MAX_BYTES], type=Reset)
    except msgspec.ValidationError as error:
        hours = f"hours must be a number above 0 and at most {MAX_HOURS}"
        raise ValueError(hours if "$.hours" in str(error) else FORM) from None
    except (msgspec.MsgspecError, UnicodeError, RecursionError):
        raise ValueError(FORM) from None
    if (command.group is None) == (command.device is None):
        raise ValueError(FORM)
    if command.action != "reset" and command.device is None:
        raise ValueError(f"{command.action} takes a device, not a group")
    if command.hours is not None and (command.device is None or command.action != "reset"):
        raise ValueError("hours are for accepting one device's reading")
    return command


def apply_reset(hub: Hub, intake: Intake, command: Reset, moment: Moment) -> list[Publication]:
    """Carry out a reset and return what to publish. The notice comes first."""
    if command.action == "reset":
        outcome = _reset(hub, intake, command, moment)
    elif command.action == "confirm":
        outcome = _confirm(hub, command, moment)
    else:
        outcome = _ignore(hub, intake, command, moment)
    changes = [] if outcome is None else outcome.publications + hub.report(moment)
    notice: ResetNotice = {
        "time": moment.wall,
        "group": command.group,
        "device": command.device,
        "by": printable(command.by),
        "request": command.request,
        "done": outcome is not None,
        "detail": _not_found(hub, command) if outcome is None else outcome.detail,
    }
    name = command.group or command.device or ""
    topic = hub.topics.reset_notice
    return [Publication("reset", name, topic, notice, moment.wall, retain=False, qos=1), *changes]


def _reset(hub: Hub, intake: Intake, command: Reset, moment: Moment) -> _Outcome | None:
    if (group := hub.groups.get(command.group or "")) is not None:
        return _reset_group(hub, intake, group, moment)
    device = hub.devices.by_id.get(command.device or "")
    is_bridge = hub.incidents.accept_bridge(command.device or "")
    if device is not None:
        return _reset_device(hub, intake, device, command.hours, moment)
    return _Outcome("the silence of its devices is accepted", []) if is_bridge else None


def _reset_group(hub: Hub, intake: Intake, group: Group, moment: Moment) -> _Outcome:
    group.forgive()
    intake.pardon(group.members)
    verdicts = []
    for member in group.members:
        verdicts += _forgive_device(hub, member, moment)
    for bridge in {member.gateway or NO_GATEWAY for member in group.members}:
        hub.incidents.accept_bridge(bridge)
    detail = "the group and its devices are forgiven, and start again from their next reports"
    return _Outcome(detail, verdicts)


def _reset_device(
    hub: Hub, intake: Intake, device: Device, hours: float | None, moment: Moment
) -> _Outcome:
    is_gone = device.is_absent or device.status == UNHEARD
    if is_gone and hours is None and not intake.is_pending(device):
        intake.withdraw(device)
        cleared = hub.forget([device], moment.wall, "accepted")
        return _Outcome("the device is not reporting, so it is forgotten", cleared)
    intake.pardon([device])
    seconds = None if hours is None else hours * HOUR
    for other in hub.incidents.sharing_unusual(device):
        if other.doubt is not Doubt.WITHHELD and not (other.distrusted or other.is_accused):
            hub.forgive(other, moment.end, seconds)
    verdicts = _forgive_device(hub, device, moment, seconds)
    if seconds is not None:
        return _Outcome(f"its readings are taken as true for {duration(seconds)}", verdicts)
    return _Outcome("the device is forgiven, and starts again from its next report", verdicts)


def _confirm(hub: Hub, command: Reset, moment: Moment) -> _Outcome | None:
    device = hub.devices.by_id.get(command.device or "")
    if device is None or not (fields := hub.confirm(device, moment.end)):
        return None
    names = listing([printable(name) for name in fields])
    return _Outcome(f"its {names} will be replaced until it is mended or accepted", [])


def _ignore(hub: Hub, intake: Intake, command: Reset, moment: Moment) -> _Outcome | None:
    name = command.device or ""
    ignored = hub.devices.ignored
    cleared = []
    if command.action == "ignore" and (device := hub.devices.by_id.get(name)) is not None:
        ignored.add(name)
        intake.withdraw(device)
        cleared = hub.forget([device], moment.wall)
    if name not in ignored:
        return None
    detail = "the device is ignored, and all that was learned about it is dropped"
    if command.action == "unignore":
        ignored.remove(name)
        detail = "the device is watched again from its next report"
    return _Outcome(detail, [*cleared, hub.ignored_list(moment.wall)])


def _forgive_device(
    hub: Hub, device: Device, moment: Moment, seconds: float | None = None
) -> list[Publication]:
    was_accused = device.is_accused
    device.silence_accepted = device.is_absent
    hub.forgive(device, moment.end, seconds)
    if not was_accused:
        return []
    device.announced = AWAITED
    return [hub.verdicts.verdict(device, moment)]


def _not_found(hub: Hub, command: Reset) -> str:
    if command.action == "unignore":
        noun, known = "ignored device", sorted(hub.devices.ignored)
    elif command.group:
        noun, known = "group", list(hub.groups)
    else:
        noun, known = "device", list(hub.devices.by_id)
    name = command.group or command.device or ""
    if command.action == "confirm" and name in known:
        return f"{printable(name)} has no measurement that could be replaced"
    close = difflib.get_close_matches(name[:200], known[:2000], n=1)
    hint = f"; did you mean {printable(close[0])}?" if close else ""
    return f"there is no {noun} named {printable(name)}{hint}"
