"""Home Assistant's MQTT discovery."""

from agent.service.homeassistant.discovery import Discovery

__all__ = ["Discovery"]
