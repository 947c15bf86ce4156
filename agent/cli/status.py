"""`hubtrust status`."""

import contextlib
import json
from collections.abc import Iterable
from typing import Any

import click
import msgspec
from paho.mqtt.client import MQTTMessage
from rich.console import Group, RenderableType
from rich.live import Live
from rich.text import Text

from agent.cli import options
from agent.cli.display import moment, table, terminal, text, word
from agent.engine import Topics
from agent.service.client import BrokerError
from agent.service.visit import Visit
from agent.wording import counted, duration

LISTEN_SECONDS, LULL_SECONDS = 3.0, 0.3
MOST_DEVICES = 20


@click.command()
@options.hub_options
@options.broker_options
@click.option("--watch", is_flag=True, help="Keep the table up to date until Ctrl-C.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON; with --watch, a line a change.")
def status(watch: bool, as_json: bool, **flags: Any) -> None:
    """Show a hub's groups and troubled devices, from what its agent has published."""
    settings = options.prepare(**flags)
    picture = _Picture(Topics(settings.prefix, settings.hub))
    with options.plain_errors(BrokerError), Visit(settings, "status") as visit:
        visit.subscribe([f"{picture.topics.root}/#", f"{settings.prefix}/+/status"])
        picture.take(visit.listen(LISTEN_SECONDS, LULL_SECONDS))
        if watch:
            with contextlib.suppress(KeyboardInterrupt):
                _watch(visit, picture, as_json)
        elif picture.agent is None:
            others = f"; it knows {', '.join(sorted(picture.hubs)[:20])}" if picture.hubs else ""
            raise click.ClickException(
                text(
                    f"{settings.broker_address} has no word from a hub named {settings.hub}"
                    f"{others}. Is `hubtrust run` running, and may this login read its topics?"
                ).plain
            )
        elif as_json:
            click.echo(picture.as_json())
        else:
            terminal().print(picture.render())


def _watch(visit: Visit, picture: "_Picture", as_json: bool) -> None:
    console = terminal()
    if console.is_terminal and not as_json:
        with Live(picture.render(), console=console, auto_refresh=False) as live:
            while True:
                picture.take(visit.listen(0.5))
                live.update(picture.render(), refresh=True)
    while True:
        if as_json:
            click.echo(picture.as_json())
        else:
            console.print(picture.render(), "")
        while not picture.take(visit.listen(0.5)):
            continue


class _Counts(msgspec.Struct):
    ok: int
    compromised: int
    undecided: int


class _GroupShape(msgspec.Struct):
    state: str
    trust: float
    counts: _Counts
    since: float
    reason: str
    recovery_seconds: float | None


class _TrustShape(msgspec.Struct):
    time: float
    trust: float


class _DeviceShape(_TrustShape):
    device: str
    verdict: str
    reasons: list[str]


class _Picture:
    def __init__(self, topics: Topics) -> None:
        self.topics = topics
        self.agent: str | None = None
        self.hubs: set[str] = set()
        self._groups: dict[str, dict[str, Any]] = {}
        self._values: dict[str, dict[str, dict[str, Any]]] = {}
        self._devices: dict[str, dict[str, Any]] = {}
        self._device_trust: dict[str, dict[str, Any]] = {}

    def take(self, messages: Iterable[MQTTMessage]) -> bool:
        """Take messages in, and say whether there were any."""
        any_came = False
        for message in messages:
            any_came = True
            # Anyone may have published here, so what has the wrong shape is passed over.
            with contextlib.suppress(msgspec.MsgspecError, UnicodeError, RecursionError):
                self._take_one(message.topic, bytes(message.payload))
        return any_came

    def _take_one(self, topic: str, payload: bytes) -> None:
        if topic == self.topics.status:
            self.agent = payload.decode() or None
            return
        if not topic.startswith(f"{self.topics.root}/"):
            self.hubs.add(topic.split("/")[-2])
            return
        match topic.removeprefix(f"{self.topics.root}/").split("/"):
            case ["group", name, "trust"]:
                _keep(self._groups, name, payload, _GroupShape)
            case ["group", name, "value", quantity]:
                _keep(self._values.setdefault(name, {}), quantity, payload, dict)
            case ["device", slug]:
                _keep(self._devices, slug, payload, _DeviceShape)
            case ["device", slug, "trust"]:
                _keep(self._device_trust, slug, payload, _TrustShape)

    def _device_list(self) -> list[dict[str, Any]]:
        merged = []
        for slug, report in self._devices.items():
            update = self._device_trust.get(slug)
            is_newer = update is not None and update["time"] > report["time"]
            merged.append({**report, "trust": update["trust"]} if update and is_newer else report)
        return sorted(
            merged, key=lambda d: (d["verdict"] != "compromised", d["trust"], d["device"])
        )

    def as_json(self) -> str:
        groups = {n: {**g, "values": self._values.get(n, {})} for n, g in self._groups.items()}
        hub, devices = self.topics.hub, self._device_list()
        return json.dumps({"hub": hub, "status": self.agent, "groups": groups, "devices": devices})

    def render(self) -> RenderableType:
        agent = self.agent or "not heard from"
        heading = Text.assemble("Hub ", text(self.topics.hub), ": the agent is ", word(agent))
        if agent == "offline":
            heading.append(", so this is only its last word")
        return Group(heading, "", self._group_table(), *self._value_table(), *self._device_table())

    def _group_table(self) -> RenderableType:
        rows = table("Group", "State", "Trust", "Ok", "Bad", "Undecided", "Since", "Recovers in")
        reasons = []
        for name, report in sorted(self._groups.items()):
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

    def _value_table(self) -> list[RenderableType]:
        rows = table("Group", "Quantity", "Value", title="\nTrusted values")
        for name, values in sorted(self._values.items()):
            for quantity, report in sorted(values.items())[:MOST_DEVICES]:
                if (value := report.get("value")) is not None:
                    shown = round(value, 2) if isinstance(value, float) else value
                    rows.add_row(text(name), text(quantity), text(f"{shown} {report.get('unit')}"))
        return [rows] if rows.row_count else []

    def _device_table(self) -> list[RenderableType]:
        devices = self._device_list()
        troubled = [d for d in devices if d["verdict"] != "ok" or d["trust"] <= 0]
        title = f"\n{len(troubled):,} of {counted(len(devices), 'device')} not in good standing"
        rows = table("Device", "Verdict", "Trust", "Why", title=title)
        for report in troubled[:MOST_DEVICES]:
            why = "; ".join(report["reasons"]) or "still distrusted after earlier faults"
            rows.add_row(
                text(report["device"]),
                word(report["verdict"]),
                f"{report['trust']:+.2f}",
                text(why),
            )
        return [rows] if troubled else [f"\nNo trouble among {counted(len(devices), 'device')}."]


def _keep(kept: dict[str, dict[str, Any]], name: str, payload: bytes, shape: type[Any]) -> None:
    if payload:
        msgspec.json.decode(payload, type=shape)
        kept[name] = msgspec.json.decode(payload)
    else:
        kept.pop(name, None)
