"""One connection to the broker, from the login to its end."""

import contextlib
import math
import select
import time
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from agent.engine import Topics
from agent.service.mqtt.filters import Filters
from agent.service.mqtt.framing.frames import FrameParser
from agent.service.mqtt.framing.readahead import PlainClient
from agent.service.mqtt.outbox import WINDOW
from agent.service.mqtt.replays import Replays
from agent.service.mqtt.subscriptions import SENTINEL, Subscriptions
from agent.settings import Settings

# Reading yields after this many of paho's packets, so that slots close whatever comes.
READ_BUDGET = 400
# A broker drops what it cannot send at once, so a replay is read first and decoded afterwards:
# up to these bounds on memory and on a turn of the loop, or until the stream pauses.
BURST_BYTES, BURST_SECONDS, BURST_PAUSE = 16_000_000, 1.0, 0.02
SENTINEL_TOPIC = SENTINEL.encode()

# (topic, payload, whether it is a replay and so of unknown age)
Incoming = tuple[bytes, bytes, bool]


class Session:
    """`answer` is the broker's to the login, and `window` the QoS 1 messages it takes at once."""

    def __init__(
        self, client: PlainClient, settings: Settings, filters: Filters, system: bool
    ) -> None:
        self.client = client
        self.is_mqtt5 = client.protocol == MQTTProtocolVersion.MQTTv5
        self.opened = time.monotonic()
        self.answer: ReasonCode | None = None
        self.window = WINDOW
        self.max_packet_size = math.inf
        largest = max(settings.limits.payload_bytes, settings.limits.inventory_bytes)
        self._parser = FrameParser(largest, properties=self.is_mqtt5)
        self._replays = Replays(settings.bridge_topics)
        self._command = Topics(settings.prefix, settings.hub).reset_command.encode()
        self.subscriptions = Subscriptions(client, filters, self._replays, system)
        client.sift = self._parser.sift
        client.on_connect, client.on_message = self._connected, self._on_message

    @property
    def accepted(self) -> bool:
        return self.answer is not None and not self.answer.is_failure

    @property
    def waiting_since(self) -> float | None:
        """When the broker was asked what it has not answered yet."""
        return self.subscriptions.asked_at if self.accepted else self.opened

    def read(self) -> list[Incoming]:
        """Return the messages in the next stretch of the stream."""
        messages = self._read_some()
        if self.subscriptions.replaying:
            size, deadline = 0, time.monotonic() + BURST_SECONDS
            while size < BURST_BYTES and time.monotonic() < deadline and self._burst_goes_on():
                more = self._read_some()
                size += sum(len(topic) + len(payload) for topic, payload, _ in more)
                messages += more
        return messages

    def maintain(self) -> None:
        """Write, ping, and take the next step in subscribing."""
        client = self.client
        if self.accepted:
            self.subscriptions.advance()
        if client.want_write():
            client.loop_write()
        client.loop_misc()
        if not (client.read_was_full or client.has_unread):
            self._replays.caught_up(time.monotonic())

    def _burst_goes_on(self) -> bool:
        connection = self.client.socket()
        if connection is None or not self.subscriptions.replaying:
            return False
        return self.client.has_unread or bool(select.select([connection], [], [], BURST_PAUSE)[0])

    def _read_some(self) -> list[Incoming]:
        client, parser = self.client, self._parser
        for _ in range(READ_BUDGET):
            if not (client.read() and client.has_unread):
                break
        frames, parser.frames = parser.frames, []
        now = time.monotonic()
        messages = []
        for topic, payload, retain in frames:
            if payload is None:
                # Zeros that nobody reads take no memory, and are refused like the real thing.
                payload = bytes(parser.skipped.popleft())
            if retain:
                if topic == SENTINEL_TOPIC:
                    self.subscriptions.take_sentinel(payload, now)
                    continue
                replayed = self._replays.judge(topic, payload, now)
                # MQTT 3.1.1 flags replays only. A retained command is never a live one.
                retain = replayed or not self.is_mqtt5 or topic == self._command
            messages.append((topic, payload, retain))
        return messages

    def _connected(self, _c: Client, _d: Any, _flags: Any, code: ReasonCode, offer: Any) -> None:
        self.answer = code
        self.window = min(WINDOW, getattr(offer, "ReceiveMaximum", WINDOW))
        self.max_packet_size = getattr(offer, "MaximumPacketSize", math.inf)

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        """Take a message that the parser left to paho."""
        with contextlib.suppress(UnicodeDecodeError):
            frame = (message.topic.encode(), bytes(message.payload), bool(message.retain))
            self._parser.frames.append(frame)
