"""A short connection to the broker, for the commands that ask, listen or send and then leave."""

import contextlib
import secrets
import ssl
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Self

from paho.mqtt.enums import MQTTProtocolVersion

from agent.service.mqtt.client import BrokerError, Connector
from agent.service.mqtt.plain_client import PlainClient, ProtocolError
from agent.settings import Settings

ANSWER_SECONDS = 10.0


class Message(NamedTuple):
    """`timestamp` is its arrival on the monotonic clock."""

    topic: str
    payload: bytes
    retain: bool
    timestamp: float


class OneShotClient:
    """A context manager that connects on entry. Every failure is a `BrokerError`."""

    _client: PlainClient

    def __init__(self, settings: Settings, purpose: str) -> None:
        self._connector = Connector(settings)
        self._client_id = f"hubtrust-{purpose}-{secrets.token_hex(4)}"
        self._inbox: deque[Message] = deque()

    def __enter__(self) -> Self:
        # MQTT 3.1.1 comes first here, because these commands need nothing of MQTT 5.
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
        self._connector.connect(client)
        try:
            self._await(lambda: client.connack is not None)
            if client.connack is not None and client.connack.is_failure:
                raise self._connector.explain_refusal(client.connack)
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
        self._await(lambda: mid in self._client.answers)
        codes = self._client.answers.pop(mid)
        return [one for one, code in zip(filters, codes, strict=False) if code.is_failure]

    def publish(self, topic: str, payload: bytes) -> None:
        self._client.publish(topic, payload, qos=1)

    def retain(self, messages: Iterable[tuple[str, bytes]]) -> None:
        """Publish retained messages, and wait until the broker has taken each."""
        for topic, payload in messages:
            self._await(self._client.publish(topic, payload, qos=1, retain=True).is_published)

    def listen(self, seconds: float, lull: float | None = None) -> Iterator[Message]:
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
        if connection is None and client.connack is None:
            raise self._connector.explain(client.failure)
        if connection is None:
            problem = f"the connection to {self._connector.address} was lost"
            remedy = (
                "Check that the broker still runs. If it allows one connection for each login, as "
                "the hardened hub does on the network, use a login that the agent does not"
            )
            raise BrokerError("connection", problem, remedy)
        if client.wait_readable(timeout):
            received = client.receive()
            now = time.monotonic()
            for topic, payload, retain, _ in received:
                # Some brokers pass on a topic that is not UTF-8.
                with contextlib.suppress(UnicodeDecodeError):
                    if topic:
                        self._inbox.append(Message(topic.decode(), payload, retain, now))
        client.maintain()
