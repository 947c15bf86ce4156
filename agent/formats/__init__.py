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
from agent.formats.options import Inputs
from agent.formats.quantities import device_class
from agent.formats.router import Router
from agent.formats.statements import settling_hint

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
