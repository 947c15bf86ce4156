"""The summary that ends a replay."""

from collections import Counter, defaultdict

from rich.console import Console

from agent.cli.display import moment, table, terminal, text, word
from agent.engine import Alert, DeviceReport, Engine, Publication
from agent.service.history import shortened
from agent.wording import counted, duration

MOST_ROWS = 10


class Summary:
    def __init__(self) -> None:
        self._start: float | None = None
        self._end = 0.0
        self._alerts: list[Alert] = []
        self._flaggings: Counter[str] = Counter()
        self._last_flagged: dict[str, DeviceReport] = {}

    def observe(self, publications: list[Publication]) -> None:
        for subject, name, _, payload, time, _, _ in publications:
            if subject == "trust":
                self._end = time
                if self._start is None:
                    self._start = time - payload["slot"]
            elif subject == "alert":
                self._alerts.append(shortened(payload))
            elif subject == "device" and payload and payload["verdict"] == "compromised":
                self._flaggings[name] += 1
                self._last_flagged[name] = payload

    def show(self, engine: Engine, skipped: int) -> None:
        console, settings, start = terminal(), engine.settings, self._start or 0.0
        console.print(
            f"{counted(engine.messages, 'message')} from "
            f"{counted(len(engine.hub.devices), 'device')} over {duration(self._end - start)}, "
            f"{moment(start)} to {moment(self._end)}\n"
            f"{counted(engine.slots_closed, 'slot')} of {duration(settings.slot)}; profile "
            f"{settings.profile}, risk {settings.risk}, monitor {settings.monitor}\n"
        )
        self._show_groups(console, engine, start)
        self._show_alerts(console)
        self._show_devices(console, engine)
        if engine.intake.refusals:
            kinds = ", ".join(f"{n:,} {kind}" for kind, n in engine.intake.refusals.most_common())
            console.print(f"\nRefused messages: {kinds}")
        if skipped:
            console.print(f"\nThe file gave {counted(skipped, 'warning')}, shown above.")
        if not len(engine.hub.devices):
            console.print("\nNo device was recognised. Name your topics in [inputs] patterns.")

    def _show_groups(self, console: Console, engine: Engine, start: float) -> None:
        rows = table("Group", "At the end", "Trust", "Usable", "Unusable", "Unknown", "Why")
        for name, group in engine.hub.groups.items():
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
            if group.report is not None:
                trust, why = f"{group.report['trust']:+.2f}", group.report["reason"]
                rows.add_row(text(name), word(state), trust, *shares, text(why))
        console.print(rows)

    def _show_alerts(self, console: Console) -> None:
        if not self._alerts:
            return
        shown = self._alerts[-MOST_ROWS:]
        title = "Alerts" if shown == self._alerts else f"The last of {len(self._alerts):,} alerts"
        rows = table("Time", "Group", "State", "Why", title=f"\n{title}")
        for alert in shown:
            when, group = moment(alert["time"]), text(alert["group"])
            rows.add_row(when, group, word(alert["state"]), text(alert["reason"]))
        console.print(rows)

    def _show_devices(self, console: Console, engine: Engine) -> None:
        devices = engine.hub.devices
        if not self._flaggings:
            console.print("\nNo device was judged compromised.")
            return
        trust = {
            d: devices.shown_trust(devices.by_id[d]) for d in self._flaggings if d in devices.by_id
        }
        worst = sorted(self._flaggings, key=lambda d: (trust.get(d, 1) > 0, -self._flaggings[d]))
        title = f"\n{counted(len(worst), 'device')} judged compromised at some time"
        rows = table("Device", "Times", "Trust", "Last", "Why", title=title)
        for device in worst[:MOST_ROWS]:
            last = self._last_flagged[device]
            rows.add_row(
                text(device),
                f"{self._flaggings[device]:,}",
                f"{trust[device]:+.2f}" if device in trust else "gone",
                moment(last["time"]),
                text("; ".join(last["reasons"])),
            )
        console.print(rows)
