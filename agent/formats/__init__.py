"""Decoders: a topic and bytes go in, typed readings and verdicts come out."""

from agent.formats.events import (
    Alive,
    Availability,
    Battery,
    Event,
    GatewayStatus,
    Judgement,
    Reading,
    Refusal,
    Renamed,
    Source,
)
from agent.formats.options import Inputs
from agent.formats.quantities import device_class
from agent.formats.router import Router
from agent.formats.statements import settling_hint

__all__ = [
    "Alive",
    "Availability",
    "Battery",
    "Event",
    "GatewayStatus",
    "Inputs",
    "Judgement",
    "Reading",
    "Refusal",
    "Renamed",
    "Router",
    "Source",
    "device_class",
    "settling_hint",
]
