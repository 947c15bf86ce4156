"""The input as `hubtrust record` needs it: the same messages, without an engine."""

import time
from collections.abc import Iterator

from agent.formats import Router
from agent.service.homeassistant.api.client import Client
from agent.service.homeassistant.api.inbox import Message
from agent.service.homeassistant.api.input import RETAINED_SECONDS
from agent.service.homeassistant.api.relay import Relay


class RecordedInput:
    """`router` has to hear the broker's messages too, since they decide what is wanted."""

    def __init__(self, client: Client, router: Router) -> None:
        self._router = router
        self._inbox = Relay(client, lambda: None).inbox
        self._opens_at = time.monotonic() + RETAINED_SECONDS
        client.start()

    def take(self) -> Iterator[Message]:
        taken: list[Message] = []

        def receive(topic: str, payload: bytes, retain: bool) -> None:
            self._router.decode(topic, payload, retain, time.monotonic())
            taken.append((topic, payload, retain))

        while time.monotonic() >= self._opens_at:
            if not self._inbox.deliver(receive, self._router.home_assistant.wanted):
                break
            yield from taken
            taken.clear()
