"""The summary that ends a replay."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import UTC

from rich.console import Console

from agent.cli.display import measurement, moment, table, terminal, text, word
from agent.cli.stand_ins import StandIns
from agent.engine import Alert, DeviceReport, Engine, Publication, views
from agent.engine.reports import IncidentReport
from agent.monitor import ESTIMATE, NONE
from agent.service.history import shortened
from agent.wording import counted, duration

MOST_ROWS = 10
MOST_INCIDENTS = 20


class Summary:
    def __init__(self) -> None:
        self._start: float | None = None
        self._end = 0.0
        self._alerts: list[Alert] = []
        self._flaggings: Counter[str] = Counter()
        self._last_flagged: dict[str, DeviceReport] = {}
        self._incidents: dict[str, IncidentReport] = {}
        self._stand_ins = StandIns()
        self._watched: set[str] = set()
        self._most_watched = 0

    def observe(self, publications: list[Publication]) -> None:
        for subject, name, _, payload, time, _, _ in publications:
            if subject == "trust":
                self._end = time
                if self._start is None:
                    self._start = time - payload["slot"]
            elif subject == "values":
                self._stand_ins.observe(name, payload, time)
            elif subject == "incident":
                # The opening message has the reason, and the closing one the end.
                opening = self._incidents.get(payload["id"], payload)
                self._incidents[payload["id"]] = payload | {"reason": opening["reason"]}
            elif subject == "alert":
                self._alerts.append(shortened(payload))
            elif subject == "device":
                self._note_verdict(name, payload)

    def _note_verdict(self, device: str, report: DeviceReport | None) -> None:
        if report is None:
            self._watched.discard(device)
            return
        self._watched.add(device)
        self._most_watched = max(self._most_watched, len(self._watched))
        if report["verdict"] == "compromised":
            self._flaggings[device] += 1
            self._last_flagged[device] = report

    def show(self, engine: Engine, skipped: int, refusals: Mapping[str, str]) -> None:
        console, settings, start = terminal(), engine.settings, self._start or 0.0
        traffic = views.traffic(engine)
        # Those that fell silent have been forgotten by the end.
        devices = max(traffic["devices"], self._most_watched)
        console.print(
            f"{counted(engine.messages, 'message')} from "
            f"{counted(devices, 'device')} over {duration(self._end - start)}, "
            f"{moment(start, UTC)} to {moment(self._end, UTC)} UTC\n"
            f"{counted(engine.slots_closed, 'slot')} of {duration(settings.slot)}; profile "
            f"{settings.profile}, risk {settings.risk}, monitor {settings.monitor}\n"
        )
        self._show_incidents(console)
        self._show_stand_ins(console)
        self._show_groups(console, engine, start)
        self._show_alerts(console)
        self._show_devices(console, engine)
        if refused := Counter(traffic["refused"]):
            kinds = ", ".join(f"{n:,} {kind}" for kind, n in refused.most_common())
            console.print(f"\nRefused messages: {kinds}")
            for example in refusals.values():
                console.print(text(f"  such as from {example}"))
        for note in traffic["notes"]:
            console.print("", text(f"Note: {note}", 1000), sep="\n")
        if skipped:
            console.print(f"\nThe file gave {counted(skipped, 'warning')}, shown above.")

    def _show_incidents(self, console: Console) -> None:
        incidents = list(self._incidents.values())
        if not incidents:
            console.print("No incident: no sensor was faulty, silent or low on battery.\n")
            return
        kinds = Counter(each["kind"] for each in incidents)
        title = f"{counted(len(incidents), 'incident')}: "
        title += ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common())
        if len(incidents) > MOST_INCIDENTS:
            title += f". The {MOST_INCIDENTS} longest, faulty ones first; --report shows more"

        def lasted(each: IncidentReport) -> float:
            return (each["time"] if "outcome" in each else self._end) - each["since"]

        gravest = sorted(incidents, key=lambda each: (each["kind"] != "faulty", -lasted(each)))
        rows = table("Since (UTC)", "Device", "Trouble", "Lasted", "End", "Why", title=title)
        for each in sorted(gravest[:MOST_INCIDENTS], key=lambda each: each["since"]):
            rows.add_row(
                moment(each["since"], UTC),
                text(each["device"]),
                word(each["kind"]),
                duration(lasted(each)),
                word(each.get("outcome", "still open")),
                text(each["reason"].removeprefix(f"{each['device']}: "), 1000),
            )
        console.print(rows, "")

    def _show_stand_ins(self, console: Console) -> None:
        self._stand_ins.finish(self._end)
        fields = sorted(self._stand_ins.by_field.items(), key=lambda f: -f[1].seconds.total())
        if not fields:
            return
        title = f"What stood in, for {counted(len(fields), 'field')}"
        if len(fields) > MOST_ROWS:
            title += f"; the {MOST_ROWS} longest out of use"
        headings = ("Times", "Estimate for", "No value for", "Last time it read", "Used instead")
        rows = table("Device", "Field", *headings, title=title)
        for (device, name), stand_in in fields[:MOST_ROWS]:
            example, spent = stand_in.example, stand_in.seconds
            rows.add_row(
                text(device),
                text(name),
                f"{stand_in.spells:,}",
                *(duration(spent[source]) if spent[source] else "" for source in (ESTIMATE, NONE)),
                text(measurement(example["raw"], example["unit"])),
                text(measurement(example["value"], example["unit"])),
            )
        console.print(rows, "")

    def _show_groups(self, console: Console, engine: Engine, start: float) -> None:
        rows = table("Group", "At the end", "Trust", "Usable", "Unusable", "Unknown", "Why")
        for group in views.group_views(engine):
            name, report = group["name"], group["report"]
            spent: defaultdict[str, float] = defaultdict(float)
            state, since = "unknown", start
            for alert in (alert for alert in self._alerts if alert["group"] == name):
                # A slot's state is that at its end, so it is counted from the slot's start.
                began = max(since, alert["time"] - engine.settings.slot)
                spent[state] += began - since
                state, since = alert["state"], began
            spent[state] += self._end - since
            total = sum(spent.values()) or 1.0
            shares = (f"{spent[s] / total:.1%}" for s in ("usable", "unusable", "unknown"))
            if report is not None:
                trust, why = f"{report['trust']:+.2f}", report["reason"]
                rows.add_row(text(name), word(state), trust, *shares, text(why))
        console.print(rows)

    def _show_alerts(self, console: Console) -> None:
        if not self._alerts:
            return
        shown = self._alerts[-MOST_ROWS:]
        title = "Alerts" if shown == self._alerts else f"The last of {len(self._alerts):,} alerts"
        rows = table("Time (UTC)", "Group", "State", "Why", title=f"\n{title}")
        for alert in shown:
            when, group = moment(alert["time"], UTC), text(alert["group"])
            rows.add_row(when, group, word(alert["state"]), text(alert["reason"]))
        console.print(rows)

    def _show_devices(self, console: Console, engine: Engine) -> None:
        if not self._flaggings:
            console.print("\nNo device was judged compromised.")
            return
        found = filter(None, (views.device_view(engine, device) for device in self._flaggings))
        trust = {view["device"]: view["trust"] or 0.0 for view in found}
        worst = sorted(self._flaggings, key=lambda d: (trust.get(d, 1) > 0, -self._flaggings[d]))
        title = f"\n{counted(len(worst), 'device')} judged compromised at some time"
        rows = table("Device", "Times", "Trust", "Last (UTC)", "Why", title=title)
        for device in worst[:MOST_ROWS]:
            last = self._last_flagged[device]
            rows.add_row(
                text(device),
                f"{self._flaggings[device]:,}",
                f"{trust[device]:+.2f}" if device in trust else "gone",
                moment(last["time"], UTC),
                text("; ".join(last["reasons"])),
            )
        console.print(rows)
