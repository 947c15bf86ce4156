"""Prometheus metrics, read from the engine at each scrape. None is kept for single devices."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from agent.engine.reports import State
from agent.engine.views import GroupView
from agent.service.dashboard import Counters, Dashboard, Overview


class Metrics(Collector):
    # Every Prometheus reads this version of the text format, and newer ones add nothing we use.
    content_type = "text/plain; version=0.0.4; charset=utf-8"

    def __init__(self, dashboard: Dashboard) -> None:
        self._dashboard = dashboard
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        overview = self._dashboard.overview()
        yield from _traffic(self._dashboard.counters())
        yield from _agent(overview)
        yield from _groups(overview["groups"])


def _traffic(counters: Counters) -> Iterator[Metric]:
    yield CounterMetricFamily("hubtrust_messages", "Messages processed", counters["messages"])
    refused = CounterMetricFamily("hubtrust_refused", "Messages refused", labels=["kind"])
    for kind, count in sorted(counters["refused"].items()):
        refused.add_metric([kind], count)
    yield refused
    yield CounterMetricFamily("hubtrust_dropped", "Messages over a limit", counters["dropped"])
    yield CounterMetricFamily("hubtrust_slots", "Slots closed", counters["slots"])
    yield GaugeMetricFamily("hubtrust_devices", "Devices watched", counters["devices"])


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
