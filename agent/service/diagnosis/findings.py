"""What a check has to say."""

from enum import StrEnum
from typing import NamedTuple


class Outcome(StrEnum):
    OK = "ok"
    WARNING = "warning"
    FAILED = "FAILED"
    SKIPPED = "skipped"


class Finding(NamedTuple):
    check: str
    outcome: Outcome
    detail: str
    remedy: str = ""


class Reporter(NamedTuple):
    """Makes the findings of one check."""

    name: str

    def ok(self, detail: str) -> Finding:
        return Finding(self.name, Outcome.OK, detail)

    def warning(self, detail: str, remedy: str) -> Finding:
        return Finding(self.name, Outcome.WARNING, detail, remedy)

    def failed(self, detail: str, remedy: str) -> Finding:
        return Finding(self.name, Outcome.FAILED, detail, remedy)

    def skipped(self, detail: str) -> Finding:
        return Finding(self.name, Outcome.SKIPPED, detail)


SETTINGS = Reporter("settings")
STATE = Reporter("state")
NOTIFY = Reporter("notify")
CONNECTION = Reporter("connection")
TLS = Reporter("TLS")
LOGIN = Reporter("login")
ROUND_TRIP = Reporter("round trip")
AGENT = Reporter("agent")
INCIDENTS = Reporter("incidents")
PAGE = Reporter("page")
TRAFFIC = Reporter("traffic")
