"""A short stay on the broker, for the commands that ask, listen or send and then leave."""

import contextlib
import secrets
import select
import ssl
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from agent.service.mqtt.client import BrokerError, Connector
from agent.service.mqtt.framing.readahead import PlainClient, ProtocolError
from agent.settings import Settings

ANSWER_SECONDS = 10.0


class OneShotClient:
    """A context manager that connects on entry. Every failure is a `BrokerError`."""

    _client: PlainClient

    def __init__(self, settings: Settings, purpose: str) -> None:
        self._connector = Connector(settings)
        self._client_id = f"hubtrust-{purpose}-{secrets.token_hex(4)}"
        self._inbox: deque[MQTTMessage] = deque()
        self._welcome: ReasonCode | None = None
        self._answers: dict[int, list[ReasonCode]] = {}

    def _connected(self, _c: Client, _data: Any, _flags: Any, code: ReasonCode, _: Any) -> None:
        self._welcome = code

    def _received(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        # Reading a topic that is not UTF-8 raises, and some brokers pass such topics on.
        with contextlib.suppress(UnicodeDecodeError):
            if message.topic:
                self._inbox.append(message)

    def __enter__(self) -> Self:
        # MQTT 3.1.1 comes first here, because paho itself reads it twice as fast.
        *earlier, last = reversed(self._connector.protocols)
        for protocol in earlier:
            try:
                return self._connect(protocol)
            except BrokerError:
                if not isinstance(self._client.failure, ProtocolError):
                    raise
        return self._connect(last)

    def _connect(self, protocol: MQTTProtocolVersion) -> Self:
        self._client = client = self._connector.client(self._client_id, protocol)
        client.on_connect, client.on_message = self._connected, self._received
        client.on_subscribe = lambda _c, _d, mid, codes, _: self._answers.update({mid: codes})
        self._connector.connect(client)
        try:
            self._await(lambda: self._welcome is not None)
            if self._welcome is not None and self._welcome.is_failure:
                raise self._connector.explain_refusal(self._welcome)
        except BrokerError:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._client.disconnect()

    @property
    def tls_socket(self) -> ssl.SSLSocket | None:
        connection = self._client.socket()
        return connection if isinstance(connection, ssl.SSLSocket) else None

    def subscribe(self, filters: Sequence[str]) -> list[str]:
        """Subscribe, and return the filters that the broker refused."""
        mid = self._client.subscribe([(topic_filter, 0) for topic_filter in filters])[1] or 0
        self._await(lambda: mid in self._answers)
        return [f for f, code in zip(filters, self._answers[mid], strict=False) if code.is_failure]

    def publish(self, topic: str, payload: bytes) -> None:
        self._client.publish(topic, payload, qos=1)

    def retain(self, messages: Iterable[tuple[str, bytes]]) -> None:
        """Publish retained messages, and wait until the broker has taken each."""
        for topic, payload in messages:
            self._await(self._client.publish(topic, payload, qos=1, retain=True).is_published)

    def listen(self, seconds: float, lull: float | None = None) -> Iterator[MQTTMessage]:
        """Yield messages for `seconds`, or until none has come for `lull` seconds."""
        deadline = time.monotonic() + seconds
        quiet_at = deadline if lull is None else time.monotonic() + lull
        while True:
            while self._inbox:
                yield self._inbox.popleft()
                quiet_at = deadline if lull is None else time.monotonic() + lull
            remaining = min(deadline, quiet_at) - time.monotonic()
            if remaining <= 0:
                return
            self._turn(min(remaining, 0.5))

    def _await(self, done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + ANSWER_SECONDS
        while not done():
            if time.monotonic() > deadline:
                raise self._connector.explain(TimeoutError("it does not answer as an MQTT broker"))
            self._turn(0.2)

    def _turn(self, timeout: float) -> None:
        client = self._client
        connection = client.socket()
        if connection is None and self._welcome is None:
            raise self._connector.explain(client.failure)
        if connection is None:
            problem = f"the connection to {self._connector.address} was lost"
            remedy = (
                "Check that the broker still runs. If it allows one connection for each login, as "
                "the hardened hub does on the network, use a login that the agent does not"
            )
            raise BrokerError("connection", problem, remedy)
        if client.has_unread or select.select([connection], [], [], timeout)[0]:
            client.read()
        if client.want_write():
            client.loop_write()
        client.loop_misc()
