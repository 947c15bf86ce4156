"""Shelly: bare values below `shellies/<id>/` (Gen1), or JSON components (Gen2 and later)."""

from agent.formats.shelly.gen1 import ShellyGen1
from agent.formats.shelly.gen2 import ShellyGen2

__all__ = ["ShellyGen1", "ShellyGen2"]
