"""The tables that `hubtrust status` prints."""

import shlex
from collections.abc import Mapping
from typing import Any

from rich.console import Group, RenderableType
from rich.text import Text

from agent.cli.display import measurement, moment, table, text, word
from agent.cli.status_model import HubStatus
from agent.wording import counted, duration, listing

MAX_INCIDENTS = 20
MAX_DEVICES = 20
MAX_FIELDS = 40
MAX_ROOMS = 40
LONGEST_REASON = 1000
BASES = {
    "offset": "its corrected reading",
    "smoothed": "its smoothed reading",
    "switch": "its switch, which is off",
    "room": "its room's other sensors",
    "heater": "its heater and other rooms",
    "peers": "sensors that move with it",
    "held": "its last good reading",
}
OPEN_LOOP = "the estimate does not show what the room's heater does, so run no thermostat on it"

# The user's names, by device id.
Names = Mapping[str, str]
Values = dict[str, dict[str, Any]]


def render(status: HubStatus) -> RenderableType:
    agent = status.agent or "not heard from"
    heading = Text.assemble("Hub ", text(status.topics.hub), ": the agent is ", word(agent))
    if agent == "offline":
        heading.append(", so this is only its last word")
    elif agent == "stale":
        heading.append(f": its last report is from {moment(status.reported or 0)}. Is it running?")
    health = status.health() or {"problems": []}
    problems = [text(f" {health['status']}: {one}", 1000) for one in health["problems"]]
    ignored = listing(status.ignored(), MAX_DEVICES)
    return Group(
        heading,
        *problems,
        "",
        *incident_table(status.incidents(), agent == "online"),
        _group_table(status),
        *_value_table(status),
        *room_table(status.rooms(), status.values(), status.names()),
        *field_table(status.values(), status.names(), agent == "online"),
        *_device_table(status),
        *([Text(), text(f"Ignored: {ignored}", 2000)] if ignored else []),
    )


def _group_table(status: HubStatus) -> RenderableType:
    rows = table("Group", "State", "Trust", "Ok", "Bad", "Undecided", "Since", "Recovers in")
    reasons = []
    for name, report in status.groups().items():
        counts, recovery = report["counts"], report["recovery_seconds"]
        rows.add_row(
            text(name),
            word(report["state"]),
            f"{report['trust']:+.2f}",
            *(str(counts[key]) for key in ("ok", "compromised", "undecided")),
            moment(report["since"]),
            "" if recovery is None else duration(recovery),
        )
        if report["state"] != "usable":
            reasons.append(text(f" {name}: {report['reason']}", 1000))
    return Group(rows, *([""] if reasons else []), *reasons)


def _value_table(status: HubStatus) -> list[RenderableType]:
    rows = table("Group", "Quantity", "Value", title="\nTrusted values")
    for name, group in status.groups().items():
        for quantity, report in sorted(group["values"].items())[:MAX_DEVICES]:
            if (value := report.get("value")) is not None:
                shown = round(value, 2) if isinstance(value, float) else value
                rows.add_row(text(name), text(quantity), text(f"{shown} {report.get('unit')}"))
    return [rows] if rows.row_count else []


def _device_table(status: HubStatus) -> list[RenderableType]:
    devices = status.devices()
    names = status.names()
    incidents = (status.incidents() or {}).get("open", [])
    unusual = {each["device"] for each in incidents if each["kind"] == "unusual"}

    def is_trusted(report: dict[str, Any]) -> bool:
        is_only_unusual = report["verdict"] == "undecided" and report["device"] in unusual
        return bool(report["trust"] > 0 and (report["verdict"] == "ok" or is_only_unusual))

    troubled = [report for report in devices if not is_trusted(report)]
    learning = all(report.get("learning") for report in troubled)
    state = "still being learned; their readings are used" if learning else "not in good standing"
    title = f"\n{len(troubled):,} of {counted(len(devices), 'device')} {state}"
    rows = table("Device", "Verdict", "Trust", "Why", title=title)
    for report in troubled[:MAX_DEVICES]:
        why = "; ".join(report["reasons"]) or "still distrusted after earlier faults"
        rows.add_row(
            text(names.get(report["device"], report["device"])),
            word(report["verdict"]),
            f"{report['trust']:+.2f}",
            text(why),
        )
    if troubled:
        return [rows]
    # A device with a low battery is trusted, and yet not free of trouble.
    is_calm = status.agent == "online" and not (status.incidents() or {}).get("count")
    return [f"\nNo trouble among {counted(len(devices), 'device')}."] if is_calm else []


