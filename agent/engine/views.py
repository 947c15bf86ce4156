"""Read-only pictures of an engine, for the page and its API. Times are epoch seconds."""

import math
from typing import TypedDict

import numpy as np

from agent.engine.channels import finite
from agent.engine.core import Engine
from agent.engine.reports import Alert, TrustReport, ValueReport
from agent.engine.standing import NAMES, verdict_word

# By standing: compromised comes first, then overdue, undecided, learning, awaited, unheard, ok.
SEVERITY = np.array([6, 7, 3, 0, 4, 2, 5])
DISTRUSTED_SEVERITY = 1


class GroupView(TypedDict):
    name: str
    risk: str
    threshold: float
    report: TrustReport | None
    alert: Alert | None
    values: list[ValueReport]


class DeviceView(TypedDict):
    device: str
    verdict: str
    standing: str
    trust: float | None
    distrusted: bool
    reasons: list[str]
    last_heard: float | None
    usual_gap: float | None
    groups: list[str]


class DevicePage(TypedDict):
    total: int
    devices: list[DeviceView]


class ReadingView(TypedDict):
    time: float
    value: float | None
    flagged: bool


class FieldView(TypedDict):
    name: str
    quantity: str
    unit: str
    kind: str
    latest: float | None
    age_known: bool
    readings: list[ReadingView]


class DeviceDetail(DeviceView):
    fields: list[FieldView]


def group_views(engine: Engine) -> list[GroupView]:
    return [
        {
            "name": name,
            "risk": group.risk.value,
            "threshold": engine.settings.model.threshold,
            "report": group.report,
            "alert": group.alert,
            "values": list(engine.hub.fusions[name].latest.values()),
        }
        for name, group in engine.hub.groups.items()
    ]


def device_page(
    engine: Engine, query: str = "", group: str | None = None, offset: int = 0, limit: int = 100
) -> DevicePage:
    """Return the devices whose id holds `query`, worst first. An unknown group has none."""
    devices, wanted = engine.hub.devices, query.casefold()
    found = [row for device, row in devices.rows.items() if wanted in device.casefold()]
    if group is not None:
        chosen = engine.hub.groups.get(group)
        found = [row for row in found if chosen and chosen.matches(devices.name(row))]
    rows = np.array(sorted(found, key=devices.name), np.intp)
    trust, severity = devices.trust[rows], SEVERITY[devices.standing[rows]]
    distrusted = trust <= engine.settings.model.threshold
    severity[distrusted] = np.minimum(severity[distrusted], DISTRUSTED_SEVERITY)
    order = np.lexsort((trust.round(2), severity))[offset : offset + limit]
    return {"total": len(rows), "devices": [_device(engine, row) for row in rows[order].tolist()]}


def device_detail(engine: Engine, device: str) -> DeviceDetail | None:
    row = engine.hub.devices.rows.get(device)
    if row is None:
        return None
    return {
        **_device(engine, row),
        "fields": [_field(engine, c) for c in engine.hub.channels.of(row)],
    }


def _device(engine: Engine, row: int) -> DeviceView:
    hub, devices = engine.hub, engine.hub.devices
    device, standing, trust = devices.name(row), int(devices.standing[row]), devices.trust[row]
    return {
        "device": device,
        "verdict": verdict_word(standing),
        "standing": NAMES[standing],
        "trust": finite(round(float(trust), 4)),
        "distrusted": bool(trust <= engine.settings.model.threshold),
        "reasons": hub.reasons.of_device(row),
        "last_heard": finite(float(devices.last_vote[row]) + engine.wall_offset),
        "usual_gap": float(devices.longest_gap[row]) or None,
        "groups": [name for name, group in hub.groups.items() if group.matches(device)],
    }


def _field(engine: Engine, row: int) -> FieldView:
    channels = engine.hub.channels
    field = channels.field(row)
    return {
        "name": field.name,
        "quantity": field.quantity,
        "unit": field.unit,
        "kind": field.kind.value,
        "latest": finite(float(channels.latest[row])),
        "age_known": math.isfinite(channels.heard[row]),
        "readings": [{"time": t, "value": v, "flagged": f} for t, v, f in channels.recent(row)],
    }
