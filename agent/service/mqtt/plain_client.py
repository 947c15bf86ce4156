"""paho's client without callbacks or a thread: its owner turns it, and asks what has come."""

import contextlib
import select
import ssl
from collections.abc import Iterable
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

# Reading yields after this many of paho's packets, so that slots close whatever comes.
READ_BUDGET = 400

# (topic, payload, retain, the payload's full size if only its start was kept). Plain tuples,
# since a named one costs as much as the framing.
Incoming = tuple[bytes, bytes, bool, int | None]
# (topic, payload, retain)
Outgoing = tuple[str, bytes, bool]


class ProtocolError(Exception):
    """The other side refuses this version of MQTT, or does not speak MQTT."""


class PlainClient(Client):
    """Uses only paho's public interface.

    `connack` is the broker's answer to the login, with its `connack_properties`. `answers` has
    those to subscribing and unsubscribing, by packet id. `failure` is why the connection ended,
    where that is known.
    """

    def __init__(self, client_id: str, protocol: MQTTProtocolVersion) -> None:
        # Left to itself, paho answers some refusals by dialling again in the middle of a read.
        super().__init__(
            CallbackAPIVersion.VERSION2, client_id, protocol=protocol, reconnect_on_failure=False
        )
        self.is_mqtt5 = protocol == MQTTProtocolVersion.MQTTv5
        self.connack: ReasonCode | None = None
        self.connack_properties: Properties | None = None
        self.answers: dict[int, list[ReasonCode]] = {}
        self.failure: Exception | None = None
        self._incoming: list[Incoming] = []
        self.on_connect = self._take_connack
        self.on_message = self._take_message
        self.on_subscribe = self.on_unsubscribe = self._take_answer

    def cut_payloads(self, above: int, to: int) -> None:
        """Allow that only the first bytes of a huge payload are kept. paho keeps them all."""

    @property
    def has_unread(self) -> bool:
        """Say whether `receive` would get on without waiting for the socket."""
        connection = self.socket()
        if isinstance(connection, ssl.SSLSocket) and connection.pending():
            return True
        return connection is not None and bool(select.select([connection], [], [], 0)[0])

    @property
    def is_behind(self) -> bool:
        """Say whether the last read has probably left more waiting."""
        return self.has_unread

    def wait_readable(self, timeout: float) -> bool:
        if (connection := self.socket()) is None:
            return False
        return self.has_unread or bool(select.select([connection], [], [], timeout)[0])

    def receive(self) -> list[Incoming]:
        """Read the next stretch of the stream, and return its messages."""
        for _ in range(READ_BUDGET):
            if not (self._read_packet() and self.has_unread):
                break
        messages = self._incoming.copy()
        self._incoming.clear()
        return messages

    def publish_all(self, messages: Iterable[Outgoing]) -> None:
        """Send messages at QoS 0."""
        for topic, payload, retain in messages:
            self.publish(topic, payload, retain=retain)

    def maintain(self) -> None:
        """Write what is queued, and ping when that is due."""
        if self.want_write():
            self.loop_write()
        self.loop_misc()

    def _read_packet(self) -> bool:
        """Say whether the connection still stands."""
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

    def _take_connack(
        self, _client: Client, _data: Any, _flags: Any, code: ReasonCode, offer: Properties | None
    ) -> None:
        self.connack = code
        self.connack_properties = offer

    def _take_answer(
        self, _client: Client, _data: Any, packet: int, codes: list[ReasonCode], _properties: Any
    ) -> None:
        self.answers[packet] = codes

    def _take_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        # Reading a topic that is not UTF-8 raises, and some brokers pass such topics on.
        with contextlib.suppress(UnicodeDecodeError):
            topic = message.topic.encode()
            self._incoming.append((topic, bytes(message.payload), bool(message.retain), None))
