"""All that the agent sends, and all that comes back on its own topics."""

import time
from collections.abc import Iterable
from itertools import groupby
from operator import attrgetter

from agent.engine import Engine, Publication
from agent.engine.reports import IncidentReport
from agent.service.homeassistant import Discovery
from agent.service.mqtt.connection import BrokerConnection
from agent.service.mqtt.duplicate_agent import DuplicateAgents
from agent.service.mqtt.plain_client import Outgoing
from agent.service.mqtt.retained import Restate, RetainedTopics
from agent.service.mqtt.wire import encode, health_topic
from agent.service.web.dashboard import Health


class Publisher:
    """`echo_awaited_since` is set while the agent's own status has not come back."""

    def __init__(
        self, engine: Engine, connection: BrokerConnection, discovery: Discovery, restate: Restate
    ) -> None:
        self.duplicates = DuplicateAgents(engine.settings, connection.client_id)
        self.echo_awaited_since: float | None = None
        self._engine = engine
        self._connection = connection
        self._discovery = discovery
        self._topics = engine.topics
        self._retained = RetainedTopics(engine, restate)
        connection.on_cleared = lambda topic: self._retained.note_sent(topic, b"")
        self._entities: list[Publication] = []
        self._health: Health | None = None

    def publish(self, publications: list[Publication]) -> None:
        self._send(publications)
        self._entities += self._discovery.observe(publications)

    def resend(self, events: Iterable[IncidentReport]) -> None:
        """Queue the events that an earlier run may not have delivered."""
        topic = self._topics.incident
        self._send(
            [Publication("incident", e["device"], topic, e, e["time"], False, 1) for e in events]
        )

    def publish_health(self, health: Health) -> None:
        """Publish a change of health, which is the only way to see it while the page is down."""
        if health != self._health and self._connection.ready:
            self._health, wall = health, self._engine.moment(self._engine.now).wall
            topic = health_topic(self._topics)
            self._connection.publish(
                Publication("other", "", topic, {"time": wall, **health}, wall)
            )

    def restore(self) -> None:
        """Put every retained topic on the broker again."""
        self.echo_awaited_since = time.monotonic()
        self._health = None
        current = self._engine.retained()
        self._retained.keep_only(current)
        for publication in current + self._discovery.announce():
            if publication.qos and publication in self._connection.outbox:
                self._prepare(publication)
            else:
                self._send([publication])
        self._send(self._discovery.states(time.monotonic(), connecting=True))

    def announce_entities(self) -> None:
        self._entities += self._discovery.announce()

    def take(self, topic: str, payload: bytes, replayed: bool) -> bool:
        """Take a message, and say whether it was an entity's, which the engine must not see."""
        if self._discovery.owns(topic):
            if replayed:
                self._entities += self._discovery.tidy(topic, payload)
            return True
        if self._discovery.feeds(topic):
            return True
        if topic == self._topics.status:
            if not replayed:
                self._take_status(payload)
        elif topic == self._topics.receipt:
            if replayed:
                self._connection.take_receipt(payload)
        elif topic == self._topics.probe:
            if not replayed:
                self.duplicates.note_probe(payload, time.monotonic())
        elif self._retained.note_heard(topic, payload, replayed):
            self.duplicates.note_foreign_write(topic, time.monotonic())
        return False

    def maintain(self) -> None:
        """Send what follows from the publications and from what came back."""
        connection = self._connection
        now = time.monotonic()
        if connection.ready:
            self._send(self.duplicates.introductions(now))
            self._send(
                self._retained.corrections(now, shared=self.duplicates.other_agent is not None)
            )
            if self.duplicates.has_left(now):
                self.restore()
        # The answers to a replay wait for its end. Without a broker, `restore` makes up for them.
        if connection.ready or connection.session is None:
            entities = self._entities
            self._entities = []
            self._send(entities)
        if connection.ready:
            self._send(self._discovery.states(now))

    def _take_status(self, payload: bytes) -> None:
        self.echo_awaited_since = None
        # A second agent says `offline` on leaving, and an earlier connection's will can come late.
        if payload != b"online":
            self.duplicates.note_offline()
            self._connection.announce("online")

    def _send(self, publications: list[Publication]) -> None:
        connection = self._connection
        for qos, run in groupby(publications, attrgetter("qos")):
            if qos:
                for publication in run:
                    self._prepare(publication)
                    connection.publish(publication)
            else:
                # Lazily, so that nothing is noted as sent which the connection drops.
                connection.publish_encoded(map(self._prepare, run))

    def _prepare(self, publication: Publication) -> Outgoing:
        """Encode a message, and expect its echo."""
        payload = encode(publication.payload)
        if publication.retain:
            self._retained.note_sent(publication.topic, payload)
        return publication.topic, payload, publication.retain
