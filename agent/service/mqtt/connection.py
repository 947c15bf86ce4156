"""The agent's connection to its broker: retried for ever, and driven from the agent's own loop.

There is no network thread that could die unnoticed. Only connecting, which blocks, is done aside.
"""

import contextlib
import math
import select
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import structlog
from paho.mqtt.client import Client
from paho.mqtt.reasoncodes import ReasonCode

from agent.engine import Publication, Topics
from agent.service.logs import Throttle
from agent.service.mqtt.client import BrokerError, Connector
from agent.service.mqtt.filters import Filters
from agent.service.mqtt.framing import client_class
from agent.service.mqtt.outbox import Outbox, in_one_piece, receipt_for
from agent.service.mqtt.packet_limit import PacketLimit, packet_size
from agent.service.mqtt.plain_client import Incoming, Outgoing, PlainClient
from agent.service.mqtt.replays import QUIET_SECONDS
from agent.service.mqtt.session import Session
from agent.service.mqtt.wire import encode
from agent.settings import Settings

log = structlog.get_logger()

FIRST_RETRY, LAST_RETRY = 0.25, 5.0
# This many connections in a row that each ended so soon point to another client with the same id.
FLAPS, SHORT_LIFE = 5, 10.0
CLOSING_SECONDS = 2.0
# Some brokers hang up on a subscription to `$SYS`. Once may be chance.
SUSPECT_HANG_UPS = 2


