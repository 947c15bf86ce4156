"""The incidents of a replay: sensors that went wrong, and apart from them the unusual spells."""

from collections import Counter
from datetime import UTC

from rich.console import Console

from agent.cli.display import moment, table, text, word
from agent.engine.reports import IncidentReport
from agent.wording import counted, duration

MAX_INCIDENTS = 20


class IncidentTables:
    def __init__(self) -> None:
        self._incidents: dict[str, IncidentReport] = {}

    def observe(self, incident: IncidentReport) -> None:
        self._incidents[incident["id"]] = incident

    def show(self, console: Console, end: float, hides_unusual: bool) -> None:
        faults = [each for each in self._incidents.values() if each["kind"] != "unusual"]
        spells = [each for each in self._incidents.values() if each["kind"] == "unusual"]
        if faults:
            kinds = Counter(each["kind"] for each in faults).most_common()
            counts = ", ".join(f"{count:,} {kind}" for kind, count in kinds)
            _show(console, f"{counted(len(faults), 'incident')}: {counts}", faults, end)
        else:
            opening = "No fault" if spells else "No incident"
            console.print(f"{opening}: no sensor was faulty, silent or low on battery.\n")
        if spells:
            fate = "held back, as the risk is conservative" if hides_unusual else "passed on"
            title = (
                f"{counted(len(spells), 'unusual spell')}: the room changed or its sensor drifted. "
                f"Only a look will tell which. The readings were {fate}"
            )
            _show(console, title, spells, end)


def _show(console: Console, title: str, incidents: list[IncidentReport], end: float) -> None:
    def lasted(each: IncidentReport) -> float:
        return (each["time"] if "outcome" in each else end) - each["since"]

    if len(incidents) > MAX_INCIDENTS:
        title += f". The {MAX_INCIDENTS} gravest and longest follow; --report shows more"
    gravest = sorted(
        incidents,
        key=lambda each: (each["kind"] != "faulty" and not each.get("urgent"), -lasted(each)),
    )
    rows = table("Since (UTC)", "Device", "Trouble", "Lasted", "End", "Why", title=title)
    for each in sorted(gravest[:MAX_INCIDENTS], key=lambda each: each["since"]):
        name = each.get("name", each["device"])
        rows.add_row(
            moment(each["since"], UTC),
            text(name),
            word(each["kind"]),
            duration(lasted(each)),
            word(each.get("outcome", "still open")),
            text(each.get("opening_reason", each["reason"]).removeprefix(f"{name}: "), 1000),
        )
    console.print(rows, "")
