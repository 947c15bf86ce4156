"""Lets the broker remember which event of an incident it got last.

An acknowledgement can be lost with a connection, or with the agent. So each event is followed by a
retained receipt that names it, and the agent reads that before it sends any event again.
"""

import contextlib
import socket
from collections.abc import Iterator
from typing import Any

from agent.engine import Publication
from agent.service.mqtt.wire import encode


def receipt_for(publication: Publication) -> bytes | None:
    if publication.subject != "incident":
        return None
    return encode({"last": f"{publication.payload['id']} {publication.payload['event']}"})


@contextlib.contextmanager
def in_one_piece(connection: Any) -> Iterator[None]:
    """Hold back what is written meanwhile, so that nobody sees an event before its receipt is out.

    Only Linux's TCP can. Elsewhere the two follow each other a little less closely.
    """

    def cork(value: int) -> None:
        with contextlib.suppress(AttributeError, OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, value)

    cork(1)
    try:
        yield
    finally:
        cork(0)
