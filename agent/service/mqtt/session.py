"""One connection to the broker, from the login to its end."""

import math
import time

from agent.engine import Topics
from agent.service.mqtt.filters import Filters
from agent.service.mqtt.outbox import WINDOW
from agent.service.mqtt.plain_client import Incoming, PlainClient
from agent.service.mqtt.replays import Replays
from agent.service.mqtt.subscriptions import SENTINEL, Subscriptions
from agent.settings import Settings

# A broker drops what it cannot send at once, so a replay is read first and decoded afterwards:
# up to these bounds on memory and on a turn of the loop, or until the stream pauses.
BURST_BYTES = 16_000_000
BURST_SECONDS = 1.0
BURST_PAUSE = 0.02
SENTINEL_TOPIC = SENTINEL.encode()


class Session:
    def __init__(
        self, client: PlainClient, settings: Settings, filters: Filters, system: bool
    ) -> None:
        self.client = client
        self.opened = time.monotonic()
        self._replays = Replays(settings.bridge_topics)
        self._command = Topics(settings.prefix, settings.hub).reset_command.encode()
        self.subscriptions = Subscriptions(client, filters, self._replays, system)
        limits = settings.limits
        # What is kept is still too large to be taken for a report.
        largest = max(limits.payload_bytes, limits.inventory_bytes)
        client.cut_payloads(above=largest, to=limits.payload_bytes + 1)

    @property
    def accepted(self) -> bool:
        return self.client.connack is not None and not self.client.connack.is_failure

    @property
    def window(self) -> int:
        """How many QoS 1 messages the broker takes at once."""
        return min(WINDOW, getattr(self.client.connack_properties, "ReceiveMaximum", WINDOW))

    @property
    def max_packet_size(self) -> float:
        return getattr(self.client.connack_properties, "MaximumPacketSize", math.inf)

    @property
    def waiting_since(self) -> float | None:
        """When the broker was asked what it has not answered yet."""
        return self.subscriptions.asked_at if self.accepted else self.opened

    def read(self) -> list[Incoming]:
        """Return the next messages. Here, the retain flag marks a replay, whose age is unknown."""
        messages = self._read_some()
        size = 0
        deadline = time.monotonic() + BURST_SECONDS
        while size < BURST_BYTES and time.monotonic() < deadline and self._burst_goes_on():
            more = self._read_some()
            size += sum(len(topic) + len(payload) for topic, payload, _, _ in more)
            messages += more
        return messages

    def maintain(self) -> None:
        """Write, ping, and take the next step in subscribing."""
        if self.accepted:
            self.subscriptions.advance()
        self.client.maintain()
        if not self.client.is_behind:
            self._replays.caught_up(time.monotonic())

    def _burst_goes_on(self) -> bool:
        return self.subscriptions.replaying and self.client.wait_readable(BURST_PAUSE)

    def _read_some(self) -> list[Incoming]:
        received = self.client.receive()
        now = time.monotonic()
        messages = []
        for message in received:
            topic, payload, retain, full_size = message
            if not retain:
                messages.append(message)
            elif topic == SENTINEL_TOPIC:
                self.subscriptions.take_sentinel(payload, now)
            else:
                messages.append((topic, payload, self._is_replay(topic, payload, now), full_size))
        return messages

    def _is_replay(self, topic: bytes, payload: bytes, now: float) -> bool:
        replayed = self._replays.judge(topic, payload, now)
        # MQTT 3.1.1 flags replays only. A retained command is never a live one.
        return replayed or not self.client.is_mqtt5 or topic == self._command
