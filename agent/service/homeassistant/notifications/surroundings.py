"""Asks Home Assistant who else tells of incidents, and where a device's buttons are."""

from collections.abc import Iterator
from functools import cached_property

import msgspec

from agent.service.homeassistant.api import CommandError, Connection
from agent.service.homeassistant.registry import RegisteredEntity, own_entities

ENTRY_ACTIONS = {"notify.persistent_notification", "persistent_notification.create"}
# Home Assistant's shorthand, which reaches every phone.
ALL_PHONES = "notify.notify"


class _State(msgspec.Struct):
    entity_id: str
    state: str


class Surroundings:
    """Asks only when it is needed, and once. Make a new one for each turn of the notifier."""

    def __init__(self, connection: Connection, node: str) -> None:
        self._connection = connection
        self._node = node

    def page_of(self, button: str | None) -> str | None:
        """Return the path of the device page that shows one of our entities."""
        entity = self._entities.get(button) if button else None
        return f"/config/devices/device/{entity.device_id}" if entity and entity.device_id else None

    def is_blueprint_in_use(self) -> bool:
        return bool(self._blueprint_actions)

    def does_blueprint_tell(self, phone: str) -> bool:
        return bool(self._blueprint_actions & {f"notify.{phone}", ALL_PHONES})

    @cached_property
    def _entities(self) -> dict[str, RegisteredEntity]:
        return own_entities(self._connection, self._node)

    @cached_property
    def _blueprint_actions(self) -> set[str]:
        """Return the notifying actions of the automations that run on the blueprint.

        They are known by listening to both the hub's list and its event. That also finds older
        versions, and copies under another name.
        """
        listening = self._listeners("hub:incidents") & self._listeners("hub:incident")
        return {action for one in self._switched_on(listening) for action in self._actions(one)}

    def _listeners(self, key: str) -> set[str]:
        if (entity := self._entities.get(key)) is None:
            return set()
        search = {"type": "search/related", "item_type": "entity", "item_id": entity.entity_id}
        try:
            return set(self._connection.request(search, dict[str, list[str]]).get("automation", ()))
        except CommandError:
            return set()

    def _switched_on(self, automations: set[str]) -> set[str]:
        if not automations:
            return set()
        states = self._connection.request({"type": "get_states"}, list[_State])
        return automations & {one.entity_id for one in states if one.state == "on"}

    def _actions(self, automation: str) -> set[str]:
        try:
            config = self._connection.request(
                {"type": "automation/config", "entity_id": automation}
            )
        except CommandError:
            # Only an admin may read it. Then the phones are told too, rather than perhaps nobody.
            return ENTRY_ACTIONS
        return {one for one in _called(config) if one.startswith("notify.") or one in ENTRY_ACTIONS}


def _called(config: object) -> Iterator[str]:
    if isinstance(config, list):
        for part in config:
            yield from _called(part)
    elif isinstance(config, dict):
        for key, part in config.items():
            if key in ("action", "service") and isinstance(part, str):
                yield part.strip()
            else:
                yield from _called(part)
