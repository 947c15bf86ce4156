"""Rolls many hubs up into a site, on the same engine: each hub takes the place of a device."""

from agent.engine.fleet.engine import FleetEngine, fleet_settings
from agent.engine.fleet.freshness import TRANSIT_SECONDS, time_left

__all__ = ["TRANSIT_SECONDS", "FleetEngine", "fleet_settings", "time_left"]
