"""Finds hubtrust's own entities in Home Assistant's registry."""

import msgspec

from agent.service.homeassistant.api import Connection


class RegisteredEntity(msgspec.Struct):
    entity_id: str
    platform: str
    unique_id: str | int | None = None
    device_id: str | None = None


def own_entities(connection: Connection, node: str) -> dict[str, RegisteredEntity]:
    """Return one hub's entities, by what follows `node` in their unique ids."""
    command, prefix = {"type": "config/entity_registry/list"}, f"{node}:"
    return {
        str(entity.unique_id).removeprefix(prefix): entity
        for entity in connection.request(command, list[RegisteredEntity])
        if entity.platform == "mqtt" and str(entity.unique_id).startswith(prefix)
    }
