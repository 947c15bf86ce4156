"""The summary that ends a replay."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import UTC

from rich.console import Console

from agent.cli.display import measurement, moment, table, terminal, text, word
from agent.cli.incident_tables import IncidentTables
from agent.cli.substitutes import Substitutes
from agent.engine import Alert, DeviceReport, Engine, Publication
from agent.engine.queries import views
from agent.engine.reports import RoomReport
from agent.monitor import ESTIMATE, NONE
from agent.service.storage.group_history import shortened
from agent.settings import Settings
from agent.trust import Risk
from agent.wording import counted, duration, listing

MAX_ROWS = 10
MAX_ROOMS = 30
ROOM_ORIGINS = {"setting": "[rooms]", "area": "its area", "names": "names and readings"}


class Summary:
    def __init__(self) -> None:
        self._start: float | None = None
        self._end = 0.0
        self._alerts: list[Alert] = []
        self._flaggings: Counter[str] = Counter()
        self._last_flagged: dict[str, DeviceReport] = {}
        self._incidents = IncidentTables()
        self._rooms: list[RoomReport] = []
        self._substitutes = Substitutes()
        self._watched: set[str] = set()
        self._most_watched = 0

    def observe(self, publications: list[Publication]) -> None:
        for subject, name, _, payload, time, _, _ in publications:
            if subject == "trust":
                self._end = time
                if self._start is None:
                    self._start = time - payload["slot"]
            elif subject == "values":
                self._substitutes.observe(name, payload, time)
            elif subject == "incident":
                self._incidents.observe(payload)
            elif subject == "rooms":
                # Devices that fall silent leave their rooms, so the fullest list is kept.
                rooms = payload["rooms"] if payload else []
                self._rooms = max(rooms, self._rooms, key=_members)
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
        console = terminal()
        settings = engine.settings
        start = self._start or 0.0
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
        self._incidents.show(console, self._end, settings.risk is Risk.CONSERVATIVE)
        self._show_substitutes(console)
        self._show_rooms(console, settings)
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

    def _show_rooms(self, console: Console, settings: Settings) -> None:
        if self._rooms:
            title = f"{counted(len(self._rooms), 'room')} found"
            if len(self._rooms) > MAX_ROOMS:
                title += f"; the first {MAX_ROOMS}"
            rows = table("Room", "Known from", "Sensors", "Heaters", title=title)
            for room in self._rooms[:MAX_ROOMS]:
                members = (text(", ".join(ids)) for ids in (room["sensors"], room["heaters"]))
                origin = ROOM_ORIGINS.get(room["origin"], room["origin"])
                rows.add_row(text(room["name"]), origin, *members)
            console.print(rows, "")
        found = {room["name"] for room in self._rooms}
        if empty := [repr(name) for name in settings.rooms if name not in found]:
            advice = f"No room was made of {listing(empty)}; check the patterns under [rooms]."
            console.print(text(advice, 1000), "", sep="\n")

    def _show_substitutes(self, console: Console) -> None:
        self._substitutes.finish(self._end)
        fields = sorted(self._substitutes.by_field.items(), key=lambda f: -f[1].seconds.total())
        if not fields:
            return
        title = f"What stood in, for {counted(len(fields), 'field')}"
        if len(fields) > MAX_ROWS:
            title += f"; the {MAX_ROWS} longest out of use"
        headings = ("Times", "Estimate for", "No value for", "Last time it read", "Used instead")
        rows = table("Device", "Field", *headings, title=title)
        for (device, name), substitute in fields[:MAX_ROWS]:
            example, spent = substitute.example, substitute.seconds
            rows.add_row(
                text(device),
                text(name),
                f"{substitute.spells:,}",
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
            state = "unknown"
            since = start
            for alert in (alert for alert in self._alerts if alert["group"] == name):
                # A slot's state is that at its end, so it is counted from the slot's start.
                began = max(since, alert["time"] - engine.settings.slot)
                spent[state] += began - since
                state = alert["state"]
                since = began
            spent[state] += self._end - since
            total = sum(spent.values()) or 1.0
            shares = (f"{spent[s] / total:.1%}" for s in ("usable", "unusable", "unknown"))
            if report is not None:
                trust = f"{report['trust']:+.2f}"
                why = report["reason"]
                rows.add_row(text(name), word(state), trust, *shares, text(why))
        console.print(rows)

    def _show_alerts(self, console: Console) -> None:
        if not self._alerts:
            return
        shown = self._alerts[-MAX_ROWS:]
        title = "Alerts" if shown == self._alerts else f"The last of {len(self._alerts):,} alerts"
        rows = table("Time (UTC)", "Group", "State", "Why", title=f"\n{title}")
        for alert in shown:
            when = moment(alert["time"], UTC)
            group = text(alert["group"])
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
        for device in worst[:MAX_ROWS]:
            last = self._last_flagged[device]
            rows.add_row(
                text(device),
                f"{self._flaggings[device]:,}",
                f"{trust[device]:+.2f}" if device in trust else "gone",
                moment(last["time"], UTC),
                text("; ".join(last["reasons"])),
            )
        console.print(rows)


def _members(rooms: list[RoomReport]) -> int:
    return sum(len(room["sensors"]) + len(room["heaters"]) for room in rooms)
