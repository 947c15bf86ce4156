"""Decides, without ever waiting, when a sender runs and what it is asked to tell."""

import threading
import time
from collections.abc import Callable
from datetime import datetime

import structlog

from agent.engine import Alert, Engine, Publication
from agent.engine.queries import views
from agent.quiet_hours import QuietHours
from agent.service.logs import Throttle
from agent.service.notifications.jobs import Job, Receipt, notice_key, run_sender
from agent.service.notifications.notices import Dated, gather
from agent.service.notifications.targets import Target, targets_of

log = structlog.get_logger()

# After this long a notice is old news, and the page still has it.
GIVE_UP_SECONDS = 86_400.0
# A container ends with its main process, so a stopping agent lets a delivery finish.
STOP_SECONDS = 5.0


class _Attempt(threading.Thread):
    def __init__(self, target: Target, job: Job) -> None:
        super().__init__(name="notify", daemon=True)
        self.target = target
        self._job = job
        self.receipt = Receipt(problem="the sender could not run")

    def run(self) -> None:
        self.receipt = run_sender(self._job)


class Dispatcher:
    """Runs one sender at a time. `alerts` returns the saved alerts, oldest first."""

    def __init__(
        self,
        engine: Engine,
        alerts: Callable[[], list[Alert]],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._engine = engine
        self._alerts = alerts
        self._clock = clock
        self._targets = targets_of(engine.settings)
        self._throttle = Throttle()
        self._attempt: _Attempt | None = None
        self._first_seen: dict[str, float] = {}
        self._owed: dict[Target, list[str]] = {}
        self._quiet_hours = QuietHours.parse(engine.settings.quiet_hours)
        self._is_quiet = self._is_quiet_now()
        self._held: set[str] = set()
        # A new URL hears of what is wrong now, and not of all that ever was.
        self._past = [d.notice.key for d in self._review() if d.is_over] if self._targets else []

    @property
    def problem(self) -> str | None:
        failing = (f"{t.name} fails: {t.problem}" for t in self._targets if t.problem)
        return "; ".join(failing) or None

    @property
    def is_busy(self) -> bool:
        return self._attempt is not None

    def observe(self, publications: list[Publication]) -> None:
        """Take note of publications whose state has been saved."""
        if self._targets and any(
            p.subject in ("incidents", "incident", "alert") for p in publications
        ):
            self._review()

    def maintain(self) -> None:
        if self._attempt is not None:
            if self._attempt.is_alive():
                return
            self._conclude(self._attempt)
        if self._targets and self._is_quiet_now() != self._is_quiet:
            self._is_quiet = not self._is_quiet
            self._review()
        for target in self._targets:
            is_due = self._owed[target] or not target.is_in_step
            if is_due and (most := target.allowance(self._clock(), self._owed[target])):
                self._start(target, most)
                return

    def close(self) -> None:
        if self._attempt is not None:
            self._attempt.join(STOP_SECONDS)

    def _is_quiet_now(self) -> bool:
        return self._quiet_hours is not None and self._quiet_hours.includes(datetime.now().time())

    def _review(self) -> list[Dated]:
        """Work out what each target is owed, and return all notices."""
        settings = self._engine.settings
        incidents = views.incident_views(self._engine)
        now = self._clock()
        reports = [*reversed(incidents["closed"]), *incidents["open"]]
        found = gather(settings.hub, reports, self._alerts(), settings.web_url)
        seen = self._first_seen = {
            d.notice.key: self._first_seen.get(d.notice.key, now) for d in found
        }
        self._held = {d.notice.key for d in found if self._is_quiet and d.notice.level != "failure"}
        for target in self._targets:
            target.settled = {entry for entry in target.settled if notice_key(entry) in seen}
            not_owed = target.settled | self._held
            self._owed[target] = [key for key in seen if key not in not_owed]
        return found

    def _start(self, target: Target, most: int) -> None:
        notices = [dated.notice for dated in self._review()]
        oldest = self._clock() - GIVE_UP_SECONDS
        if expired := [key for key in self._owed[target] if self._first_seen[key] < oldest]:
            log.error("notifications_dropped", to=target.name, count=len(expired))
            target.settled.update(expired)
        target.tried = set(self._owed[target])
        job = Job(
            target.url,
            [notice for notice in notices if notice.key not in target.settled],
            most,
            folder=str(self._engine.settings.state_folder),
            settled=sorted(target.settled),
            past=self._past,
            urls=[each.url for each in self._targets],
            held=sorted(self._held),
        )
        attempt = _Attempt(target, job)
        try:
            attempt.start()
        except RuntimeError:  # no thread is to be had
            self._conclude(attempt)
        else:
            self._attempt = attempt

    def _conclude(self, attempt: _Attempt) -> None:
        target = attempt.target
        receipt = attempt.receipt
        self._attempt = None
        target.take(receipt, self._clock())
        self._review()
        # To the back of the queue, so that a slow server cannot hold up the others.
        self._targets = [*(each for each in self._targets if each is not target), target]
        if receipt.messages:
            log.info("notified", to=target.name, messages=receipt.messages)
        if receipt.problem and (extra := self._throttle.admit(target.name)) is not None:
            log.error("cannot_notify", to=target.name, problem=receipt.problem, **extra)
        if receipt.ledger_problem and (extra := self._throttle.admit("ledger")) is not None:
            effect = "a restart may repeat notifications"
            log.error("cannot_save", problem=receipt.ledger_problem, effect=effect, **extra)
