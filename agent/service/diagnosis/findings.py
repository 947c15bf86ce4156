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


class Check(NamedTuple):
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


SETTINGS = Check("settings")
STATE = Check("state")
NOTIFY = Check("notify")
CONNECTION = Check("connection")
TLS = Check("TLS")
LOGIN = Check("login")
ROUND_TRIP = Check("round trip")
AGENT = Check("agent")
PAGE = Check("page")
TRAFFIC = Check("traffic")
