"""Decoders: a topic and bytes go in, typed readings and verdicts come out."""

from agent.formats.events import (
    Alive,
    Availability,
    Battery,
    Current,
    Described,
    DeviceNews,
    Event,
    GatewayStatus,
    Heating,
    HomeNews,
    HomeUnits,
    Invalidated,
    Judgement,
    Reading,
    Refusal,
    Removed,
    Renamed,
    Source,
    Switched,
    Unchanged,
)
from agent.formats.fields.overrides import settling_hint
from agent.formats.fields.units import device_class
from agent.formats.registry import Inputs
from agent.formats.router import Router

__all__ = [
    "Alive",
    "Availability",
    "Battery",
    "Current",
    "Described",
    "DeviceNews",
    "Event",
    "GatewayStatus",
    "Heating",
    "HomeNews",
    "HomeUnits",
    "Inputs",
    "Invalidated",
    "Judgement",
    "Reading",
    "Refusal",
    "Removed",
    "Renamed",
    "Router",
    "Source",
    "Switched",
    "Unchanged",
    "device_class",
    "settling_hint",
]
