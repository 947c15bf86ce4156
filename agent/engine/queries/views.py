"""Read-only pictures of an engine, for the page and its API. Times are epoch seconds.

They are plain data, so that nothing outside the engine depends on how it keeps its state.
"""

import math
from collections import Counter
from typing import TypedDict

from agent.engine.core import Engine
from agent.engine.devices import recent
from agent.engine.devices.device import Device
from agent.engine.devices.fields import FieldRecord
from agent.engine.devices.status import (
    ABSENT,
    AWAITED,
    COMPROMISED,
    LEARNING,
    OK,
    UNDECIDED,
    UNHEARD,
)
from agent.engine.output.values import field_value
from agent.engine.queries.samples import is_silent
from agent.engine.reports import Alert, FieldValue, IncidentReport, TrustReport, ValueReport
from agent.monitor import NONE
from agent.monitor.interface import Heater, assess, support_of
from agent.wording import listing

WORST_FIRST = (COMPROMISED, ABSENT, UNDECIDED, LEARNING, AWAITED, UNHEARD, OK)


class GroupView(TypedDict):
    name: str
    risk: str
    threshold: float
    report: TrustReport | None
    alert: Alert | None
    values: list[ValueReport]


class DeviceView(TypedDict):
    device: str
    name: str  # what the user calls it, or its id
    room: str | None
    unusual: bool
    verdict: str
    standing: str
    trust: float | None
    distrusted: bool
    reasons: list[str]
    last_heard: float | None
    usual_gap: float | None
    groups: list[str]
    values: dict[str, FieldValue]


class HeaterView(TypedDict):
    """`set_point` is in °C, and `output` from 0 to 1. Either is None until it is reported."""

    device: str
    name: str
    set_point: float | None
    output: float | None


class RoomView(TypedDict):
    name: str
    origin: str
    sensors: list[str]
    heaters: list[HeaterView]


class DevicePage(TypedDict):
    total: int
    devices: list[DeviceView]


class ReadingView(TypedDict):
    time: float
    value: float | None
    flagged: bool


class PeerView(TypedDict):
    device: str
    name: str
    field: str
    value: float | bool | None


class FieldView(TypedDict):
    name: str
    quantity: str
    unit: str
    kind: str
    latest: float | None
    age_known: bool
    readings: list[ReadingView]
    trusted: FieldValue
    peers: list[str]  # the devices that do most to predict it
    compared_with: list[PeerView]  # their fields
    unusual: bool
    silent: bool  # `latest` is too old to use
    estimable: bool  # they would stand in for it now


class DeviceDetail(DeviceView):
    fields: list[FieldView]


class IncidentViews(TypedDict):
    """`closed` has the newest first."""

    open: list[IncidentReport]
    closed: list[IncidentReport]
    ignored: list[str]


def incident_views(engine: Engine) -> IncidentViews:
    incidents = engine.hub.incidents
    ignored = sorted(engine.hub.devices.ignored)
    return {
        "open": incidents.reports(),
        "closed": list(reversed(incidents.closed)),
        "ignored": ignored,
    }


class Traffic(TypedDict):
    """`refused` counts messages by kind, and `notes` are what the decoders want known."""

    refused: dict[str, int]
    dropped: int
    devices: int
    notes: list[str]


def traffic(engine: Engine) -> Traffic:
    return {
        "refused": dict(engine.intake.refusals),
        "dropped": engine.intake.dropped,
        "devices": len(engine.hub.devices),
        "notes": [*engine.router.notes(), *_unfused(engine)],
    }


def _unfused(engine: Engine) -> list[str]:
    return [
        f"The group {name} has no value for {listing(sorted(fusion.over_limit))}, because "
        f"limits.quantities is {engine.settings.limits.quantities}"
        for name, fusion in engine.hub.fusions.items()
        if fusion.over_limit
    ]


def source_counts(engine: Engine) -> Counter[str]:
    """Count the fields by the source of their trusted values."""
    return Counter(r.source or NONE for device in engine.hub.devices for r in device.fields)


def open_slot_start(engine: Engine) -> float:
    """Return when the slot began that takes readings now, on the engine's clock."""
    return engine.intake.open.end - engine.settings.slot


