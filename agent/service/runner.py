"""The running agent: one loop that reads the broker, closes slots, saves and publishes."""

import signal
import threading
import time
from collections import deque
from concurrent.futures import Future
from typing import Any

import structlog

from agent import __version__
from agent.engine import Engine, Publication, Reset
from agent.engine.queries.entities import forget_labels
from agent.engine.reports import ResetNotice
from agent.formats import Refusal
from agent.formats.home_assistant import PREFIX as RELAYED
from agent.service.clock import Clock, uptime
from agent.service.event_log import EventLog
from agent.service.health import HealthMonitor
from agent.service.homeassistant import Discovery
from agent.service.homeassistant.api import Client
from agent.service.homeassistant.api.input import Input
from agent.service.homeassistant.notifications.notifier import IncidentNotifier
from agent.service.mqtt.connection import BrokerConnection
from agent.service.mqtt.filters import choose_filters
from agent.service.mqtt.plain_client import Incoming
from agent.service.notifications.dispatcher import Dispatcher
from agent.service.publisher import Publisher
from agent.service.readings import ReadingLog
from agent.service.storage.persistence import EngineMaker, Persistence
from agent.service.storage.store import Store
from agent.service.systemd import Notifier
from agent.service.web.dashboard import Dashboard, Mode
from agent.settings import Settings

log = structlog.get_logger()

LONGEST_WAIT = 1.0
# A turn of the loop that took this long means that the process or the machine was frozen.
FROZEN_SECONDS = 5.0
# A turn that was late by this much, and by half a slot, is also the agent's own fault.
LATE_SECONDS = 0.25
RESET_TIMEOUT = 10.0
# Waking up costs more than a message does, so a trickle is left to gather for a moment.
GATHER_SECONDS = 0.05
# A damaged state file goes unnoticed, and a change of health unpublished, for about this long.
CHECK_SECONDS = 1.0
SYSTEM = "$SYS/broker/"


