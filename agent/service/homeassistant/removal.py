"""What Home Assistant must be sent, in order, to drop entities. None clears the topic."""

from typing import Annotated, TypedDict

import msgspec

from agent.service.homeassistant.feed import Json

# Twice the message of a device with 64 fields and the longest names.
MAX_BYTES = 200_000


class _Device(TypedDict):
    identifiers: Annotated[list[str], msgspec.Meta(min_length=1)]


class _Component(TypedDict):
    platform: str


class _Shape(TypedDict):
    device: _Device
    components: dict[str, _Component]


def parse(payload: bytes) -> Json | None:
    """Read a discovery message of an earlier run; None if it cannot be one."""
    try:
        config: Json = msgspec.json.decode(payload[:MAX_BYTES])
        msgspec.convert(config, _Shape)
    except (msgspec.MsgspecError, UnicodeError, RecursionError):
        return None
    return config


def without(old: Json, new: Json) -> list[Json | None]:
    """Drop the components that only `old` has, by sending each with its platform alone."""
    kept = new["components"]
    gone = {
        key: {"platform": c["platform"]} for key, c in old["components"].items() if key not in kept
    }
    return [new | {"components": gone | kept}, new] if gone else []


def last_words(config: Json) -> list[Json | None]:
    """Drop a whole message.

    Home Assistant logs a warning when a cleared message had only disabled entities. So an enabled
    stand-in takes their place for a moment. An entity that its user has enabled just goes.
    """
    components = config["components"]
    if any(component.get("enabled_by_default", True) for component in components.values()):
        return [None]
    stand_ins = {
        key: c | {"enabled_by_default": True, "unique_id": f"{c.get('unique_id')}:leaving"}
        for key, c in components.items()
    }
    return [config | {"components": stand_ins}, None]
