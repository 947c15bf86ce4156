"""Structured logs on standard error: readable on a terminal, JSON elsewhere."""

import contextlib
import logging
import sys
import time
from collections.abc import Callable
from typing import Any

import structlog
from structlog.typing import EventDict, Processor

from agent.settings import Settings
from agent.wording import printable


def configure_logs(settings: Settings) -> None:
    on_terminal = sys.stderr.isatty()
    readable = settings.log_format == "console" or (settings.log_format == "auto" and on_terminal)
    processors: list[Processor] = [structlog.processors.add_log_level, _defuse]
    if readable:
        processors += [
            structlog.processors.TimeStamper("%H:%M:%S", utc=False),
            # The plain formatter shows no local variables, which could be secrets.
            structlog.dev.ConsoleRenderer(
                colors=on_terminal, exception_formatter=structlog.dev.plain_traceback
            ),
        ]
    else:
        processors += [
            structlog.processors.TimeStamper("iso"),
            structlog.processors.format_exc_info,
            structlog.processors.JSONRenderer(),
        ]
    structlog.configure(
        processors,
        structlog.make_filtering_bound_logger(getattr(logging, settings.log_level.upper())),
        logger_factory=lambda *_: _StandardError(),
    )


class _StandardError:
    def _write(self, line: str) -> None:
        # A full disk or a closed pipe behind the log must not stop the scoring.
        with contextlib.suppress(OSError, ValueError):
            print(line, file=sys.stderr, flush=True)

    debug = info = warning = error = critical = exception = _write


def _defuse(_logger: Any, _method: str, event: EventDict) -> EventDict:
    return {k: printable(v, 1000) if isinstance(v, str) else v for k, v in event.items()}


class Throttle:
    """Lets a few log lines of each kind through in a period, and counts the rest."""

    def __init__(
        self, burst: int = 3, period: float = 600.0, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._burst = burst
        self._period = period
        self._clock = clock
        self._windows: dict[str, tuple[float, int]] = {}

    def admit(self, kind: str) -> dict[str, int] | None:
        """Return None to stay quiet, or else the fields to add to the line."""
        now = self._clock()
        began, count = self._windows.get(kind, (now, 0))
        if now - began >= self._period:
            self._windows[kind] = (now, 1)
            return {"suppressed": count - self._burst} if count > self._burst else {}
        self._windows[kind] = (began, count + 1)
        return {} if count < self._burst else None
