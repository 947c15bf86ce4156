"""Keeps QoS 1 publications, in order, until a broker has acknowledged them.

An acknowledgement can be lost with a connection, or with the agent. So each event of an incident is
followed by a retained receipt that names it, which the agent reads before it sends any event again.
"""

import contextlib
import socket
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from agent.engine import Publication
from agent.service.mqtt.wire import encode

# What paho itself allows in flight. An MQTT 5 broker may ask for fewer.
WINDOW = 20


class Outbox:
    """`dropped` counts the oldest ones that gave way while there was no broker."""

    def __init__(self, most: int) -> None:
        self.dropped = 0
        self.window = WINDOW
        self._most = most
        self._waiting: deque[Publication] = deque()
        self._in_flight: dict[int, Publication] = {}

    def __len__(self) -> int:
        return len(self._waiting) + len(self._in_flight)

    def __contains__(self, publication: Publication) -> bool:
        return publication in self._in_flight.values() or publication in self._waiting

    def put(self, publication: Publication) -> None:
        self._waiting.append(publication)

    def trim(self) -> None:
        while len(self._waiting) > self._most:
            self._waiting.popleft()
            self.dropped += 1

    def flush(self, send: Callable[[Publication], int | None]) -> None:
        """Send as many as may be in flight. `send` returns the packet's id, or None on a drop."""
        while self._waiting and len(self._in_flight) < self.window:
            publication = self._waiting.popleft()
            if (packet := send(publication)) is not None:
                self._in_flight[packet] = publication

    def acknowledge(self, packet: int) -> Publication | None:
        return self._in_flight.pop(packet, None)

    def take_through(self, is_last: Callable[[Publication], bool]) -> list[Publication]:
        """Remove the first that `is_last` picks, with the earlier ones on its topic."""
        waiting = list(self._waiting)
        end = next((index + 1 for index, one in enumerate(waiting) if is_last(one)), 0)
        if not end:
            return []
        topic = waiting[end - 1].topic
        earlier = waiting[:end]
        self._waiting = deque([one for one in earlier if one.topic != topic] + waiting[end:])
        return [one for one in earlier if one.topic == topic]

    def take_back(self, outdated: str) -> None:
        """Queue again what a lost connection left open, except on the topic `outdated`."""
        unsent = (*self._in_flight.values(), *self._waiting)
        self._waiting = deque(one for one in unsent if one.topic != outdated)
        self._in_flight.clear()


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
