"""The engine: takes messages and times, and returns what to publish.

A message is only decoded and filed. All judging waits for the end of its slot and the verdict
grace, so that a device has one vote however much it sends. A slot in which nothing arrived and
nothing fell due only repeats the last report.
"""

import math
from collections.abc import Iterable

from agent.engine.commands import Reset, apply_reset, parse_reset
from agent.engine.devices.registry import SHORT_BREAK
from agent.engine.hub import Hub
from agent.engine.ingest.intake import Intake, RefusalListener
from agent.engine.moment import Moment
from agent.engine.renaming import carry_out
from agent.engine.reports import Publication
from agent.engine.slots import Slot
from agent.engine.topics import Topics
from agent.formats import Event, Refusal, Router
from agent.settings import Profile, Settings

# A gap in a recording yields this many reports at most; then the engine leaps to its end.
MAX_IDLE_REPORTS = 20_000
SWEEP_SECONDS = 600.0


class Engine:
    """Scores one hub. It touches no socket, clock or file.

    Times are seconds on any clock that never goes back, and slots end at multiples of their
    length on it. `wall_offset` is added to make the epoch times in reports, and affects nothing
    else. With `report_idle` off, slots in which nothing happens are passed over. A `brief` engine
    judges alike, but tells only what a summary needs: no group's values, a device's only when a
    source changes, and no recent readings. `keep_recent` leaves out those readings alone.

    >>> engine = Engine(Settings(), now=0)
    >>> _ = engine.receive("monitor/porch/verdict", b"ok", False, now=1)
    >>> [(p.topic, p.payload["state"]) for p in engine.finish() if p.subject == "alert"]
    [('hubtrust/hub/group/all/alert', 'usable')]
    """

    resettable = True

    def __init__(
        self,
        settings: Settings,
        now: float,
        *,
        report_idle: bool = True,
        brief: bool = False,
        keep_recent: bool = True,
    ) -> None:
        self.settings = settings
        self.hub = self._make_hub()
        self.hub.is_brief = brief
        self.hub.keeps_recent = keep_recent and not brief
        self.router = Router(settings.inputs, settings.limits, settings.prefix)
        self.intake = Intake(settings, self.hub, Slot(self.boundary_after(now)))
        self.wall_offset = 0.0
        self.now = now
        self.due = self.intake.open.end
        self.messages = 0
        self.slots_closed = 0
        self.deaf_since: float | None = None
        self._decode = self.router.decode
        self._take = self.intake.take
        self._own_prefix = f"{settings.prefix}/"
        self._report_idle = report_idle
        self._quiet_until = -math.inf
        self._next_sweep = -math.inf

    def _make_hub(self) -> Hub:
        return Hub(self.settings)

    @property
    def topics(self) -> Topics:
        return self.hub.topics

    def subscriptions(self) -> list[str]:
        return self.router.subscriptions()

    def current_id(self, stored: str) -> str | None:
        """Return what today's settings call a saved device, or None if they leave it out."""
        return self.router.current_id(stored)

    def boundary_after(self, time: float) -> float:
        slot = self.settings.slot
        end = round((math.floor(time / slot) + 1) * slot, 6)
        return end if end > time else round(end + slot, 6)

    def receive(
        self, topic: str, payload: bytes, retain: bool, now: float, full_size: int | None = None
    ) -> list[Publication]:
        """Take a message that arrived at `now`, after closing the slots that ended before it.

        `full_size` is given where a payload is over every limit, and only its start was kept.
        """
        publications = self.advance(now) if now >= self.due else []
        if topic.startswith(self._own_prefix):
            return publications + self._receive_below_prefix(topic, payload, retain, now)
        self.messages += 1
        for event in self._decode(topic, payload, retain, now, full_size):
            self._take(event, topic, now)
        if self.intake.renames:
            publications += self._carry_out_renames(now)
        return publications

    def receive_events(self, topic: str, events: Iterable[Event], now: float) -> list[Publication]:
        """Do as `receive`, with a message that the caller has decoded and perhaps changed."""
        publications = self.advance(now) if now >= self.due else []
        self.messages += 1
        for event in events:
            self._take(event, topic, now)
        if self.intake.renames:
            publications += self._carry_out_renames(now)
        return publications

    def _carry_out_renames(self, now: float) -> list[Publication]:
        renames, self.intake.renames = self.intake.renames, []
        self._quiet_until = -math.inf
        moment = self.moment(now)
        cleared = [p for event in renames for p in carry_out(self.hub, self.intake, event, moment)]
        return cleared + self.hub.report(moment) if cleared else []

    def _receive_below_prefix(
        self, topic: str, payload: bytes, retain: bool, now: float
    ) -> list[Publication]:
        """Of all below the agent's prefix, only a fresh command is input."""
        if topic != self.hub.topics.reset_command or not payload:
            return []
        try:
            if retain:
                raise ValueError("a retained reset is ignored; clear it and send it unretained")
            return self.reset(parse_reset(payload), now)
        except ValueError as error:
            self.intake.refuse(topic, Refusal("bad_command", str(error)))
            return []

    def refuse(self, topic: str, refusal: Refusal) -> None:
        """Count a message that the caller could not even pass on."""
        self.intake.refuse(topic, refusal)

    def watch_refusals(self, listener: RefusalListener) -> None:
        self.intake.on_refusal = listener

    def reset(self, command: Reset, now: float) -> list[Publication]:
        self._quiet_until = -math.inf
        return apply_reset(self.hub, self.intake, command, self.moment(now))

    def advance(self, now: float) -> list[Publication]:
        """Close every slot that is due at `now`. Call it again no later than `due`."""
        intake = self.intake
        publications = []
        idle = 0
        while now >= self.due:
            if intake.closing is None:
                if not self._report_idle or idle >= MAX_IDLE_REPORTS:
                    self._leap(now, through_events=idle >= MAX_IDLE_REPORTS)
                    if now < self.due:
                        break
                self._seal()
            else:
                idle += intake.closing.is_empty
                publications += self._close(intake.closing)
        self.now = max(self.now, now)
        return publications

    def finish(self) -> list[Publication]:
        """Close what is still open, at the end of a recording."""
        publications = [] if self.intake.closing is None else self._close(self.intake.closing)
        # An empty slot that only served as the grace of the one before is not reported.
        if not self.intake.open.is_empty or not publications:
            publications += self._close(self._seal())
        return publications

    def lose_hearing(self, now: float) -> None:
        """Note that the broker is gone, so that silence from now on is nobody's fault."""
        if self.deaf_since is None:
            self.deaf_since = now
            self.hub.devices.excuse(now, lost=0.0, unheard=0.0)

    def regain_hearing(self, now: float, downtime: float = 0.0) -> list[Publication]:
        """Note that messages flow again. `downtime` is time for which the clock stood still."""
        unheard = 0.0 if self.deaf_since is None else now - self.deaf_since
        self.deaf_since = None
        self._quiet_until = -math.inf
        self.hub.devices.excuse(now, downtime + unheard, unheard)
        self.hub.interrupt(downtime, unheard)
        # After a long break, an old `usable` must not be put back on the broker.
        return self.hub.report(self.moment(now)) if downtime + unheard > SHORT_BREAK else []

    def restate(self) -> list[Publication]:
        """Report where each group stands, between two slots."""
        return self.hub.report(self.moment(self.now))

    def retained(self) -> list[Publication]:
        """Return everything that the broker should hold, to restore it after a reconnection."""
        return self.hub.retained(self.moment(self.now))

    def resume_at(self, open_slot: Slot, closing: Slot | None) -> None:
        self.intake.open, self.intake.closing = open_slot, closing
        self.due = open_slot.end if closing is None else closing.end + self.settings.grace

    def moment(self, time: float) -> Moment:
        return Moment(time, round(time + self.wall_offset, 3))

    def _seal(self) -> Slot:
        """End the open slot for readings. It still takes late verdicts."""
        slot = self.intake.open
        self.resume_at(Slot(self.boundary_after(slot.end + self.settings.slot / 2)), slot)
        return slot

    def _close(self, slot: Slot) -> list[Publication]:
        hub = self.hub
        moment = self.moment(slot.end)
        hearing = self.deaf_since is None
        self.resume_at(self.intake.open, None)
        self._pass_slots(1)
        if slot.is_empty and slot.end <= self._quiet_until:
            repeats = (group.repeat(moment) for group in hub.groups.values())
            return [report for report in repeats if report is not None]
        cleared = self._sweep(slot, moment) if hearing else []
        publications = hub.close(slot, moment, hearing)
        if self.settings.profile is Profile.GUARDED:
            deadline = hub.devices.next_deadline()
            self._quiet_until = min(deadline, self._next_sweep) if hearing else math.inf
            self._quiet_until = min(self._quiet_until, hub.next_review - self.settings.slot / 2)
        return publications + cleared

    def _pass_slots(self, count: int) -> None:
        self.slots_closed += count
        if self.deaf_since is None:
            for group in self.hub.groups.values():
                group.pass_time(count * self.settings.slot)

    def _leap(self, now: float, through_events: bool) -> None:
        """Pass over the empty slots up to `now`, or up to the first in which something is due."""
        slot = self.intake.open
        until = now - self.settings.slot if through_events else min(now, self._quiet_until)
        if slot.is_empty and until >= slot.end:
            end = self.boundary_after(until)
            self._pass_slots(round((end - slot.end) / self.settings.slot))
            self.resume_at(Slot(end), None)

    def _sweep(self, slot: Slot, moment: Moment) -> list[Publication]:
        """Forget devices that are long gone, now and then or when room has run out."""
        if slot.end < self._next_sweep and not slot.overflowed:
            return []
        self._next_sweep = slot.end + max(SWEEP_SECONDS, 20 * self.settings.slot)
        expired = self.hub.devices.expired(slot.end, crowded=slot.overflowed)
        gone = [d for d in expired if not (slot.involves(d) or self.intake.is_pending(d))]
        if not gone:
            return []
        self.intake.forget_placements()
        return self.hub.forget(gone, moment.wall)