class BrokerConnection:
    """`on_ready` is called once input flows, and `on_lost` when such a connection has ended.

    `on_delivered` gets each QoS 1 message that the broker has taken, or has refused for good.
    `on_cleared` gets each retained topic that was emptied because its message is too large.

    `problem` says why it is not `ready`. `denied` is the last topic on which the broker refused a
    message, with the time.
    """

    def __init__(
        self,
        settings: Settings,
        filters: Filters,
        *,
        on_ready: Callable[[], None],
        on_lost: Callable[[], None],
        on_delivered: Callable[[Publication], None] = lambda _: None,
    ) -> None:
        self.ready = self.connected = False
        self.problem: str | None = "not connected yet"
        self.denied = ("", -math.inf)
        self.client_id = settings.client_id or f"hubtrust-{settings.hub}"
        self.session: Session | None = None
        self.outbox = Outbox(settings.limits.outgoing)
        self.packets = PacketLimit()
        self.on_cleared: Callable[[str], None] = lambda _: None
        self._settings = settings
        self._filters = filters
        self._connector = Connector(settings)
        topics = Topics(settings.prefix, settings.hub)
        self._status_topic = topics.status
        self._receipt_topic = topics.receipt
        self._root = f"{topics.root}/"
        self._on_ready = on_ready
        self._on_lost = on_lost
        self._on_delivered = on_delivered
        self._dialling = False
        self._dialled: deque[PlainClient | BrokerError] = deque()
        self._untried = deque(self._connector.protocols)
        self._next_try = 0.0
        self._retry = FIRST_RETRY
        self._flaps = self._hang_ups = 0
        self._throttle = Throttle(burst=1)
        self._wakeup_reader, self.wakeup_writer = socket.socketpair()
        self._wakeup_reader.setblocking(False)
        self.wakeup_writer.setblocking(False)
        client_class()  # so that a fallback is logged at the start

    @property
    def is_behind(self) -> bool:
        """Say whether the last read left more waiting, or there is more to write."""
        if self.session is None:
            return False
        client = self.session.client
        return client.is_behind or client.want_write()

    @property
    def is_flapping(self) -> bool:
        session = self.session
        is_young = session is None or time.monotonic() - session.opened < SHORT_LIFE
        return self._flaps >= FLAPS and is_young

    @property
    def flapping_causes(self) -> str:
        causes = f"another client may have the id {self.client_id}"
        if math.isinf(self.packets.limit):
            largest = f"{self.packets.largest:,} bytes"
            causes += f", or the broker's maximum packet size may be below {largest}"
        return causes

    def wake(self) -> None:
        """End a `wait` early; safe from any thread."""
        with contextlib.suppress(OSError):
            self.wakeup_writer.send(b"\0")

    def wait(self, timeout: float) -> bool:
        """Sleep until there is something to do, and say whether there is something to read."""
        session = self.session
        if session is None:
            due = timeout if self._dialling else max(0.0, self._next_try - time.monotonic())
            self._select([], [], min(timeout, due))
            return False
        client = session.client
        if (connection := client.socket()) is None:
            return False
        if client.has_unread:
            return True
        if session.subscriptions.replaying:
            timeout = min(timeout, QUIET_SECONDS)
        writers = [connection] if client.want_write() else []
        return connection in self._select([connection], writers, timeout)

    def _select(self, readers: list[Any], writers: list[Any], timeout: float) -> list[Any]:
        readable, _, _ = select.select([self._wakeup_reader, *readers], writers, [], timeout)
        if self._wakeup_reader in readable:
            self._wakeup_reader.recv(4096)
        return readable

    def read(self) -> list[Incoming]:
        return [] if self.session is None else self.session.read()

    def maintain(self) -> None:
        """Keep the connection up: dial, subscribe, ping, write, and report changes."""
        session = self.session
        if session is None:
            self._dial()
            return
        session.maintain()
        now = time.monotonic()
        asked = session.waiting_since
        if session.client.socket() is None:
            self._drop(session, session.client.failure)
        elif asked is not None and now - asked > 2 * self._settings.keepalive:
            self._drop(session, TimeoutError("no answer to the login or the subscription"))
        elif self.ready:
            self.outbox.flush(self._send)
        elif session.subscriptions.settled:
            self._settle(session)

    def publish(self, publication: Publication) -> None:
        """Send a message. While this is not ready, QoS 1 is held and the rest is dropped.

        Dropping is safe because the agent restores all retained topics on every connection.
        """
        if not publication.qos:
            self.publish_encoded(
                [(publication.topic, encode(publication.payload), publication.retain)]
            )
            return
        self.outbox.put(publication)
        if self.ready:
            self.outbox.flush(self._send)
        else:
            self.outbox.trim()

    def publish_encoded(self, messages: Iterable[Outgoing]) -> None:
        """Do as `publish` with many messages at QoS 0, which then share their system calls."""
        if self.ready and self.session is not None:
            self.session.client.publish_all(self._fitting(messages))

    def _fitting(self, messages: Iterable[Outgoing]) -> Iterator[Outgoing]:
        for topic, payload, retain in messages:
            if self.packets.admits(topic, payload):
                yield topic, payload, retain
            else:
                yield from self._clearing(topic, retain)

    def _clearing(self, topic: str, retain: bool) -> Iterator[Outgoing]:
        """Withdraw the old answer that a dropped message would leave in force.

        Elsewhere it stays, since emptying a discovery topic would delete the user's entities.
        """
        if (
            retain
            and topic.startswith(self._root)
            and packet_size(topic, b"") <= self.packets.limit
        ):
            self.on_cleared(topic)
            yield topic, b"", True

    def take_receipt(self, payload: bytes) -> None:
        """Take the retained receipt, and do not send again what it shows that the broker got."""
        for publication in self.outbox.take_through(lambda one: receipt_for(one) == payload):
            self._on_delivered(publication)

    def announce(self, status: str) -> None:
        if self.ready:
            self.publish(self._status(status))

    def close(self) -> None:
        """Say `offline`, which a clean disconnection would not, after what is still unsent."""
        if self.session is not None:
            client = self.session.client
            self.announce("offline")
            deadline = time.monotonic() + CLOSING_SECONDS
            while self.ready and self.outbox and time.monotonic() < deadline:
                if self.wait(0.05):
                    self.read()
                self.outbox.flush(self._send)
                if client.loop_write() or client.socket() is None:
                    break
            # Without the acknowledgement, a plain close leaves the job to the last will.
            if self.ready and not self.outbox:
                client.disconnect()
            if (connection := client.socket()) is not None:
                connection.close()
        self._wakeup_reader.close()
        self.wakeup_writer.close()

    def _status(self, status: str) -> Publication:
        return Publication("other", "", self._status_topic, status, 0.0, qos=1)

    def _send(self, publication: Publication) -> int | None:
        assert self.session is not None
        topic = publication.topic
        payload = encode(publication.payload)
        if not self.packets.admits(topic, payload, publication.qos):
            self.session.client.publish_all(self._clearing(topic, publication.retain))
            self._on_delivered(publication)
            return None
        send = self.session.client.publish
        if (receipt := receipt_for(publication)) is None:
            return send(topic, payload, publication.qos, publication.retain).mid
        with in_one_piece(self.session.client.socket()):
            packet = send(topic, payload, publication.qos, publication.retain).mid
            send(self._receipt_topic, receipt, retain=True)
        return packet

    def _dial(self) -> None:
        if self._dialled:
            self._dialling = False
            result = self._dialled.popleft()
            if isinstance(result, BrokerError):
                self._fail(result)
            else:
                system = self._hang_ups < SUSPECT_HANG_UPS
                self.session = Session(result, self._settings, self._filters, system)
        elif not self._dialling and time.monotonic() >= self._next_try:
            self._dialling = True
            # A new client each time, so that paho holds no old messages to send out of order.
            client = self._connector.client(self.client_id, self._untried.popleft())
            threading.Thread(target=self._connect, args=[client], name="dial", daemon=True).start()

    def _connect(self, client: PlainClient) -> None:
        client.will_set(self._status_topic, "offline", qos=1, retain=True)
        client.on_publish = self._delivered
        try:
            self._connector.connect(client)
            self._dialled.append(client)
        except BrokerError as error:
            self._dialled.append(error)
        self.wake()

    def _delivered(self, _c: Client, _data: Any, mid: int, code: ReasonCode, _: Any) -> None:
        publication = self.outbox.acknowledge(mid)
        if publication is None:
            return
        self._on_delivered(publication)
        if code.is_failure:
            self.denied = (publication.topic, time.monotonic())
            if (extra := self._throttle.admit("denied")) is not None:
                log.error("publish_refused", topic=publication.topic, why=str(code), **extra)

    def _settle(self, session: Session) -> None:
        subscriptions = session.subscriptions
        is_first = not self.connected
        self.connected = True
        self.ready = subscriptions.hearing
        self.packets.limit = session.max_packet_size
        self.problem = None if self.ready else subscriptions.refusal
        if is_first:
            self._hang_ups = 0
            version = "5" if session.client.is_mqtt5 else "3.1.1"
            log.info("connected", broker=str(self._connector.address), mqtt=version)
        if self.ready:
            self.outbox.window = session.window
            self.outbox.flush(self._send)
            self._on_ready()
            self.announce("online")
        elif is_first:
            # A deaf agent has no answer to give, whatever an earlier run has left on the broker.
            self._send(self._status("offline"))

    def _drop(self, session: Session, failure: Exception | None) -> None:
        if (connection := session.client.socket()) is not None:
            connection.close()
        was_ready, was_connected = self.ready, self.connected
        self.ready = self.connected = False
        self.session = None
        self.outbox.take_back(outdated=self._status_topic)
        if not was_connected:
            self._fail_to_settle(session, failure)
            return
        self.problem = f"the connection to {self._connector.address} was lost"
        self._flaps = self._flaps + 1 if time.monotonic() - session.opened < SHORT_LIFE else 0
        if self._flaps >= FLAPS and self._throttle.admit("flapping") is not None:
            remedy = "give each client its own hub name, client_id and login"
            problem = self.flapping_causes
            log.warning(
                "connection_flapping", client_id=self.client_id, problem=problem, remedy=remedy
            )
        log.warning("disconnected", broker=str(self._connector.address))
        self._retry = FIRST_RETRY
        self._start_over(FIRST_RETRY if self._flaps < FLAPS else 1.0)
        if was_ready:
            self._on_lost()

    def _fail_to_settle(self, session: Session, failure: Exception | None) -> None:
        self._hang_ups += session.accepted
        error = self._connector.explain(failure)
        if session.client.connack is not None and not session.accepted:
            error = self._connector.explain_refusal(session.client.connack)
        # Brokers turn MQTT 5 down in many ways, so all but a refused login lead to 3.1.1. That
        # is tried at once, or a broker that came up in between would be taken for an old one.
        if session.accepted or error.stage == "login" or not self._untried:
            self._fail(error)

    def _fail(self, error: BrokerError) -> None:
        self.problem = str(error)
        if (extra := self._throttle.admit(error.problem)) is not None:
            log.error("cannot_connect", problem=error.problem, remedy=error.remedy, **extra)
        self._start_over(self._retry)
        self._retry = min(self._retry * 1.5, LAST_RETRY)

    def _start_over(self, delay: float) -> None:
        self._next_try = time.monotonic() + delay
        self._untried = deque(self._connector.protocols)
