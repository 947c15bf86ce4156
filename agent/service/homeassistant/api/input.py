"""The loop's side of the input: hands Home Assistant's messages to the engine."""

import math
import time
from functools import partial

import structlog

from agent.engine import Engine, Publication
from agent.engine.queries.entities import has_new_names, wanted_entities
from agent.formats.home_assistant import messages
from agent.service.homeassistant.api.client import Client
from agent.service.homeassistant.api.relay import Relay
from agent.service.homeassistant.api.warm_start import WarmStart
from agent.service.mqtt.connection import BrokerConnection

log = structlog.get_logger()

# The broker's retained discovery messages must come first, since they say what MQTT brings.
RETAINED_SECONDS = 2.0
# A new MQTT device should have the user's name before it gets entities, whose ids then stay.
MATCH_SECONDS = 5.0


class Input:
    """Only the loop calls it, with the engine's lock held. It never waits."""

    def __init__(self, client: Client, engine: Engine, link: BrokerConnection) -> None:
        self.warm_start = WarmStart(client, engine)
        self._client = client
        self._engine = engine
        self._link = link
        self._relay = Relay(client, link.wake, engine.settings.time_scale)
        self._opens_at = math.inf
        self._next_match = 0.0
        self._wanted = partial(wanted_entities, engine)

    @property
    def problem(self) -> str | None:
        return self._client.problem

    def take(self, now: float) -> list[Publication]:
        # Without the broker the engine counts no time, so it takes nothing from here either.
        opens_at = min(self._opens_at, time.monotonic() + RETAINED_SECONDS)
        self._opens_at = opens_at if self._link.ready else math.inf
        self._relay.inbox.is_held = time.monotonic() < self._opens_at
        publications: list[Publication] = []
        if self._relay.inbox.is_held:
            return publications

        def receive(topic: str, payload: bytes, retain: bool) -> None:
            if topic == messages.STATUS:
                self.warm_start.expect_newcomers()
            try:
                publications.extend(self._engine.receive(topic, payload, retain, now))
            except Exception:
                log.exception("home_assistant_crashed", topic=topic)

        self._relay.inbox.deliver(receive, self._wanted)
        if time.monotonic() >= self._next_match:
            self._next_match = time.monotonic() + MATCH_SECONDS
            if has_new_names(self._engine):
                receive(messages.UNCHANGED, b"[]", False)
        self.warm_start.maintain()
        return publications
