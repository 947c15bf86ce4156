"""Readable and distinct entity ids, from names in any script.

They are only wishes: an entity that Home Assistant already knows keeps the id that it has.
"""

import hashlib
import re

from agent.engine import slug
from agent.formats.discovery.config import OWN_NAME

LONGEST_ID = 200


def node_of(hub: str) -> str:
    """Return what a hub's unique ids and device identifiers start with."""
    return f"{OWN_NAME}_{slug(hub)}"


class EntityIds:
    """The first entity to ask for an id gets it, and any other a suffix of its own.

    >>> ids = EntityIds()
    >>> ids.claim("sensor", "Køkken PM2.5", "one"), ids.claim("sensor", "Кухня", "two")
    ('sensor.kokken_pm2_5', 'sensor.kukhnya')
    >>> ids.claim("sensor", "kukhnya", "three")
    'sensor.kukhnya_0632a2'
    """

    def __init__(self) -> None:
        self._owners: dict[str, str] = {}
        self._ids: dict[str, str] = {}

    def claim(self, platform: str, name: str, unique_id: str) -> str:
        if unique_id not in self._ids:
            wanted = f"{platform}.{_spell(name)}"
            if wanted in self._owners:
                wanted += f"_{hashlib.blake2s(unique_id.encode(), digest_size=3).hexdigest()}"
            self._ids[unique_id] = wanted
            self._owners[wanted] = unique_id
        return self._ids[unique_id]

    def release(self, unique_id: str) -> None:
        self._owners.pop(self._ids.pop(unique_id, ""), None)


def _spell(name: str) -> str:
    """Not quite Home Assistant's spelling, but the one that automations already name."""
    if not name.isascii():
        from anyascii import anyascii

        name = anyascii(name)
    return "_".join(re.findall("[a-z0-9]+", name.lower()))[:LONGEST_ID].rstrip("_")
