"""What an agent's retained topics say of its hub, and whether they still speak for it."""

import contextlib
import json
import math
import time
from collections.abc import Iterable
from typing import Any

import msgspec
from rich.console import Group, RenderableType
from rich.text import Text

from agent.cli.display import moment, table, text, word
from agent.cli.status_tables import field_table, incident_table, room_table
from agent.engine import Topics
from agent.engine.fleet import time_left
from agent.engine.reports import DeviceValues, IgnoredList, IncidentList, RoomList
from agent.service.mqtt.one_shot import Message
from agent.wording import counted, duration, listing

MAX_DEVICES = 20
STALE_REASON = "the last report is too old to act on"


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


class _Timing(msgspec.Struct):
    time: float
    slot: float


class _HealthShape(msgspec.Struct):
    status: str
    problems: list[str]


class _TrustShape(msgspec.Struct):
    time: float
    trust: float


class _DeviceShape(_TrustShape):
    device: str
    verdict: str
    reasons: list[str]


class Picture:
    def __init__(self, topics: Topics) -> None:
        self.topics = topics
        self.slot = 0.0
        self._status: str | None = None
        self._reported: float | None = None
        self._current_until = -math.inf
        self._documents: dict[str, dict[str, Any]] = {}
        self.hubs: set[str] = set()
        self._groups: dict[str, dict[str, Any]] = {}
        self._values: dict[str, dict[str, dict[str, Any]]] = {}
        self._devices: dict[str, dict[str, Any]] = {}
        self._device_trust: dict[str, dict[str, Any]] = {}
        self._device_values: dict[str, dict[str, Any]] = {}

    @property
    def agent(self) -> str | None:
        """The agent's last word, or `stale` if it has stopped reporting without saying so."""
        if self._status == "offline" or self._reported is None:
            return self._status
        return "online" if time.monotonic() < self._current_until else "stale"

    def take(self, messages: Iterable[Message]) -> bool:
        """Take messages in, and say whether there were any."""
        any_came = False
        for message in messages:
            any_came = True
            # Anyone may have published here, so what has the wrong shape is passed over.
            with contextlib.suppress(msgspec.MsgspecError, UnicodeError, RecursionError):
                self._take_one(message.topic, bytes(message.payload), message.retain)
        return any_came

    def _take_one(self, topic: str, payload: bytes, retain: bool) -> None:
        if topic == self.topics.status:
            self._status = payload.decode() or None
            return
        if not topic.startswith(f"{self.topics.root}/"):
            self.hubs.add(topic.split("/")[-2])
            return
        match topic.removeprefix(f"{self.topics.root}/").split("/"):
            case ["group", name, "trust"]:
                _keep(self._groups, name, payload, _GroupShape)
                self._note_time(msgspec.json.decode(payload, type=_Timing), retain)
            case ["health"]:
                _keep(self._documents, "health", payload, _HealthShape)
            case ["incidents"]:
                _keep(self._documents, "incidents", payload, IncidentList)
            case ["rooms"]:
                _keep(self._documents, "rooms", payload, RoomList)
            case ["ignored"]:
                _keep(self._documents, "ignored", payload, IgnoredList)
            case ["device", slug, "values"]:
                _keep(self._device_values, slug, payload, DeviceValues)
            case ["group", name, "value", quantity]:
                _keep(self._values.setdefault(name, {}), quantity, payload, dict)
            case ["device", slug]:
                _keep(self._devices, slug, payload, _DeviceShape)
            case ["device", slug, "trust"]:
                _keep(self._device_trust, slug, payload, _TrustShape)

    def _note_time(self, report: _Timing, retain: bool) -> None:
        left = time_left(report.time, report.slot, time.time(), None if retain else self._reported)
        self._current_until = max(self._current_until, time.monotonic() + left)
        self._reported, self.slot = report.time, report.slot

    def _current_groups(self) -> dict[str, dict[str, Any]]:
        """Return each group's report with its values. An old one may accuse, but not vouch."""
        groups, is_current = {}, self.agent == "online"
        for name, report in sorted(self._groups.items()):
            values = self._values.get(name, {})
            if not is_current:
                values = {quantity: {**one, "value": None} for quantity, one in values.items()}
            if not is_current and report["state"] == "usable":
                report = report | {"state": "unknown", "cause": "waiting", "reason": STALE_REASON}
            groups[name] = {**report, "values": values}
        return groups

    def _current_values(self) -> dict[str, dict[str, Any]]:
        """Return each device's fields. Without the agent, none has a value to use."""
        void = {"value": None, "source": "none", "expected": None, "margin": None}
        mask = {} if self.agent == "online" else void
        reports = sorted(self._device_values.values(), key=lambda report: report["device"])
        return {r["device"]: {n: f | mask for n, f in r["fields"].items()} for r in reports}

    def _names(self) -> dict[str, str]:
        reports = self._device_values.values()
        return {report["device"]: report["name"] for report in reports if "name" in report}

    def _rooms(self) -> list[dict[str, Any]]:
        rooms: list[dict[str, Any]] = self._documents.get("rooms", {}).get("rooms", [])
        return rooms

    def _incidents(self) -> dict[str, Any] | None:
        listed = self._documents.get("incidents")
        return listed and {**listed, "current": self.agent == "online"}

    def ignored(self) -> list[str]:
        devices: list[str] = self._documents.get("ignored", {}).get("devices", [])
        return devices

    def _health(self) -> dict[str, Any] | None:
        return self._documents.get("health") if self.agent == "online" else None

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
        summary = {"hub": self.topics.hub, "status": self.agent, "health": self._health()}
        summary |= {"incidents": self._incidents(), "values": self._current_values()}
        rest = {"groups": self._current_groups(), "devices": self._device_list()}
        home = {"ignored": self.ignored(), "rooms": self._rooms(), "names": self._names()}
        return json.dumps(summary | rest | home)

    def render(self) -> RenderableType:
        agent = self.agent or "not heard from"
        heading = Text.assemble("Hub ", text(self.topics.hub), ": the agent is ", word(agent))
        if agent == "offline":
            heading.append(", so this is only its last word")
        elif agent == "stale":
            heading.append(
                f": its last report is from {moment(self._reported or 0)}. Is it running?"
            )
        health = self._health() or {"problems": []}
        problems = [text(f" {health['status']}: {one}", 1000) for one in health["problems"]]
        ignored = listing(self.ignored(), MAX_DEVICES)
        return Group(
            heading,
            *problems,
            "",
            *incident_table(self._incidents(), agent == "online"),
            self._group_table(),
            *self._value_table(),
            *room_table(self._rooms(), self._current_values(), self._names()),
            *field_table(self._current_values(), self._names(), agent == "online"),
            *self._device_table(),
            *([Text(), text(f"Ignored: {ignored}", 2000)] if ignored else []),
        )

    def _group_table(self) -> RenderableType:
        rows = table("Group", "State", "Trust", "Ok", "Bad", "Undecided", "Since", "Recovers in")
        reasons = []
        for name, report in self._current_groups().items():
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
        for name, group in self._current_groups().items():
            for quantity, report in sorted(group["values"].items())[:MAX_DEVICES]:
                if (value := report.get("value")) is not None:
                    shown = round(value, 2) if isinstance(value, float) else value
                    rows.add_row(text(name), text(quantity), text(f"{shown} {report.get('unit')}"))
        return [rows] if rows.row_count else []

    def _device_table(self) -> list[RenderableType]:
        devices = self._device_list()
        names, incidents = self._names(), (self._incidents() or {}).get("open", [])
        unusual = {each["device"] for each in incidents if each["kind"] == "unusual"}

        def is_in_good_standing(report: dict[str, Any]) -> bool:
            is_only_unusual = report["verdict"] == "undecided" and report["device"] in unusual
            return bool(report["trust"] > 0 and (report["verdict"] == "ok" or is_only_unusual))

        troubled = [report for report in devices if not is_in_good_standing(report)]
        learning = all("".join(d["reasons"]).startswith("still learning") for d in troubled)
        state = (
            "still being learned; their readings are used" if learning else "not in good standing"
        )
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
        # A device with a low battery is in good standing, and yet not free of trouble.
        is_calm = self.agent == "online" and not (self._incidents() or {}).get("count")
        return [f"\nNo trouble among {counted(len(devices), 'device')}."] if is_calm else []


def _keep(kept: dict[str, dict[str, Any]], name: str, payload: bytes, shape: type[Any]) -> None:
    if payload:
        msgspec.json.decode(payload, type=shape)
        kept[name] = msgspec.json.decode(payload)
    else:
        kept.pop(name, None)