def device_ids(engine: Engine) -> list[str]:
    return list(engine.hub.devices.by_id)


def has_device(engine: Engine, device: str) -> bool:
    return device in engine.hub.devices.by_id


def has_group(engine: Engine, group: str) -> bool:
    return group in engine.hub.groups


def device_view(engine: Engine, device: str) -> DeviceView | None:
    found = engine.hub.devices.by_id.get(device)
    return None if found is None else _device(engine, found)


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


def room_views(engine: Engine) -> list[RoomView]:
    return [
        {**room, "heaters": [_heater(engine, device) for device in room["heaters"]]}
        for room in engine.hub.rooms.published
    ]


def _heater(engine: Engine, device: str) -> HeaterView:
    heater = engine.hub.rooms.heaters.get(device) or Heater()
    return {
        "device": device,
        "name": engine.hub.rooms.label(device),
        "set_point": _finite(heater.set_point),
        "output": _finite(heater.output),
    }


def device_page(
    engine: Engine, query: str = "", group: str | None = None, offset: int = 0, limit: int = 100
) -> DevicePage:
    """Return the devices whose id or name holds `query`, worst first. An unknown group has none."""
    wanted = query.casefold()
    label = engine.hub.rooms.label
    found = [d for d in engine.hub.devices if wanted in f"{d.id}\n{label(d.id)}".casefold()]
    if group is not None:
        chosen = engine.hub.groups.get(group)
        found = [device for device in found if chosen and chosen.matches(device.id)]
    shown = sorted(found, key=_rank)[offset : offset + limit]
    return {"total": len(found), "devices": [_device(engine, device) for device in shown]}


def _rank(device: Device) -> tuple[bool, bool, int, float, str]:
    """Put the accused first, then the distrusted, and the rest by status and by trust."""
    place = 0 if device.distrusted else WORST_FIRST.index(device.status)
    trust = math.inf if math.isnan(device.trust) else round(device.trust, 2)
    return (
        not device.is_accused,
        not (device.is_accused or device.distrusted),
        place,
        trust,
        device.id,
    )


def device_detail(engine: Engine, device: str) -> DeviceDetail | None:
    found = engine.hub.devices.by_id.get(device)
    if found is None:
        return None
    return {**_device(engine, found), "fields": [_field(engine, record) for record in found.fields]}


def _device(engine: Engine, device: Device) -> DeviceView:
    hub = engine.hub
    return {
        "device": device.id,
        "name": hub.rooms.label(device.id),
        "room": hub.rooms.name_of(device.id),
        "unusual": any(assess(channel).is_unusual for channel in device.channels),
        "verdict": device.status.verdict,
        "standing": device.status.word,
        "trust": _finite(round(device.trust, 4)),
        "distrusted": device.distrusted,
        "reasons": hub.reasons.of_device(device),
        "last_heard": _finite(device.last_vote + engine.wall_offset),
        "usual_gap": device.cadence.longest_gap or None,
        "groups": [name for name, group in hub.groups.items() if group.matches(device.id)],
        "values": {record.channel.field.name: field_value(record) for record in device.fields},
    }


def _field(engine: Engine, record: FieldRecord) -> FieldView:
    channel = record.channel
    field = record.channel.field
    peers, can_estimate = support_of(channel)
    return {
        "name": field.name,
        "quantity": field.quantity,
        "unit": field.unit,
        "kind": field.kind.value,
        "latest": _finite(channel.raw),
        "age_known": math.isfinite(channel.heard),
        "readings": [{"time": t, "value": v, "flagged": f} for t, v, f in recent.readings(record)],
        "trusted": field_value(record),
        "peers": list(dict.fromkeys(peer.device for peer in peers)),
        "compared_with": [_peer(engine, *peer) for peer in peers],
        "unusual": assess(channel).is_unusual,
        "silent": is_silent(record),
        "estimable": can_estimate,
    }


def _peer(engine: Engine, device: str, field: str) -> PeerView:
    record = engine.hub.devices.by_id[device].record(field)
    value = None if record is None else field_value(record)["value"]
    return {
        "device": device,
        "name": engine.hub.rooms.label(device),
        "field": field,
        "value": value,
    }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
