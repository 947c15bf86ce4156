"""Decides when the state is saved, and brings an engine back from it."""

import contextlib
import math
import os
import sqlite3
import time
from collections import deque
from collections.abc import Callable

import structlog

from agent.engine import Alert, Engine, Publication, snapshots
from agent.engine.queries import views
from agent.engine.reports import IncidentReport
from agent.service.clock import bookmark, seconds_since
from agent.service.logs import Throttle
from agent.service.storage.group_history import MAX_ALERTS, History, shortened
from agent.service.storage.store import NOTHING, Saved, Store, StoreDamagedError, StoreRefusedError
from agent.settings import Settings

log = structlog.get_logger()

RETRY_SECONDS = 60.0
# Early saves come sooner, each at twice the time so far, so that a young state is not all lost.
# Less than a minute has taught too little to be worth writing everything again.
FIRST_SAVE_SECONDS = 60.0

EngineMaker = Callable[[Settings, float], Engine]


class Persistence:
    """Owns the engine's life between runs. `downtime` is infinite where it is unknown.

    `unsent` holds the events of incidents until the broker has them, and outlives a restart.
    """

    def __init__(
        self, settings: Settings, store: Store, make: EngineMaker, first_time: float
    ) -> None:
        self.save_problem: str | None = None
        self.damage: str | None = None
        self.damaged_at = -math.inf
        self.saves = 0
        self.downtime = 0.0
        self.restored = False
        self.unsent: deque[IncidentReport] = deque(maxlen=settings.limits.outgoing)
        self._unsent_is_saved = True
        self._last_run: dict[str, object] = {}
        self._is_between_runs = False
        self._settings = settings
        self._store = store
        self._throttle = Throttle(burst=1, period=3600)
        self._unsaved_alerts: deque[Alert] = deque(maxlen=MAX_ALERTS)
        self._damaged_file_in_place = self._file_is_new = self._stopping = False
        try:
            saved = self._load()
        except StoreDamagedError as error:
            self._set_aside(str(error), "all groups began unknown")
            saved = NOTHING
        with contextlib.nullcontext() if saved is NOTHING else store.refusing_on_errors():
            self.engine, self.history = self._revive(saved, make, first_time)
        self._began = self.engine.now
        self._next_save = self.engine.now + min(FIRST_SAVE_SECONDS, settings.save_interval)

    def _load(self) -> Saved:
        try:
            self._store.claim()
            if not os.access(self._store.folder, os.W_OK):
                raise OSError("the folder is read-only")
        except OSError as error:
            self._note_failure(error)
        return self._store.load()

    def _revive(self, saved: Saved, make: EngineMaker, first_time: float) -> tuple[Engine, History]:
        history = History()
        now = first_time if saved.snapshot is None else saved.snapshot.facts["now"]
        engine = make(self._settings, now)
        crashed = bool(saved.notes) and not saved.notes["stopped"]
        snapshots.restore(engine, saved.snapshot, saved.changes, crashed)
        history.restore(saved.notes.get("history", {}))
        for alert in saved.alerts:
            history.add_alert(alert)
        if saved.notes:
            self.downtime = math.inf if crashed else seconds_since(saved.notes["bookmark"])
            self._last_run = {key: saved.notes[key] for key in ("bookmark", "stopped")}
        self.restored = saved.snapshot is not None
        self.unsent.extend(saved.unsent)
        return engine, history

    def _set_aside(self, cause: str, outcome: str) -> None:
        try:
            where = f"was set aside as {self._store.set_aside()}"
        except OSError as error:
            self._damaged_file_in_place = True
            self._note_failure(error)
            where = "could not be set aside"
        self.damage = f"the state file was corrupt ({cause}) and {where}; {outcome}"
        self.damaged_at = time.monotonic()
        log.error("state_corrupt", problem=self.damage)

    def before_publishing(self, publications: list[Publication]) -> None:
        """Record a batch, and make any change of state in it durable."""
        self.history.observe(publications)
        everything = snapshots.must_save_all(self.engine)
        troubled = []
        for publication in publications:
            if publication.subject == "alert":
                self._unsaved_alerts.append(shortened(publication.payload))
            elif publication.subject == "reset":
                everything |= publication.payload["done"]
            elif publication.subject == "incident":
                # Without its device, a restart would undo the event by an older view of that.
                self.unsent.append(publication.payload)
                troubled.append(publication.name)
                everything |= not views.has_device(self.engine, publication.name)
        if everything:
            self.save_all()
        elif not (changes := snapshots.take_changes(self.engine, also=troubled)).is_empty:
            self._save_changes(changes)

    def _save_changes(self, changes: snapshots.PendingChanges) -> None:
        # The first save is a full one, since the file may still say that the agent was stopped.
        if self.saves and self.save_problem is None and self._store.is_as_saved:
            self._save(changes, everything=False)
        else:
            self.save_all()

    def note_delivered(self, event: IncidentReport) -> None:
        """Note that the broker has an event."""
        if event in self.unsent:
            self.unsent.remove(event)
            self._unsent_is_saved = False

    def save_deliveries(self) -> None:
        """Save which events the broker has got, in case it loses its own record of that."""
        if not self._unsent_is_saved and self.save_problem is None:
            self._save_changes(snapshots.take_changes(self.engine))

    def save_if_due(self) -> None:
        if self.engine.now >= self._next_save:
            self.save_all()

    def save_if_lost(self) -> None:
        """Save everything if something else has changed or removed the file."""
        had_a_file = self.saves or self.restored
        if had_a_file and self.save_problem is None and not self._store.is_as_saved:
            log.warning("state_file_changed", file=str(self._store.path))
            self.save_all()

    def save_for_stop(self) -> None:
        self._stopping = True
        self.save_all()

    def save_between_runs(self) -> None:
        """Save an engine that has not run, keeping how and when its last run ended."""
        self._is_between_runs = True
        self.save_for_stop()

    def save_all(self) -> None:
        settings = self._settings
        now = self.engine.now
        saved = self._save(snapshots.take_changes(self.engine, everything=True), everything=True)
        wait = max(now - self._began, FIRST_SAVE_SECONDS) if saved else RETRY_SECONDS
        self._next_save = now + min(wait, settings.save_interval) * settings.time_scale

    def _save(self, changes: snapshots.PendingChanges, everything: bool) -> bool:
        # After a failure the next attempt saves everything, so nothing needs to stay marked.
        snapshots.mark_saved(self.engine, changes)
        try:
            try:
                self._write(changes, everything)
            except StoreDamagedError as error:
                self._set_aside(str(error), "all is saved afresh from memory")
                self._write(snapshots.take_changes(self.engine, everything=True), everything=True)
        except (OSError, sqlite3.Error, StoreRefusedError, StoreDamagedError) as error:
            self._note_failure(error)
            self._next_save = min(self._next_save, self.engine.now + RETRY_SECONDS)
            return False
        if self.save_problem is not None:
            log.info("saving_again", folder=str(self._store.folder))
        self._unsaved_alerts.clear()
        self._unsent_is_saved = True
        self.save_problem = None
        self.saves += 1
        return True

    def _write(self, changes: snapshots.PendingChanges, everything: bool) -> None:
        store = self._store
        if not everything:
            store.save(changes, list(self._unsaved_alerts), unsent=self.unsent)
            return
        # Another agent may have taken over a folder that was deleted, and its file is not ours.
        store.claim()
        if self._damaged_file_in_place:
            with contextlib.suppress(FileNotFoundError):
                store.set_aside()
            self._damaged_file_in_place = False
        store.check()
        # A first attempt may leave an empty file behind, so the alerts stay due until one works.
        self._file_is_new = self._file_is_new or not store.path.exists()
        alerts = self.history.all_alerts() if self._file_is_new else list(self._unsaved_alerts)
        notes = {
            "bookmark": bookmark(),
            "stopped": self._stopping,
            "history": self.history.snapshot(),
            **(self._last_run if self._is_between_runs else {}),
        }
        snapshot = snapshots.take_snapshot(self.engine)
        store.save(changes, alerts, (snapshot, notes), self.unsent)
        self._file_is_new = False

    def _note_failure(self, error: Exception) -> None:
        cause = getattr(error, "strerror", None) or error
        self.save_problem = f"cannot save the state in {self._store.folder}: {cause}"
        if (extra := self._throttle.admit("save")) is not None:
            remedy = "scoring goes on; free the disk or make the folder writable"
            log.error("cannot_save", problem=self.save_problem, remedy=remedy, **extra)
