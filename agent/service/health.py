"""Judges the running agent's own health."""

import math
import time
from collections.abc import Iterator

from agent.engine.queries import views
from agent.service.mqtt.connection import BrokerConnection
from agent.service.publisher import Publisher
from agent.service.storage.persistence import Persistence
from agent.service.web.dashboard import Health
from agent.wording import counted, printable

# The loop turns at least once a second, so it is stuck after this long without a turn.
STUCK_SECONDS = 10.0
# Passing trouble degrades health for this long, and a damaged state file for a day.
RECENT_SECONDS = 600.0
DAMAGE_SECONDS = 86_400.0
ECHO_SECONDS = 15.0


class HealthMonitor:
    """The loop and the web server write these attributes, and any thread may call `check`."""

    def __init__(
        self, connection: BrokerConnection, persistence: Persistence, publisher: Publisher
    ) -> None:
        self.last_turn = time.monotonic()
        self.last_drop = self.last_error = -math.inf
        self.web_problem: str | None = None
        self.notify_problem: str | None = None
        self.home_assistant_problem: str | None = None
        self._connection = connection
        self._persistence = persistence
        self._publisher = publisher

    def note_web_problem(self, problem: str | None) -> None:
        self.web_problem = problem

    def check(self) -> Health:
        return self._at(time.monotonic())

    def check_in_turn(self) -> Health:
        """Check from the loop itself, which is not stuck, however long this turn was held up."""
        self.last_turn = time.monotonic()
        return self._at(self.last_turn)

    def _at(self, now: float) -> Health:
        closing = now - self.last_turn < STUCK_SECONDS
        fatal = [self._connection.problem, None if closing else "slots have stopped closing"]
        concerns = [*self._own_concerns(now), *self._broker_concerns(now), *self._writers(now)]
        problems = list(dict.fromkeys(filter(None, fatal + concerns)))
        return {
            "status": "failing" if any(fatal) else "degraded" if problems else "ok",
            "broker_connected": self._connection.connected,
            "slots_closing": closing,
            "problems": problems,
        }

    def _own_concerns(self, now: float) -> Iterator[str | None]:
        persistence = self._persistence
        yield persistence.save_problem
        yield self.web_problem
        yield self.notify_problem
        yield self.home_assistant_problem
        if now - persistence.damaged_at < DAMAGE_SECONDS:
            yield persistence.damage
        if now - self.last_drop < RECENT_SECONDS:
            dropped = counted(views.traffic(persistence.engine)["dropped"], "message")
            yield f"input over a limit is being dropped ({dropped} so far)"
        if now - self.last_error < RECENT_SECONDS:
            yield "a message caused an internal error; the log has it"

    def _broker_concerns(self, now: float) -> Iterator[str | None]:
        connection = self._connection
        if (session := connection.session) is not None:
            yield session.subscriptions.refusal
            yield session.subscriptions.loss
        if connection.outbox.dropped and not connection.ready:
            yield f"{counted(connection.outbox.dropped, 'old alert')} could not be held"
        topic, when = connection.denied
        if now - when < RECENT_SECONDS:
            yield f"the broker refused a message on {topic}; check its ACL"
        too_large, when = connection.packets.refused
        if now - when < RECENT_SECONDS:
            yield too_large
        awaited = self._publisher.echo_awaited_since
        if connection.ready and awaited is not None and now - awaited > ECHO_SECONDS:
            yield "the agent's own status does not come back; check the broker's ACL"

    def _writers(self, now: float) -> Iterator[str]:
        duplicates = self._publisher.duplicates
        if self._connection.is_flapping:
            yield f"the connection keeps breaking; {self._connection.flapping_causes}"
        if other := duplicates.other_agent:
            yield f"another agent, {other}, has this hub's name; stop or rename one of the twins"
        topic, when = duplicates.foreign
        if now - when < RECENT_SECONDS:
            yield f"another client wrote to {printable(topic)}, which only the agent should"
