"""Chooses what a replay report holds, so that it stays small enough to send."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, TypedDict, TypeVar

import msgspec

from agent.engine.queries.views import DeviceDetail, DeviceView, IncidentViews
from agent.engine.reports import IncidentReport
from agent.monitor import SENSOR
from agent.service.readings import ChartSeries, thinned
from agent.service.readings.points import Span, indices_within
from agent.service.storage.group_history import TIERS
from agent.service.web.dashboard import Dashboard, Overview, Room
from agent.vocabulary import DAY

# Bytes of JSON for each part that grows with the fleet. The worst devices are the ones kept.
ROW_BYTES = 900_000
DETAIL_BYTES = 800_000
ROOM_BYTES = 100_000
ZOOM_BYTES = 600_000
INCIDENT_BYTES = 500_000
SERIES_BYTES = 2_000_000
MAX_ROWS, ROWS_WITH_VALUES = 3000, 100
# A chart's worth of points. Very many incidents share SHARED_POINTS, down to the least.
CHART_POINTS, LEAST_POINTS, SHARED_POINTS = 400, 40, 30_000
# Of a bridge's devices, so many get its stretch in detail.
MEMBERS_CHARTED = 10
# An incident is shown with as much time again on either side, and at least this much.
LEAST_CONTEXT = DAY / 2

Item = TypeVar("Item")


class Excerpt(TypedDict):
    overview: Overview
    incidents: IncidentViews
    incidents_left_out: int
    histories: list[dict[str, Any]]
    devices: list[DeviceView]
    rooms: list[Room]
    details: list[DeviceDetail]
    series: list[ChartSeries]


def excerpt_of(dashboard: Dashboard, closed: list[IncidentReport] | None) -> Excerpt:
    """`closed` holds all closed incidents, newest first. The engine keeps only the latest."""
    overview = dashboard.overview()
    incidents = dashboard.incidents()
    closed = incidents["closed"] if closed is None else closed
    total = len(incidents["open"]) + len(closed)
    incidents["open"] = _within(INCIDENT_BYTES // 2, incidents["open"])
    incidents["closed"] = _within(INCIDENT_BYTES, closed)
    groups = [group["name"] for group in overview["groups"]]
    rows = dashboard.devices(limit=MAX_ROWS)["devices"]
    for row in rows[ROWS_WITH_VALUES:]:
        row["values"] = {}
    rows = _within(ROW_BYTES, rows)
    zooms = _spans(dashboard, groups, sorted({TIERS[0][1] * overview["slot"], DAY - TIERS[1][0]}))
    stretches = _stretches([*incidents["open"], *incidents["closed"]], overview["time"])
    names = dict.fromkeys([*stretches, *(row["device"] for row in rows)])
    details = _within(DETAIL_BYTES, filter(None, map(dashboard.device, names)))
    return {
        # A report gets passed around, and the broker had no part in it.
        "overview": {**overview, "broker": ""},
        "incidents": incidents,
        "incidents_left_out": total - len(incidents["open"]) - len(incidents["closed"]),
        "histories": [*_within(ZOOM_BYTES, zooms), *_spans(dashboard, groups, [None])],
        "devices": rows,
        "rooms": _within(ROOM_BYTES, dashboard.rooms()),
        "details": details,
        "series": _series(dashboard, stretches, details, overview["time"]),
    }


def _stretches(incidents: list[IncidentReport], now: float) -> dict[str, list[Span]]:
    """Return the time around each device's incidents, as the page shows it."""
    stretches = defaultdict(list)
    for incident in incidents:
        start, end = incident["since"], incident["time"] if "outcome" in incident else now
        context = max(end - start, LEAST_CONTEXT)
        for device in incident.get("devices", [incident["device"]])[:MEMBERS_CHARTED]:
            stretches[device].append((start - context, end + context))
    return stretches


def _series(
    dashboard: Dashboard, stretches: dict[str, list[Span]], details: list[DeviceDetail], now: float
) -> list[ChartSeries]:
    """Return the field at fault in each stretch, and then as many other fields as fit."""
    most = SHARED_POINTS // max(1, sum(map(len, stretches.values())))
    most = max(LEAST_POINTS, min(most, CHART_POINTS))
    fields = {(d["device"], field["name"]): field for d in details for field in d["fields"]}
    usual = [(-math.inf, math.inf), (now - 7 * DAY, now), (now - DAY, now)]
    at_fault: dict[tuple[str, str], ChartSeries] = {}
    peers: dict[tuple[str, str], list[Span]] = defaultdict(list)
    for device, spans in stretches.items():
        for series in _fields_at_fault(dashboard, device, spans):
            key = device, series["field"]
            at_fault[key] = {**series, "points": thinned(series["points"], usual + spans, most)}
            for peer in fields[key]["compared_with"] if key in fields else ():
                peers[peer["device"], peer["field"]] += spans

    def others() -> Iterator[ChartSeries]:
        for key in dict.fromkeys([*peers, *fields]):
            if key not in at_fault and (series := dashboard.readings(*key)):
                spans = {*usual, *peers.get(key, ()), *stretches.get(key[0], ())}
                yield {**series, "points": thinned(series["points"], spans, most * 2 // 3)}

    return [*at_fault.values(), *_within(SERIES_BYTES, others())]


def _fields_at_fault(dashboard: Dashboard, device: str, spans: list[Span]) -> Iterable[ChartSeries]:
    """Return the field that was most often withheld in each span, or else most often unexpected."""

    def doubts(series: ChartSeries, span: Span) -> tuple[int, int]:
        inside = [series["points"][index] for index in indices_within(series["points"], span)]
        return sum(p.source != SENSOR for p in inside), sum(p.is_unexpected for p in inside)

    names = dashboard.recorded_fields(device)
    found = [series for name in names if (series := dashboard.readings(device, name))]
    worst = [max(found, key=partial(doubts, span=span)) for span in spans if found]
    return {series["field"]: series for series in worst}.values()


def _spans(
    dashboard: Dashboard, groups: list[str], spans: Iterable[float | None]
) -> Iterator[dict[str, Any]]:
    for group in groups:
        for seconds in spans:
            if history := dashboard.history(group, seconds):
                yield {**history, "seconds": seconds}


def _within(budget: int, items: Iterable[Item]) -> list[Item]:
    kept = []
    for item in items:
        encoded = msgspec.json.encode(item)
        budget -= len(encoded) + 5 * encoded.count(b"<")
        if budget < 0:
            break
        kept.append(item)
    return kept
