"""How a publication becomes bytes, and the service's own part of the topics."""

from typing import Any

import msgspec

from agent.engine import Topics

_encode = msgspec.json.Encoder().encode


def encode(payload: Any) -> bytes:
    """None is the empty payload, a string goes as it is, and the rest as JSON without NaN."""
    if payload is None:
        return b""
    return payload.encode() if isinstance(payload, str) else _encode(payload)


def health_topic(topics: Topics) -> str:
    return f"{topics.root}/health"
