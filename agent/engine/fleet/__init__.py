"""Rolls many hubs up into a site, on the same engine: each hub takes the place of a device."""

from agent.engine.fleet.engine import FleetEngine, fleet_settings

__all__ = ["FleetEngine", "fleet_settings"]
