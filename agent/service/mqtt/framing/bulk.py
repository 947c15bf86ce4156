"""paho's client made to read and write in bulk, by way of four of its private names."""

import socket
import ssl
from collections.abc import Iterable

from paho.mqtt.enums import MQTTProtocolVersion

from agent.service.mqtt.framing.frames import FrameParser, pack_message
from agent.service.mqtt.plain_client import Outgoing, PlainClient

READ_AHEAD = WRITE_BATCH = 65_536
# paho sends a packet of no type as it is, and calls nobody back about it.
NO_PACKET_TYPE = 0
CONNACK = b"\x20\x02\x00\x00"


class BulkClient(PlainClient):
    """One system call serves hundreds of messages, and paho only gets the other packets."""

    def __init__(self, client_id: str, protocol: MQTTProtocolVersion) -> None:
        super().__init__(client_id, protocol)
        self._parser = FrameParser(self._incoming.append, properties=self.is_mqtt5)
        self._ahead = b""
        self._position = 0
        self._read_was_full = False

    def cut_payloads(self, above: int, to: int) -> None:
        self._parser.cut_payloads(above, to)

    @property
    def has_unread(self) -> bool:
        return self._position < len(self._ahead)

    @property
    def is_behind(self) -> bool:
        return self.has_unread or self._read_was_full

    def publish_all(self, messages: Iterable[Outgoing]) -> None:
        batch = bytearray()
        for topic, payload, retain in messages:
            batch += pack_message(topic.encode(), payload, retain, self.is_mqtt5)
            if len(batch) >= WRITE_BATCH:
                self._queue(batch)
                batch = bytearray()
        self._queue(batch)

    def _queue(self, packets: bytearray) -> None:
        """Put whole packets in paho's own queue, which keeps them in order with its others."""
        if packets and self.socket() is not None:
            self._packet_queue(NO_PACKET_TYPE, packets, 0, 0)

    def _sock_recv(self, bufsize: int) -> bytes:
        if not self.has_unread:
            self._ahead = self._read_ahead()
            self._position = 0
        start = self._position
        self._position += bufsize
        return self._ahead[start : self._position]

    def _read_ahead(self) -> bytes:
        """Read until there is something for paho, nothing is left, or it is time to yield."""
        received = 0
        self._read_was_full = False
        while not self._read_was_full:
            try:
                chunk = super()._sock_recv(READ_AHEAD)
            except ssl.SSLError as error:
                self.failure = error
                raise
            if not chunk:
                return chunk
            received += len(chunk)
            self._read_was_full = received >= READ_AHEAD
            if for_paho := self._parser.sift(chunk):
                return for_paho
        raise BlockingIOError

    def _sock_close(self) -> None:
        # In TLS 1.3 the broker refuses a client certificate after the handshake. If our first
        # write fails on that, its reason is still waiting to be read.
        connection = self.socket()
        if self.failure is None and isinstance(connection, ssl.SSLSocket):
            try:
                connection.recv(1)
            except OSError as error:
                if "ALERT" in (getattr(error, "reason", None) or ""):
                    self.failure = error
        super()._sock_close()


def works_in_bulk() -> bool:
    """Play a broker that accepts, trades messages and hangs up, and see who gets what."""
    client = BulkClient("trial", MQTTProtocolVersion.MQTTv311)
    client.on_message = None  # so that only a message which bypasses paho arrives
    near, far = socket.socketpair()
    with near, far:
        near.setblocking(False)
        client._sock = near
        far.sendall(CONNACK + pack_message(b"a", b"b", False))
        reads = client.receive() == [(b"a", b"b", False, None)] and client.is_connected()
        client.publish_all([("c", b"d", False)])
        writes = far.recv(READ_AHEAD, socket.MSG_DONTWAIT) == pack_message(b"c", b"d", False)
        far.close()
        closes = not client.receive() and client.socket() is None
    return reads and writes and closes
