"""Reads what the service relays from Home Assistant's WebSocket API."""

from agent.formats.home_assistant.decoder import HomeAssistantDecoder, Saved
from agent.formats.home_assistant.duplicates import Topics
from agent.formats.home_assistant.messages import PREFIX

__all__ = ["PREFIX", "HomeAssistantDecoder", "Saved", "Topics"]
