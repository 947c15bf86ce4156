"""Keeps messages within the broker's Maximum Packet Size, since it hangs up on a larger one."""

import math
import time

import structlog

from agent.service.logs import Throttle
from agent.wording import printable

log = structlog.get_logger()

REMEDY = "raise the broker's limit (max_packet_size in Mosquitto)"


def packet_size(topic: str, payload: bytes, qos: int = 0) -> int:
    """Return the bytes of an MQTT 5 PUBLISH packet without properties.

    >>> packet_size("a", b"hi"), packet_size("a", bytes(200), qos=1)
    (8, 209)
    """
    remaining = 2 + len(topic.encode()) + (2 if qos else 0) + 1 + len(payload)
    return 1 + math.ceil(remaining.bit_length() / 7) + remaining


class PacketLimit:
    """`limit` is what the broker has declared, which only MQTT 5 lets it do.

    `largest` is the largest packet so far, and `refused` describes the last one that did not fit,
    with the time.
    """

    def __init__(self) -> None:
        self.limit = math.inf
        self.largest = 0
        self.refused = ("", -math.inf)
        self._throttle = Throttle(burst=3)

    def admits(self, topic: str, payload: bytes, qos: int = 0) -> bool:
        size = packet_size(topic, payload, qos)
        self.largest = max(self.largest, size)
        if size <= self.limit:
            return True
        problem = (
            f"a message on {printable(topic)} was not sent: it has {size:,} bytes, "
            f"and the broker's maximum packet size is {self.limit:,}"
        )
        self.refused = (f"{problem}; {REMEDY}", time.monotonic())
        if (extra := self._throttle.admit("too_large")) is not None:
            log.error("message_too_large", problem=problem, remedy=REMEDY, **extra)
        return False
