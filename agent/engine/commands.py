"""The reset command, which forgives a group or a device."""

import difflib
from typing import Annotated

import msgspec

from agent.engine.groups import Moment
from agent.engine.hub import Hub
from agent.engine.intake import Intake
from agent.engine.reports import Publication, ResetNotice
from agent.engine.standing import ABSENT, AWAITED, COMPROMISED, UNHEARD
from agent.wording import printable

MOST_BYTES = 4096
FORM = 'a reset must be JSON with one target: {"group": "all"} or {"device": "porch"}'
Label = Annotated[str, msgspec.Meta(max_length=100)]


class Reset(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    """`by` says who asks, for the log. `request` comes back in the notice, to match the two."""

    group: str | None = None
    device: str | None = None
    by: Label = "mqtt"
    request: Label | None = None


def parse_reset(payload: bytes) -> Reset:
    """Read a command, or raise ValueError."""
    try:
        command = msgspec.json.decode(payload[:MOST_BYTES], type=Reset)
    except (msgspec.MsgspecError, UnicodeError, RecursionError):
        raise ValueError(FORM) from None
    if (command.group is None) == (command.device is None):
        raise ValueError(FORM)
    return command


def apply_reset(hub: Hub, intake: Intake, command: Reset, moment: Moment) -> list[Publication]:
    """Carry out a reset and return what to publish. The notice comes first."""
    changes: list[Publication] = []
    row = hub.devices.rows.get(command.device or "")
    done = True
    if command.group in hub.groups:
        group = hub.groups[command.group or ""]
        group.forgive()
        intake.pardon(group.members.tolist())
        for member in group.members.tolist():
            changes += _forgive_device(hub, member, moment)
        detail = "the group and its devices are forgiven, and start again from their next reports"
    elif row is None:
        done, detail = False, _not_found(hub, command)
    elif hub.devices.standing[row] in (ABSENT, UNHEARD) and not intake.is_pending(row):
        changes += hub.forget([row], moment.wall)
        intake.forget_placements()
        detail = "the device is not reporting, so it is forgotten"
    else:
        intake.pardon([row])
        changes += _forgive_device(hub, row, moment)
        detail = "the device is forgiven, and starts again from its next report"
    if done:
        changes += hub.report(moment)
    notice: ResetNotice = {
        "time": moment.wall,
        "group": command.group,
        "device": command.device,
        "by": printable(command.by),
        "request": command.request,
        "done": done,
        "detail": detail,
    }
    name, topic = command.group or command.device or "", hub.topics.reset_notice
    return [Publication("reset", name, topic, notice, moment.wall, retain=False, qos=1), *changes]


def _forgive_device(hub: Hub, row: int, moment: Moment) -> list[Publication]:
    before = hub.devices.standing[row]
    hub.forgive_device(row, moment.end)
    if before != COMPROMISED:
        return []
    hub.devices.announced[row] = AWAITED
    return [hub.bulletin.verdict(row, moment.wall)]


def _not_found(hub: Hub, command: Reset) -> str:
    noun, known = ("group", hub.groups) if command.group else ("device", hub.devices.rows)
    name = command.group or command.device or ""
    close = difflib.get_close_matches(name[:200], list(known)[:2000], n=1)
    hint = f"; did you mean {printable(close[0])}?" if close else ""
    return f"there is no {noun} named {printable(name)}{hint}"
