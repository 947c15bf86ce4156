"""The tables of incidents and trusted values that `hubtrust status` prints."""

from typing import Any

from rich.console import RenderableType

from agent.cli.display import measurement, moment, table, text, word
from agent.wording import counted

MOST_INCIDENTS = 20
MOST_FIELDS = 40
LONGEST_REASON = 1000


def incident_table(incidents: dict[str, Any] | None, is_current: bool) -> list[RenderableType]:
    if incidents is None:
        return []
    count, when = incidents["count"], "" if is_current else " when the agent was last heard"
    if not count:
        return [f"No open incident{when}.", ""]
    rows = table("Device", "Trouble", "Since", "Why", title=counted(count, "open incident") + when)
    for each in incidents["open"][:MOST_INCIDENTS]:
        why = text(each["reason"], LONGEST_REASON)
        rows.add_row(text(each["device"]), word(each["kind"]), moment(each["since"]), why)
    return [rows, *_more(count - rows.row_count), ""]


def field_table(values: dict[str, dict[str, Any]], is_current: bool) -> list[RenderableType]:
    """Show each field's trusted value, those that are not the sensor's own first."""
    fields = [(device, *field) for device, each in values.items() for field in each.items()]
    if not fields:
        return []
    if not is_current:
        return ["\nThe sensors' values are withheld, since the agent is not there to check them."]
    fields.sort(key=lambda row: (row[2]["source"] == "sensor", not row[2].get("note")))
    rows = table("Device", "Field", "Value", "Source", "Reads", "Expected", title="\nSensors")
    for device, name, field in fields[:MOST_FIELDS]:
        unit, expected, margin = field["unit"], field["expected"], field["margin"]
        band = "" if None in (expected, margin) else f"{expected:g} ± {measurement(margin, unit)}"
        rows.add_row(
            text(device),
            text(name),
            text(measurement(field["value"], unit)),
            word(field["source"]),
            text(measurement(field["raw"], unit)),
            text(band),
        )
    notes = [
        text(f" Note on {device}, {name}: {field['note']}", LONGEST_REASON)
        for device, name, field in fields[:MOST_FIELDS]
        if field.get("note")
    ]
    return [rows, *_more(len(fields) - rows.row_count), *notes]


def _more(count: int) -> list[RenderableType]:
    return [f" and {count:,} more; --json lists them"] if count > 0 else []
