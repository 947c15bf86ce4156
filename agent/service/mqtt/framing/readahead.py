"""paho's client made to read and write in bulk, and a plain one in case paho forbids that."""

import functools
import select
import socket
import ssl
from collections.abc import Callable, Iterable

import structlog
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion

from agent.service.mqtt.framing.frames import FrameParser, pack_message

log = structlog.get_logger()

READ_AHEAD = WRITE_BATCH = 65_536
# paho sends a packet of no type as it is, and calls nobody back about it.
NO_PACKET_TYPE = 0

# (topic, payload, retain)
Outgoing = tuple[str, bytes, bool]


class ProtocolError(Exception):
    """The other side refuses this version of MQTT, or does not speak MQTT."""


class PlainClient(Client):
    """Uses only paho's public interface, and so never calls `sift`.

    `failure` is why the connection ended, where that is known. Unless it `uses_tls`, `ssl` is left
    untouched, and so is never loaded.
    """

    failure: Exception | None = None
    sift: Callable[[bytes], bytes] | None = None
    read_was_full = uses_tls = False

    def __init__(self, client_id: str, protocol: MQTTProtocolVersion) -> None:
        # Left to itself, paho answers some refusals by dialling again in the middle of a read.
        super().__init__(
            CallbackAPIVersion.VERSION2, client_id, protocol=protocol, reconnect_on_failure=False
        )

    def tls_set_context(self, context: "ssl.SSLContext | None" = None) -> None:
        super().tls_set_context(context)
        self.uses_tls = True

    @property
    def has_unread(self) -> bool:
        connection = self.socket()
        if self.uses_tls and isinstance(connection, ssl.SSLSocket) and connection.pending():
            return True
        return connection is not None and bool(select.select([connection], [], [], 0)[0])

    def read(self) -> bool:
        """Handle what has come, and say whether the connection still stands."""
        try:
            result = self.loop_read()
        except Exception as error:
            # paho raises whatever its parser runs into, such as an unknown reason code.
            self.failure = ProtocolError(repr(error))
            self.disconnect()
            return False
        if result == MQTTErrorCode.MQTT_ERR_PROTOCOL:
            self.failure = ProtocolError()
        return result == MQTTErrorCode.MQTT_ERR_SUCCESS

    def publish_all(self, messages: Iterable[Outgoing]) -> None:
        """Send messages at QoS 0."""
        for topic, payload, retain in messages:
            self.publish(topic, payload, retain=retain)


class ReadAheadClient(PlainClient):
    """paho makes system calls for each message; this makes one for hundreds, in either direction.

    If `sift` is set, paho only gets the bytes that it returns. This overrides private methods,
    so `client_class` tries it out first.
    """

    _ahead = b""
    _position = 0

    @property
    def has_unread(self) -> bool:
        return self._position < len(self._ahead)

    def publish_all(self, messages: Iterable[Outgoing]) -> None:
        batch, properties = bytearray(), self.protocol == MQTTProtocolVersion.MQTTv5
        for topic, payload, retain in messages:
            batch += pack_message(topic.encode(), payload, retain, properties)
            if len(batch) >= WRITE_BATCH:
                self._queue(batch)
                batch = bytearray()
        self._queue(batch)

    def _queue(self, packets: bytearray) -> None:
        """Put whole packets in paho's own queue, which keeps them in order with its others."""
        if packets and self.socket() is not None:
            self._packet_queue(NO_PACKET_TYPE, packets, 0, 0)

    def _sock_recv(self, bufsize: int) -> bytes:
        start = self._position
        if start >= len(self._ahead):
            self._ahead, start = self._read_ahead(), 0
        self._position = start + bufsize
        return self._ahead[start : start + bufsize]

    def _read_ahead(self) -> bytes:
        """Read until there is something for paho, nothing is left, or it is time to yield."""
        received, self.read_was_full = 0, False
        while received < READ_AHEAD:
            chunk = self._receive()
            if self.sift is None or not chunk:
                return chunk
            received += len(chunk)
            self.read_was_full = received >= READ_AHEAD
            if rest := self.sift(chunk):
                return rest
        raise BlockingIOError

    def _receive(self) -> bytes:
        connection = self.socket()
        if connection is not None and not self.uses_tls:
            return connection.recv(READ_AHEAD)
        try:
            return super()._sock_recv(READ_AHEAD)
        except ssl.SSLError as error:
            self.failure = error
            raise

    def _sock_send(self, buf: bytes | bytearray) -> int:
        connection = self.socket()
        if connection is not None and not self.uses_tls:
            return connection.send(buf)
        return super()._sock_send(buf)

    def _sock_close(self) -> None:
        # In TLS 1.3 the broker refuses a client certificate after the handshake. If our first
        # write fails on that, its reason is still waiting to be read.
        connection = self.socket()
        if self.failure is None and self.uses_tls and connection is not None:
            try:
                connection.recv(1)
            except OSError as error:
                if "ALERT" in (getattr(error, "reason", None) or ""):
                    self.failure = error
        super()._sock_close()


@functools.cache
def client_class() -> type[PlainClient]:
    """Return the fastest client that works with the installed paho."""
    try:
        if _works_in_bulk():
            return ReadAheadClient
        cause = "its private methods have changed"
    except Exception as error:
        cause = repr(error)
    effect = (
        "reading and writing are slower, and a huge message is held in memory before it is refused"
    )
    log.warning("paho_unfamiliar", cause=cause, effect=effect)
    return PlainClient


def _works_in_bulk() -> bool:
    """Play a broker that accepts, trades messages and hangs up, and see who gets what."""
    client, parser = ReadAheadClient("trial", MQTTProtocolVersion.MQTTv311), FrameParser(1)
    near, far = socket.socketpair()
    with near, far:
        near.setblocking(False)
        client._sock, client.sift = near, parser.sift
        far.sendall(b"\x20\x02\x00\x00" + b"\x30\x04\x00\x01ab")
        accepted = client.read() and client.is_connected()
        client.publish_all([("c", b"d", False)])
        written = far.recv(READ_AHEAD, socket.MSG_DONTWAIT) == pack_message(b"c", b"d", False)
        far.close()
        closed = not client.read() and client.socket() is None
    return accepted and written and closed and parser.frames == [(b"a", b"b", False)]
