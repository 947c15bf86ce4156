"""What an agent's retained topics say of its hub, and whether they still speak for it."""

import contextlib
import json
import math
import time
from collections.abc import Iterable
from typing import Any

import click
import msgspec

from agent.cli.display import text
from agent.engine import Topics
from agent.engine.fleet import TRANSIT_SECONDS, time_left
from agent.engine.reports import (
    DeviceReport,
    DeviceTrust,
    DeviceValues,
    IgnoredList,
    IncidentList,
    RoomList,
    TrustReport,
    ValueReport,
)
from agent.service.mqtt.one_shot import Message, OneShotClient
from agent.service.web.dashboard import Health
from agent.settings import Settings

LISTEN_SECONDS, LULL_SECONDS = 3.0, 0.3
# The wait for a sign of life covers the default slot, and no more than a person will sit through.
LONGEST_WAIT = 12.0
STALE_REASON = "the last report is too old to act on"


class HubStatus:
    def __init__(self, topics: Topics) -> None:
        self.topics = topics
        self.slot = 0.0
        self._status: str | None = None
        self.reported: float | None = None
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
        if self._status == "offline" or self.reported is None:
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
                _keep(self._groups, name, payload, TrustReport)
                if payload:
                    self._note_time(self._groups[name], retain)
            case ["health"]:
                _keep(self._documents, "health", payload, Health)
            case ["incidents"]:
                _keep(self._documents, "incidents", payload, IncidentList)
            case ["rooms"]:
                _keep(self._documents, "rooms", payload, RoomList)
            case ["ignored"]:
                _keep(self._documents, "ignored", payload, IgnoredList)
            case ["device", slug, "values"]:
                _keep(self._device_values, slug, payload, DeviceValues)
            case ["group", name, "value", quantity]:
                _keep(self._values.setdefault(name, {}), quantity, payload, ValueReport)
            case ["device", slug]:
                _keep(self._devices, slug, payload, DeviceReport)
            case ["device", slug, "trust"]:
                _keep(self._device_trust, slug, payload, DeviceTrust)

    def _note_time(self, report: dict[str, Any], retain: bool) -> None:
        previous = None if retain else self.reported
        left = time_left(report["time"], report["slot"], time.time(), previous)
        self._current_until = max(self._current_until, time.monotonic() + left)
        self.reported = report["time"]
        self.slot = report["slot"]

    def groups(self) -> dict[str, dict[str, Any]]:
        """Return each group's report with its values. An old one may accuse, but not vouch."""
        groups = {}
        is_current = self.agent == "online"
        for name, report in sorted(self._groups.items()):
            values = self._values.get(name, {})
            if not is_current:
                values = {quantity: {**one, "value": None} for quantity, one in values.items()}
            if not is_current and report["state"] == "usable":
                report = report | {"state": "unknown", "cause": "waiting", "reason": STALE_REASON}
            groups[name] = {**report, "values": values}
        return groups

    def values(self) -> dict[str, dict[str, Any]]:
        """Return each device's fields. Without the agent, none has a value to use."""
        void = {"value": None, "source": "none", "expected": None, "margin": None}
        mask = {} if self.agent == "online" else void
        reports = sorted(self._device_values.values(), key=lambda report: report["device"])
        return {r["device"]: {n: f | mask for n, f in r["fields"].items()} for r in reports}

    def names(self) -> dict[str, str]:
        reports = self._device_values.values()
        return {report["device"]: report["name"] for report in reports if "name" in report}

    def rooms(self) -> list[dict[str, Any]]:
        rooms: list[dict[str, Any]] = self._documents.get("rooms", {}).get("rooms", [])
        return rooms

    def incidents(self) -> dict[str, Any] | None:
        listed = self._documents.get("incidents")
        return listed and {**listed, "current": self.agent == "online"}

    def ignored(self) -> list[str]:
        devices: list[str] = self._documents.get("ignored", {}).get("devices", [])
        return devices

    def health(self) -> dict[str, Any] | None:
        return self._documents.get("health") if self.agent == "online" else None

    def devices(self) -> list[dict[str, Any]]:
        merged = []
        for slug, report in self._devices.items():
            update = self._device_trust.get(slug)
            is_newer = update is not None and update["time"] > report["time"]
            merged.append({**report, "trust": update["trust"]} if update and is_newer else report)
        return sorted(
            merged, key=lambda d: (d["verdict"] != "compromised", d["trust"], d["device"])
        )

    def as_json(self) -> str:
        summary = {
            "hub": self.topics.hub,
            "status": self.agent,
            "health": self.health(),
            "incidents": self.incidents(),
            "values": self.values(),
            "groups": self.groups(),
            "devices": self.devices(),
            "ignored": self.ignored(),
            "rooms": self.rooms(),
            "names": self.names(),
        }
        return json.dumps(summary)


def require_heard(settings: Settings, hub: HubStatus) -> None:
    """Raise ClickException if the hub's agent has never been heard."""
    if hub.agent is None:
        others = f"; it knows {', '.join(sorted(hub.hubs)[:20])}" if hub.hubs else ""
        raise click.ClickException(
            text(
                f"{settings.broker_address} has no word from a hub named {settings.hub}"
                f"{others}. Is `hubtrust run` running, and may this login read its topics?"
            ).plain
        )


def read_status(settings: Settings, client: OneShotClient) -> HubStatus:
    hub = HubStatus(Topics(settings.prefix, settings.hub))
    client.subscribe([f"{hub.topics.root}/#", f"{settings.prefix}/+/status"])
    hub.take(client.listen(LISTEN_SECONDS, LULL_SECONDS))
    # A report also looks old where the clocks disagree, and then the next one settles it.
    deadline = time.monotonic() + min(hub.slot + TRANSIT_SECONDS, LONGEST_WAIT)
    while hub.agent == "stale" and time.monotonic() < deadline:
        hub.take(client.listen(LULL_SECONDS))
    return hub


def _keep(kept: dict[str, dict[str, Any]], name: str, payload: bytes, shape: type[Any]) -> None:
    if payload:
        msgspec.json.decode(payload, type=shape)
        kept[name] = msgspec.json.decode(payload)
    else:
        kept.pop(name, None)
