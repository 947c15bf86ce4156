"""The Jinja templates with which Home Assistant reads the feed.

Only constants and slugs may go into a template, never a name. Each template also copes with a
payload that is not JSON. The result `None` makes an entity unknown.
"""

from functools import lru_cache

_MESSAGE = "(value_json | default({}))"

# The payload already has the form of an event, but for the name of one key.
EVENT = (
    "{{ dict(value_json, event_type=value_json.event) | tojson if value_json is defined else '' }}"
)


# Cached, so that hundreds of devices share one string.
@lru_cache
def state(key: str) -> str:
    return "{{ " + _entry(key) + ".get('state') }}"


@lru_cache
def attributes(key: str) -> str:
    return "{{ " + _entry(key) + ".get('attributes', {}) | tojson }}"


def availability(key: str) -> str:
    """Available while it has a state."""
    return "{{ 'offline' if " + _entry(key) + ".get('state') is none else 'online' }}"


def _entry(key: str) -> str:
    return f"{_MESSAGE}.get('{key}', {{}})"
