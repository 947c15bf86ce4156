"""Judges the running agent's own health."""

import math
import time

from agent.service.dashboard import Health
from agent.service.keeper import Keeper
from agent.service.link import Link
from agent.wording import counted

# The loop turns at least once a second, so it is stuck after this long without a turn.
STUCK_SECONDS = 10.0
# Dropped input and internal errors degrade health for this long, and a lost state for a day.
RECENT_SECONDS = 600.0
DAMAGE_SECONDS = 86_400.0
ECHO_SECONDS = 15.0


class HealthMonitor:
    """The loop writes these attributes, and any thread may call `check`."""

    def __init__(self, link: Link, keeper: Keeper) -> None:
        self.last_turn = self._started = time.monotonic()
        self.last_drop = self.last_error = -math.inf
        self.echo_awaited_since: float | None = None
        self._link, self._keeper = link, keeper

    def check(self) -> Health:
        now, link, keeper = time.monotonic(), self._link, self._keeper
        closing = now - self.last_turn < STUCK_SECONDS
        fatal = [link.problem, None if closing else "slots have stopped closing"]
        if link.refused_filters:
            fatal.append(
                f"the broker refused the subscription to {', '.join(link.refused_filters)}"
            )
        concerns = [keeper.save_problem]
        if now - self._started < DAMAGE_SECONDS:
            concerns.append(keeper.damage)
        if now - self.last_drop < RECENT_SECONDS:
            dropped = counted(keeper.engine.intake.dropped, "message")
            concerns.append(f"input over a limit is being dropped ({dropped} so far)")
        if now - self.last_error < RECENT_SECONDS:
            concerns.append("a message caused an internal error; the log has it")
        if link.alerts_dropped and not link.ready:
            concerns.append(f"{counted(link.alerts_dropped, 'old alert')} could not be held")
        awaited = self.echo_awaited_since
        if link.ready and awaited is not None and now - awaited > ECHO_SECONDS:
            concerns.append("the agent's own status does not come back; check the broker's ACL")
        problems = [problem for problem in fatal + concerns if problem]
        return {
            "status": "failing" if any(fatal) else "degraded" if problems else "ok",
            "broker_connected": link.ready,
            "slots_closing": closing,
            "problems": problems,
        }
