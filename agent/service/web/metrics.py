"""Prometheus metrics, read from the engine at each scrape.

Series for single devices come only on request, since their number follows the traffic.
"""

from collections.abc import Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from agent.engine.reports import IncidentKind, State
from agent.engine.views import GroupView, IncidentViews
from agent.service.dashboard import Counters, Dashboard, Overview
from agent.service.readings.points import SOURCES

# The worst devices come first, so these hold the ones that matter.
MOST_DEVICES, MOST_FIELDS = 500, 1000


class Metrics(Collector):
    # Every Prometheus reads this version of the text format, and newer ones add nothing we use.
    content_type = "text/plain; version=0.0.4; charset=utf-8"

    def __init__(self, dashboard: Dashboard) -> None:
        self._dashboard = dashboard
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def render(self, with_sensors: bool = False) -> bytes:
        sensors = generate_latest(_Sensors(self._dashboard)) if with_sensors else b""
        return generate_latest(self._registry) + sensors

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
        since = GaugeMetricFamily(
            "hubtrust_incident_since_seconds",
            "When an open incident's trouble began",
            labels=["device", "kind"],
        )
        for incident in self._dashboard.incidents()["open"][:MOST_DEVICES]:
            since.add_metric([incident["device"], incident["kind"]], incident["since"])
        yield since
        # A scrape stamps what it gets with the present time, so old values must not be given.
        if self._dashboard.health()["status"] != "failing":
            yield from self._fields()

    def _fields(self) -> Iterator[Metric]:
        def gauge(name: str, meaning: str, *more: str) -> GaugeMetricFamily:
            labels = ["device", "field", "quantity", "unit", *more]
            return GaugeMetricFamily(f"hubtrust_sensor_{name}", meaning, labels=labels)

        gauges = (
            gauge("value", "The trusted value"),
            gauge("raw", "The latest reading"),
            gauge("expected", "What the model expects"),
            gauge("margin", "Half the width of the expected range"),
        )
        sources = gauge("source", "1 for where the trusted value comes from", "source")
        devices = self._dashboard.devices(limit=MOST_DEVICES)["devices"]
        fields = [(d["device"], name, each) for d in devices for name, each in d["values"].items()]
        for device, name, each in fields[:MOST_FIELDS]:
            labels = [device, name, each["quantity"], each["unit"]]
            numbers = each["value"], each["raw"], each["expected"], each["margin"]
            for family, number in zip(gauges, numbers, strict=True):
                if number is not None:
                    family.add_metric(labels, number)
            sources.add_metric([*labels, each["source"]], 1)
        yield from (*gauges, sources)


def _incidents(incidents: IncidentViews) -> Iterator[Metric]:
    counts = GaugeMetricFamily("hubtrust_incidents", "Open incidents", labels=["kind"])
    for kind in get_args(IncidentKind):
        counts.add_metric([kind], sum(each["kind"] == kind for each in incidents["open"]))
    yield counts
    yield GaugeMetricFamily("hubtrust_ignored", "Devices ignored", len(incidents["ignored"]))


def _traffic(counters: Counters) -> Iterator[Metric]:
    yield CounterMetricFamily("hubtrust_messages", "Messages processed", counters["messages"])
    refused = CounterMetricFamily("hubtrust_refused", "Messages refused", labels=["kind"])
    for kind, count in sorted(counters["refused"].items()):
        refused.add_metric([kind], count)
    yield refused
    yield CounterMetricFamily("hubtrust_dropped", "Messages over a limit", counters["dropped"])
    yield CounterMetricFamily("hubtrust_slots", "Slots closed", counters["slots"])
    yield GaugeMetricFamily("hubtrust_devices", "Devices watched", counters["devices"])
    fields = GaugeMetricFamily("hubtrust_fields", "Fields by their source", labels=["source"])
    for source in SOURCES:
        fields.add_metric([source], counters["sources"].get(source, 0))
    yield fields


def _agent(overview: Overview) -> Iterator[Metric]:
    info = GaugeMetricFamily(
        "hubtrust_info", "The agent; always 1", labels=["hub", "mode", "profile", "version"]
    )
    info.add_metric(
        [overview["hub"], overview["mode"], overview["profile"], overview["version"]], 1
    )
    yield info
    health = GaugeMetricFamily("hubtrust_health", "1 for the agent's status", labels=["status"])
    for status in ("ok", "degraded", "failing"):
        health.add_metric([status], overview["health"]["status"] == status)
    yield health
    connected = overview["health"]["broker_connected"]
    yield GaugeMetricFamily("hubtrust_broker_connected", "1 while connected", connected)


def _groups(groups: list[GroupView]) -> Iterator[Metric]:
    def gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
        return GaugeMetricFamily(f"hubtrust_group_{name}", meaning, labels=["group", *labels])

    trust = gauge("trust", "Trust, from -1 to 1")
    states = gauge("state", "1 for the group's state", "state")
    counts = gauge("devices", "Devices with each verdict", "verdict")
    recovery = gauge("recovery_seconds", "Time to recovery if the trouble stopped, if known")
    for group in groups:
        name, report = group["name"], group["report"]
        present = "unknown" if report is None else report["state"]
        for state in get_args(State):
            states.add_metric([name, state], state == present)
        if report is None:
            continue
        trust.add_metric([name], report["trust"])
        for verdict in ("ok", "compromised", "undecided"):
            counts.add_metric([name, verdict], report["counts"][verdict])
        seconds = 0.0 if present == "usable" else report["recovery_seconds"]
        if seconds is not None:
            recovery.add_metric([name], seconds)
    yield from (trust, states, counts, recovery)