class Agent:
    def __init__(self, settings: Settings, make: EngineMaker = Engine, mode: Mode = "hub") -> None:
        self._settings = settings
        self._home_assistant = Client.from_settings(settings) if mode == "hub" else None
        self._store = Store(settings.state_folder)
        self._clock = Clock(settings.time_scale)
        self._persistence = Persistence(settings, self._store, make, self._clock.now())
        self._engine = engine = self._persistence.engine
        root = engine.topics.root
        discovery_prefix = settings.inputs.discovery_prefix
        # The decoders know Home Assistant's birth by this topic, wherever it was heard.
        self._usual_birth = f"{discovery_prefix}/status"
        self._watched = (f"{root}/", f"{discovery_prefix}/", settings.birth_topic, SYSTEM, RELAYED)
        discovery = Discovery(engine)
        own = [f"{root}/#", settings.birth_topic, *discovery.subscriptions()]
        filters = choose_filters(settings, engine.subscriptions(), own)
        self._connection = BrokerConnection(
            settings,
            filters,
            on_ready=self._on_ready,
            on_lost=self._on_lost,
            on_delivered=self._on_delivered,
        )
        self._publisher = Publisher(engine, self._connection, discovery, self._restate)
        self._publisher.resend(self._persistence.unsent)
        self._input: Input | None = None
        if self._home_assistant is None:
            forget_labels(engine)
        else:
            self._input = Input(self._home_assistant, engine, self._connection)
        self._event_log = EventLog(debug=settings.log_level == "debug")
        self._dispatcher = Dispatcher(engine, self._persistence.history.all_alerts)
        self._incident_notifier = IncidentNotifier(engine, self._reset_from_web)
        if self._home_assistant is not None:
            self._home_assistant.attach("notifications", self._incident_notifier.work)
            self._home_assistant.attach("areas", discovery.areas.work)
        self.health = HealthMonitor(self._connection, self._persistence, self._publisher)
        self._next_check = 0.0
        self._lock = threading.Lock()
        self._pending: list[Publication] = []
        self._resets: deque[tuple[Reset, Future[ResetNotice]]] = deque()
        self._downtime = self._persistence.downtime
        self._stopping = False
        engine.watch_refusals(self._on_refusal)
        self._readings = ReadingLog(engine, settings.state_folder)
        self.dashboard = Dashboard(
            engine,
            self._persistence.history,
            mode,
            self._lock,
            self.health.check,
            self._reset_from_web if engine.resettable else None,
            self._readings,
        )
        if self._input is not None:
            self.dashboard.learning = self._input.warm_start.progress

    def run(self) -> None:
        """Serve until SIGTERM or SIGINT."""
        settings = self._settings
        connection = self._connection
        notifier = Notifier()
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._stop)
        signal.set_wakeup_fd(connection.wakeup_writer.fileno(), warn_on_full_buffer=False)
        log.info(
            "started",
            version=__version__,
            hub=settings.hub,
            profile=settings.profile.value,
            state=str(settings.state_folder),
        )
        notifier.send("READY=1")
        if self._persistence.restored:
            self._clock.rewind_to(self._engine.now)
        self._engine.wall_offset = self._clock.wall_offset()
        self._on_lost()
        if self._home_assistant is not None:
            self._home_assistant.start()
        try:
            self._loop(notifier)
        finally:
            notifier.send("STOPPING=1")
            signal.set_wakeup_fd(-1)
        with self._lock:
            self._persistence.save_for_stop()
            self._readings.close()
        connection.close()
        with self._lock:
            self._persistence.save_deliveries()
        self._dispatcher.close()
        if self._home_assistant is not None:
            self._home_assistant.close()
        self._store.release()
        log.info("stopped")

    def _stop(self, *_: Any) -> None:
        self._stopping = True

    def _loop(self, notifier: Notifier) -> None:
        engine, connection, clock, health = self._engine, self._connection, self._clock, self.health
        health.last_turn = time.monotonic()
        last_uptime = uptime()
        gather = min(GATHER_SECONDS, self._settings.slot / clock.scale / 100)
        too_late = max(LATE_SECONDS, self._settings.slot / clock.scale / 2)
        while not self._stopping:
            timeout = min(LONGEST_WAIT, clock.real_seconds_until(engine.due))
            readable = connection.wait(timeout)
            with self._lock:
                now_uptime = uptime()
                if now_uptime - last_uptime > FROZEN_SECONDS:
                    self._resume_after_freeze(now_uptime - last_uptime)
                elif now_uptime - last_uptime > timeout + too_late and connection.ready:
                    # Messages waited unread, so the slots that ended meanwhile looked emptier.
                    engine.lose_hearing(engine.now)
                    self._pending += engine.advance(clock.now()) + engine.regain_hearing(
                        clock.now()
                    )
                health.last_turn = time.monotonic()
                last_uptime = now_uptime
                engine.wall_offset = clock.wall_offset()
                messages = connection.read() if readable else []
                self._take(messages)
                if self._input is not None:
                    self._pending += self._input.take(engine.now)
                connection.maintain()
                self._take_resets()
                self._publish()
                self._publisher.maintain()
                self._dispatcher.maintain()
                self._persistence.save_if_due()
                self._check()
            notifier.feed_watchdog()
            if messages and not connection.is_behind:
                time.sleep(min(gather, clock.real_seconds_until(engine.due)))

    def _resume_after_freeze(self, seconds: float) -> None:
        log.warning("was_frozen", seconds=round(seconds, 1))
        self._clock.rewind_to(self._engine.now)
        if self._connection.ready:
            self._pending += self._engine.regain_hearing(self._engine.now, downtime=seconds)
        else:
            self._downtime += seconds

    def _check(self) -> None:
        """Look after the state file, and tell the broker how things stand."""
        if time.monotonic() >= self._next_check:
            self._next_check = time.monotonic() + CHECK_SECONDS
            self._persistence.save_if_lost()
            self._persistence.save_deliveries()
            self.health.home_assistant_problem = self._input.problem if self._input else None
            self.health.notify_problem = self._dispatcher.problem or self._incident_notifier.problem
            self._publisher.publish_health(self.health.check_in_turn())

    def _take(self, messages: list[Incoming]) -> None:
        engine = self._engine
        watched = self._watched
        now = self._clock.now()
        # Outside the guard below: an error in closing a slot must not pass as a bad message.
        self._pending += engine.advance(now)
        self._publish()
        for raw_topic, payload, replayed, full_size in messages:
            try:
                topic = raw_topic.decode()
                if topic.startswith(watched):
                    self._take_watched(topic, payload, replayed, now, full_size)
                elif publications := engine.receive(topic, payload, replayed, now, full_size):
                    self._pending += publications
            except UnicodeDecodeError:
                engine.refuse("", Refusal("bad_topic", "the topic is not UTF-8"))
            except Exception:
                self.health.last_error = time.monotonic()
                self._event_log.crashed()

    def _take_watched(
        self, topic: str, payload: bytes, replayed: bool, now: float, full_size: int | None
    ) -> None:
        """Take a message that may be for the service, before or in place of the engine."""
        if topic in (self._settings.birth_topic, self._usual_birth):
            topic = self._usual_birth
            if payload == b"online" and not replayed:
                self._publisher.announce_entities()
        elif topic.startswith((SYSTEM, RELAYED)) or self._publisher.take(topic, payload, replayed):
            return
        self._pending += self._engine.receive(topic, payload, replayed, now, full_size)

    def _on_refusal(self, topic: str, refusal: Refusal) -> None:
        if refusal.over_limit:
            self.health.last_drop = time.monotonic()
        self._event_log.refused(topic, refusal)

    def _on_ready(self) -> None:
        now = self._clock.now()
        self._pending += self._engine.advance(now)
        self._pending += self._engine.regain_hearing(now, self._downtime * self._clock.scale)
        self._downtime = 0.0
        self._publish()
        self._publisher.restore()

    def _on_lost(self) -> None:
        self._engine.lose_hearing(self._clock.now())

    def _on_delivered(self, publication: Publication) -> None:
        if publication.subject == "incident":
            self._persistence.note_delivered(publication.payload)

    def _reset_from_web(self, command: Reset) -> ResetNotice:
        answer: Future[ResetNotice] = Future()
        self._resets.append((command, answer))
        self._connection.wake()
        return answer.result(RESET_TIMEOUT)

    def _take_resets(self) -> None:
        while self._resets:
            command, answer = self._resets.popleft()
            publications = self._engine.reset(command, self._engine.now)
            self._pending += publications
            self._publish()
            answer.set_result(publications[0].payload)

    def _restate(self) -> list[Publication]:
        publications = self._engine.restate()
        self._pending += publications
        self._publish()
        return publications

    def _publish(self) -> None:
        publications = self._pending
        self._pending = []
        if publications:
            self._persistence.before_publishing(publications)
            self._publisher.publish(publications)
            self._event_log.published(publications)
            self._readings.observe(publications)
            self._dispatcher.observe(publications)
            self._incident_notifier.observe(publications)
