"""The agent's connection to its broker: retried for ever, and driven from the agent's own loop.

There is no network thread that could die unnoticed. Only connecting, which blocks, is done aside.
"""

import contextlib
import select
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import structlog
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from agent.engine import Publication
from agent.service.client import BrokerError, Connector, ReadAheadClient
from agent.service.frames import Frame, Sifter
from agent.service.logs import Throttle
from agent.service.wire import encode
from agent.settings import Settings

log = structlog.get_logger()

FIRST_RETRY, LAST_RETRY = 0.25, 5.0
# Reading yields after this many of paho's packets, so that slots close whatever comes.
READ_BUDGET = 400
# This many connections in a row that each ended so soon point to a twin with the same id.
FLAPS, SHORT_LIFE = 5, 10.0
FAREWELL_SECONDS = 2.0


class Link:
    """`on_ready` is called once subscribed, and `on_lost` when such a connection has ended."""

    def __init__(
        self,
        settings: Settings,
        client_id: str,
        status_topic: str,
        filters: Sequence[str],
        *,
        on_ready: Callable[[], None],
        on_lost: Callable[[], None],
    ) -> None:
        self.ready = False
        self.problem: str | None = "not connected yet"
        self.refused_filters: list[str] = []
        self.alerts_dropped = 0
        self._connector = Connector(settings)
        self._client_id, self._status_topic, self._filters = client_id, status_topic, filters
        self._on_ready, self._on_lost = on_ready, on_lost
        self._largest = max(settings.limits.payload_bytes, settings.limits.inventory_bytes)
        self._sifter = Sifter(self._largest)
        self._most_held = settings.limits.outgoing
        self._patience = 2.0 * settings.keepalive
        self._client: ReadAheadClient | None = None
        self._dialling = False
        self._dialled: deque[ReadAheadClient | BrokerError] = deque()
        self._refusal: BrokerError | None = None
        self._subscribed = False
        self._next_try = self._opened = 0.0
        self._retry = FIRST_RETRY
        self._flaps = 0
        self._held: deque[Publication] = deque()
        self._in_flight: dict[int, Publication] = {}
        self._throttle = Throttle(burst=1)
        self._bell, self.doorbell = socket.socketpair()
        self._bell.setblocking(False)
        self.doorbell.setblocking(False)

    @property
    def is_behind(self) -> bool:
        """Say whether the last read left more waiting, or there is more to write."""
        client = self._client
        return client is not None and (
            client.has_unread or client.read_was_full or client.want_write()
        )

    def wake(self) -> None:
        """End a `wait` early; safe from any thread."""
        with contextlib.suppress(OSError):
            self.doorbell.send(b"\0")

    def wait(self, timeout: float) -> bool:
        """Sleep until there is something to do, and say whether there is something to read."""
        client = self._client
        connection = client.socket() if client else None
        if client is None or connection is None:
            due = timeout if self._dialling else max(0.0, self._next_try - time.monotonic())
            self._select([], [], min(timeout, due))
            return False
        if client.has_unread:
            return True
        writers = [connection] if client.want_write() else []
        return connection in self._select([connection], writers, timeout)

    def _select(self, readers: list[Any], writers: list[Any], timeout: float) -> list[Any]:
        readable: list[Any] = select.select([self._bell, *readers], writers, [], timeout)[0]
        if self._bell in readable:
            self._bell.recv(4096)
        return readable

    def read(self) -> list[Frame]:
        """Return the messages in the next stretch of the stream."""
        client = self._client
        if client is not None:
            for _ in range(READ_BUDGET):
                if client.loop_read() or not client.has_unread:
                    break
        frames, self._sifter.frames = self._sifter.frames, []
        return frames

    def maintain(self) -> None:
        """Keep the connection up: dial, ping, write, and report changes."""
        client = self._client
        if client is None:
            self._dial()
            return
        if client.want_write():
            client.loop_write()
        client.loop_misc()
        if client.socket() is None:
            self._drop(client)
        elif not self._subscribed and time.monotonic() - self._opened > self._patience:
            self._refusal = self._connector.explain(TimeoutError("no answer to the subscription"))
            self._drop(client)
        elif self._subscribed and not self.ready:
            self._become_ready()

    def publish(self, publication: Publication) -> None:
        """Send a message. While the broker is away, QoS 1 is held and the rest is dropped.

        Dropping is safe because the agent restores all retained topics on every connection.
        """
        client = self._client if self.ready else None
        topic, retain = publication.topic, publication.retain
        if client is not None and not publication.qos:
            client.publish(topic, encode(publication.payload), 0, retain)
        elif client is not None:
            sent = client.publish(topic, encode(publication.payload), 1, retain)
            self._in_flight[sent.mid] = publication
        elif publication.qos:
            self._held.append(publication)
            if len(self._held) > self._most_held:
                self._held.popleft()
                self.alerts_dropped += 1

    def is_sending(self, publication: Publication) -> bool:
        return publication in self._in_flight.values()

    def announce(self, status: str) -> None:
        if self._client is not None and self.ready:
            self._client.publish(self._status_topic, status, 1, retain=True)

    def close(self) -> None:
        """Say `offline`, which a clean disconnection would not, after what is still unsent."""
        client = self._client
        if client is not None and self.ready:
            farewell = client.publish(self._status_topic, "offline", 1, retain=True)
            deadline = time.monotonic() + FAREWELL_SECONDS
            acknowledged: set[int] = set()
            client.on_publish = lambda _c, _u, mid, *_: acknowledged.add(mid)
            while farewell.mid not in acknowledged and time.monotonic() < deadline:
                if self.wait(0.05):
                    self.read()
                if client.loop_write() or client.socket() is None:
                    break
            # Without the acknowledgement, a plain close leaves the job to the last will.
            if farewell.mid in acknowledged:
                client.disconnect()
        if client is not None and (connection := client.socket()) is not None:
            connection.close()
        self._bell.close()
        self.doorbell.close()

    def _dial(self) -> None:
        if self._dialled:
            self._dialling = False
            result = self._dialled.popleft()
            if isinstance(result, BrokerError):
                self._fail(result)
            else:
                self._client, self._opened = result, time.monotonic()
                self._sifter = Sifter(self._largest)
                result.sift = self._sifter.sift
        elif not self._dialling and time.monotonic() >= self._next_try:
            self._dialling, self._refusal = True, None
            threading.Thread(target=self._connect, name="dial", daemon=True).start()

    def _connect(self) -> None:
        # A new client each time, so that paho holds no old messages to send out of order.
        client = self._connector.client(self._client_id)
        client.will_set(self._status_topic, "offline", qos=1, retain=True)
        client.on_connect, client.on_subscribe = self._connected, self._acknowledged
        client.on_message, client.on_publish = self._on_message, self._delivered
        try:
            self._connector.connect(client)
            self._dialled.append(client)
        except BrokerError as error:
            self._dialled.append(error)
        self.wake()

    def _connected(self, client: Client, _data: Any, _flags: Any, code: ReasonCode, _: Any) -> None:
        if code.is_failure:
            self._refusal = self._connector.explain_refusal(code)
        else:
            # QoS 0, because Mosquitto silently drops retained messages past its QoS 1 queue.
            client.subscribe([(topic_filter, 0) for topic_filter in self._filters])

    def _acknowledged(
        self, _c: Client, _d: Any, _mid: int, codes: list[ReasonCode], _: Any
    ) -> None:
        answers = zip(self._filters, codes, strict=False)
        self.refused_filters = [topic_filter for topic_filter, code in answers if code.is_failure]
        self._subscribed = True

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        """Take a message that the sifter left to paho."""
        with contextlib.suppress(UnicodeDecodeError):
            frame = (message.topic.encode(), bytes(message.payload), message.retain)
            self._sifter.frames.append(frame)

    def _delivered(self, _c: Client, _data: Any, mid: int, _code: ReasonCode, _: Any) -> None:
        self._in_flight.pop(mid, None)

    def _become_ready(self) -> None:
        self.ready, self.problem = True, None
        log.info("connected", broker=str(self._connector.address))
        if self.refused_filters:
            remedy = "allow them in the broker's ACL, or narrow inputs.subscribe"
            log.error("subscription_refused", filters=self.refused_filters, remedy=remedy)
        held, self._held = self._held, deque()
        for publication in held:
            self.publish(publication)
        self._on_ready()
        self.announce("online")

    def _drop(self, client: ReadAheadClient) -> None:
        if (connection := client.socket()) is not None:
            connection.close()
        was_ready, self.ready, self._subscribed, self._client = self.ready, False, False, None
        self._held.extend(self._in_flight.values())
        self._in_flight.clear()
        if not was_ready:
            self._fail(self._refusal or self._connector.explain(client.failure))
            return
        self.problem = f"the connection to {self._connector.address} was lost"
        self._flaps = self._flaps + 1 if time.monotonic() - self._opened < SHORT_LIFE else 0
        if self._flaps >= FLAPS and self._throttle.admit("flapping") is not None:
            remedy = "give each client its own hub name, client_id and login"
            log.warning("connection_flapping", client_id=self._client_id, remedy=remedy)
        log.warning("disconnected", broker=str(self._connector.address))
        self._retry = FIRST_RETRY
        self._next_try = time.monotonic() + (FIRST_RETRY if self._flaps < FLAPS else 1.0)
        self._on_lost()

    def _fail(self, error: BrokerError) -> None:
        self.problem = str(error)
        if (extra := self._throttle.admit(error.problem)) is not None:
            log.error("cannot_connect", problem=error.problem, remedy=error.remedy, **extra)
        self._next_try = time.monotonic() + self._retry
        self._retry = min(self._retry * 1.5, LAST_RETRY)
