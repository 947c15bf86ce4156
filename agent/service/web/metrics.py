"""Prometheus metrics, read from the engine at each scrape.

Series for single devices come only on request, since their number follows the traffic.
"""

from collections.abc import Iterable, Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from agent.engine.queries.views import GroupView, IncidentViews
from agent.engine.reports import IncidentKind, State
from agent.service.readings.points import SOURCES
from agent.service.web.dashboard import Counters, Dashboard, Overview
from agent.wording import printable

# The worst devices come first, so these hold the ones that matter.
MAX_DEVICES, MAX_FIELDS = 500, 1000
# What `generate_latest` writes, and every Prometheus reads.
CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def render_metrics(dashboard: Dashboard, with_sensors: bool = False) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Hub(dashboard))
    ProcessCollector(registry=registry)
    if with_sensors:
        registry.register(_Sensors(dashboard))
    return generate_latest(registry)


class _Gauge(GaugeMetricFamily):
    """A gauge whose labels may hold text from devices."""

    def add(self, labels: Iterable[str], value: float) -> None:
        # The format allows control characters, but a terminal would obey them.
        self.add_metric([printable(text, most=len(text)) for text in labels], value)


class _Hub(Collector):
    def __init__(self, dashboard: Dashboard) -> None:
        self._dashboard = dashboard

    def collect(self) -> Iterator[Metric]:
        overview = self._dashboard.overview()
        yield from _traffic(self._dashboard.counters())
        yield from _agent(overview)
        yield from _groups(overview["groups"])
        yield from _incidents(self._dashboard.incidents())


class _Sensors(Collector):
    def __init__(self, dashboard: Dashboard) -> None:
        self._dashboard = dashboard

    def collect(self) -> Iterator[Metric]:
        since = _Gauge(
            "hubtrust_incident_since_seconds",
            "When an open incident's trouble began",
            labels=["device", "kind"],
        )
        for incident in self._dashboard.incidents()["open"][:MAX_DEVICES]:
            since.add([incident["device"], incident["kind"]], incident["since"])
        yield since
        # A scrape stamps what it gets with the present time, so old values must not be given.
        if self._dashboard.health()["status"] != "failing":
            yield from self._fields()

    def _fields(self) -> Iterator[Metric]:
        def gauge(name: str, meaning: str, *more: str) -> _Gauge:
            labels = ["device", "field", "quantity", "unit", *more]
            return _Gauge(f"hubtrust_sensor_{name}", meaning, labels=labels)

        gauges = (
            gauge("value", "The trusted value"),
            gauge("raw", "The latest reading"),
            gauge("expected", "What the model expects"),
            gauge("margin", "Half the width of the expected range"),
        )
        sources = gauge("source", "1 for where the trusted value comes from", "source")
        bases = gauge("basis", "1 for what an estimate rests on", "basis")
        open_loop = gauge("open_loop", "1 where an estimate does not show the room's heater")
        devices = self._dashboard.devices(limit=MAX_DEVICES)["devices"]
        fields = [(d["device"], name, each) for d in devices for name, each in d["values"].items()]
        for device, name, each in fields[:MAX_FIELDS]:
            labels = [device, name, each["quantity"], each["unit"]]
            numbers = each["value"], each["raw"], each["expected"], each["margin"]
            for family, number in zip(gauges, numbers, strict=True):
                if number is not None:
                    family.add(labels, number)
            sources.add([*labels, each["source"]], 1)
            if "basis" in each:
                bases.add([*labels, each["basis"]], 1)
                open_loop.add(labels, each.get("open_loop", False))
        yield from (*gauges, sources, bases, open_loop)


def _incidents(incidents: IncidentViews) -> Iterator[Metric]:
    counts = _Gauge("hubtrust_incidents", "Open incidents", labels=["kind"])
    for kind in get_args(IncidentKind):
        counts.add([kind], sum(each["kind"] == kind for each in incidents["open"]))
    yield counts
    urgent = sum(each.get("urgent", False) for each in incidents["open"])
    yield _Gauge("hubtrust_urgent_incidents", "Open incidents that should not wait", urgent)
    yield _Gauge("hubtrust_ignored", "Devices ignored", len(incidents["ignored"]))


def _traffic(counters: Counters) -> Iterator[Metric]:
    yield CounterMetricFamily("hubtrust_messages_total", "Messages processed", counters["messages"])
    refused = CounterMetricFamily("hubtrust_refused_total", "Messages refused", labels=["kind"])
    for kind, count in sorted(counters["refused"].items()):
        refused.add_metric([kind], count)
    yield refused
    yield CounterMetricFamily(
        "hubtrust_dropped_total", "Messages over a limit", counters["dropped"]
    )
    yield CounterMetricFamily("hubtrust_slots_total", "Slots closed", counters["slots"])
    yield _Gauge("hubtrust_devices", "Devices watched", counters["devices"])
    fields = _Gauge("hubtrust_fields", "Fields by their source", labels=["source"])
    for source in SOURCES:
        fields.add([source], counters["sources"].get(source, 0))
    yield fields


def _agent(overview: Overview) -> Iterator[Metric]:
    info = _Gauge(
        "hubtrust_info", "The agent; always 1", labels=["hub", "mode", "profile", "version"]
    )
    info.add([overview["hub"], overview["mode"], overview["profile"], overview["version"]], 1)
    yield info
    health = _Gauge("hubtrust_health", "1 for the agent's status", labels=["status"])
    for status in ("ok", "degraded", "failing"):
        health.add([status], overview["health"]["status"] == status)
    yield health
    connected = overview["health"]["broker_connected"]
    yield _Gauge("hubtrust_broker_connected", "1 while connected", connected)


def _groups(groups: list[GroupView]) -> Iterator[Metric]:
    def gauge(name: str, meaning: str, *labels: str) -> _Gauge:
        return _Gauge(f"hubtrust_group_{name}", meaning, labels=["group", *labels])

    trust = gauge("trust", "Trust, from -1 to 1")
    states = gauge("state", "1 for the group's state", "state")
    counts = gauge("devices", "Devices with each verdict", "verdict")
    recovery = gauge("recovery_seconds", "Time to recovery if the trouble stopped, if known")
    for group in groups:
        name, report = group["name"], group["report"]
        present = "unknown" if report is None else report["state"]
        for state in get_args(State):
            states.add([name, state], state == present)
        if report is None:
            continue
        trust.add([name], report["trust"])
        for verdict in ("ok", "compromised", "undecided"):
            counts.add([name, verdict], report["counts"][verdict])
        seconds = 0.0 if present == "usable" else report["recovery_seconds"]
        if seconds is not None:
            recovery.add([name], seconds)
    yield from (trust, states, counts, recovery)
