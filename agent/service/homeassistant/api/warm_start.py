"""Has new sensors learn from Home Assistant's history, in a thread beside the loop."""

import math
import threading
import time

import structlog

from agent.engine import Engine
from agent.engine.warm_start.catch_up import CatchUp, Row
from agent.engine.warm_start.subjects import HISTORY_SECONDS, subjects
from agent.service.homeassistant.api.client import Client
from agent.service.homeassistant.api.connection import CommandError, Connection, ConnectionLostError
from agent.service.homeassistant.api.history import History
from agent.service.web.dashboard import Progress

log = structlog.get_logger()

# Sensors turn up in bursts, and are best studied together.
LOOK_SECONDS = 2.0
# With no newcomer in sight, looking for one need not cost much.
IDLE_LOOK_SECONDS = 15.0
# A latecomer has its peers read again. This keeps that to a small share of the time.
PAUSE_PER_STUDY_SECOND = 4.0


class _Study(threading.Thread):
    """Ends as `read`, `lost` (with the connection) or `failed`."""

    def __init__(self, connection: Connection, catch_up: CatchUp, engine_now: float) -> None:
        super().__init__(name="home-assistant-history", daemon=True)
        self.catch_up = catch_up
        self.newcomers = {one.link.entity.id for one in catch_up.subjects if one.is_newcomer}
        self.began = time.monotonic()
        self.share = 0.0
        self.outcome = "failed"
        self._connection = connection
        self._wall_offset = time.time() - engine_now

    def run(self) -> None:
        try:
            self._read()
            self.outcome = "read"
        except ConnectionLostError:
            self.outcome = "lost"
        except CommandError as error:
            log.warning("no_history", problem=f"Home Assistant gave no history: {error}")
        except Exception:
            log.exception("home_assistant_crashed")

    def _read(self) -> None:
        entities = [one.link.entity for one in self.catch_up.subjects]
        history = History(self._connection, entities, HISTORY_SECONDS)
        if history.with_past.isdisjoint(self.newcomers):
            return
        places = {entity.id: index for index, entity in enumerate(entities)}
        offset = self._wall_offset
        for end, rows in history.windows():
            self.catch_up.read(Row(at - offset, places[name], state) for at, name, state in rows)
            self.share = (end - history.start) / (time.time() - history.start)


class WarmStart:
    """Only the loop calls `maintain`, with the engine's lock held. It never waits."""

    def __init__(self, client: Client, engine: Engine) -> None:
        self._client = client
        self._engine = engine
        self._asked: set[str] = set()
        self._study: _Study | None = None
        self._next_look = math.inf  # until all of Home Assistant's sensors have been told
        self._not_before = 0.0

    def progress(self) -> Progress | None:
        if (study := self._study) is None:
            return None
        return {"sensors": len(study.newcomers), "share": round(study.share, 3)}

    def expect_newcomers(self) -> None:
        self._next_look = max(self._not_before, time.monotonic() + LOOK_SECONDS)

    def maintain(self) -> None:
        if self._study is None:
            if time.monotonic() >= self._next_look:
                self._begin()
        elif not self._study.is_alive():
            study, self._study = self._study, None
            self._conclude(study)

    def _begin(self) -> None:
        self._next_look = time.monotonic() + IDLE_LOOK_SECONDS
        if (connection := self._client.connection) is None:
            return
        chosen = subjects(self._engine, self._asked)
        if any(subject.is_newcomer for subject in chosen):
            study = _Study(connection, CatchUp(self._engine, chosen), self._engine.now)
            study.start()
            self._study = study

    def _conclude(self, study: _Study) -> None:
        seconds = time.monotonic() - study.began
        self._not_before = self._next_look = time.monotonic() + PAUSE_PER_STUDY_SECOND * seconds
        if study.outcome == "lost":
            return
        self._asked |= study.newcomers
        if study.outcome == "read":
            learned = len(study.catch_up.conclude())
            left = len(study.newcomers) - learned
            log.info("history_learned", sensors=learned, unusable=left, seconds=round(seconds, 1))
