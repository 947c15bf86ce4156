"""Slots, devices and groups: messages and times go in, and what to publish comes out."""

from agent.engine.commands import MAX_HOURS as MAX_HOURS
from agent.engine.commands import Reset, parse_reset
from agent.engine.core import Engine
from agent.engine.reports import Alert, DeviceReport, Publication, TrustReport, ValueReport
from agent.engine.topics import Topics, slug

__all__ = [
    "Alert",
    "DeviceReport",
    "Engine",
    "Publication",
    "Reset",
    "Topics",
    "TrustReport",
    "ValueReport",
    "parse_reset",
    "slug",
]
