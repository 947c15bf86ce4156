"""The agent's own framing of QoS 0 messages, and all that knows paho's private names.

paho makes several system calls and objects for each message. Reading and writing them in bulk
makes a burst about four times as fast, and a huge message is passed over without being held.

`client_class` tries that on the installed paho. If it fails, the agent logs `paho_unfamiliar` and
falls back to `PlainClient`. `tests/service/mqtt/test_framing.py` holds both to the same messages.
"""

import functools

import structlog

from agent.service.mqtt.framing.bulk import BulkClient, works_in_bulk
from agent.service.mqtt.plain_client import PlainClient

log = structlog.get_logger()


@functools.cache
def client_class() -> type[PlainClient]:
    """Return the fastest client that works with the installed paho."""
    try:
        if works_in_bulk():
            return BulkClient
        cause = "its private methods have changed"
    except Exception as error:
        cause = repr(error)
    effect = (
        "reading and writing are slower, and a huge message is held in memory before it is refused"
    )
    log.warning("paho_unfamiliar", cause=cause, effect=effect)
    return PlainClient