def incident_table(incidents: dict[str, Any] | None, is_current: bool) -> list[RenderableType]:
    if incidents is None:
        return []
    when = "" if is_current else " when the agent was last heard"
    if not incidents["count"]:
        return [f"No open incident{when}.", ""]
    listed = sorted(incidents["open"], key=lambda each: not each.get("urgent"))
    unusual = [each for each in listed if each["kind"] == "unusual"]
    troubles = [each for each in listed if each["kind"] != "unusual"]
    shown: list[RenderableType] = []
    if count := incidents["count"] - len(unusual):
        shown += _incident_rows(counted(count, "open incident") + when, troubles, count)
        shown.append("")
    if unusual:
        title = f"{counted(len(unusual), 'unusual reading')}{when}, which may well be real"
        shown += _incident_rows(title, unusual, len(unusual))
        shown += [*_answers(unusual), ""] if is_current else [""]
    return shown


def _incident_rows(title: str, incidents: list[dict[str, Any]], count: int) -> list[RenderableType]:
    rows = table("Device", "Trouble", "Since", "Why", title=title)
    for each in incidents[:MAX_INCIDENTS]:
        kind = word(each["kind"])
        if each.get("urgent"):
            kind.append(", urgent", "bold red")
        why = text(each["reason"], LONGEST_REASON)
        rows.add_row(
            text(_label(each["device"], each.get("name"))), kind, moment(each["since"]), why
        )
    return [rows, *_more(count - rows.row_count)]


def _answers(unusual: list[dict[str, Any]]) -> list[RenderableType]:
    device = shlex.quote(unusual[0]["device"]) if len(unusual) == 1 else "ID"
    return [
        text(f" The reading is real:  hubtrust reset --device {device} [--hours N]"),
        text(f" The sensor is wrong:  hubtrust confirm {device}"),
    ]


def _label(device: str, name: str | None) -> str:
    """Give the id too, since commands need it."""
    return device if name in (None, device) else f"{name} ({device})"


def room_table(rooms: list[dict[str, Any]], values: Values, names: Names) -> list[RenderableType]:
    def sensor(device: str) -> str:
        fields = values.get(device, {}).values()
        air = next((each for each in fields if each["quantity"] == "temperature"), None)
        if air is None or air["value"] is None:
            return names.get(device, device)
        mark = " (estimate)" if air["source"] == "estimate" else ""
        return f"{names.get(device, device)} {measurement(air['value'], air['unit'])}{mark}"

    rows = table("Room", "Sensors", "Heater", title="\nRooms")
    for room in rooms[:MAX_ROOMS]:
        heaters = ", ".join(names.get(device, device) for device in room["heaters"])
        sensors = ", ".join(map(sensor, room["sensors"]))
        rows.add_row(text(room["name"]), text(sensors, LONGEST_REASON), text(heaters))
    return [rows, *_more(len(rooms) - rows.row_count)] if rooms else []


def field_table(values: Values, names: Names, is_current: bool) -> list[RenderableType]:
    """Show each field's trusted value, those that are not the sensor's own first."""
    fields = [(device, *field) for device, each in values.items() for field in each.items()]
    if not fields:
        return []
    if not is_current:
        return ["\nThe sensors' values are withheld, since the agent is not there to check them."]
    fields.sort(key=lambda row: (row[2]["source"] == "sensor", not row[2].get("note")))
    headings = ["Device", "Field", "Value", "Source", "Reads", "Expected"]
    has_basis = any(field.get("basis") for _, _, field in fields[:MAX_FIELDS])
    rows = table(*headings, *["Estimated from"] * has_basis, title="\nSensors")
    for device, name, field in fields[:MAX_FIELDS]:
        unit, expected, margin = field["unit"], field["expected"], field["margin"]
        band = "" if None in (expected, margin) else f"{expected:g} ± {measurement(margin, unit)}"
        rows.add_row(
            text(names.get(device, device)),
            text(name),
            text(measurement(field["value"], unit)),
            word(field["source"]),
            text(measurement(field["raw"], unit)),
            text(band),
            *[text(BASES.get(field.get("basis"), ""))] * has_basis,
        )
    notes = [
        text(f" Note on {names.get(device, device)}, {name}: {note}", LONGEST_REASON)
        for device, name, field in fields[:MAX_FIELDS]
        for note in (field.get("note"), field.get("open_loop") and OPEN_LOOP)
        if note
    ]
    return [rows, *_more(len(fields) - rows.row_count), *notes]


def _more(count: int) -> list[RenderableType]:
    return [f" and {count:,} more; --json lists them"] if count > 0 else []
