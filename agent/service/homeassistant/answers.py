"""What a person can say of an incident with one tap, on a button or in a notification."""

from typing import Literal, NamedTuple

from agent.engine import Reset
from agent.engine.reports import IncidentKind

# An evening with a stove or with guests. The blueprint `incidents.yaml` has the same default.
ACCEPT_HOURS = 6


class Answer(NamedTuple):
    key: str
    title: str
    icon: str
    action: Literal["reset", "confirm"] = "reset"
    hours: float | None = None

    def command(self, device: str) -> Reset:
        return Reset(device=device, by="Home Assistant", action=self.action, hours=self.hours)


ACCEPT = Answer("accept", "Accept", "mdi:check-decagram")
ANSWERS = (
    ACCEPT,
    Answer("accept_for_now", f"Accept for {ACCEPT_HOURS} hours", "mdi:timer", hours=ACCEPT_HOURS),
    Answer("confirm", "Sensor is wrong", "mdi:close-octagon", action="confirm"),
)


def answers_to(kind: IncidentKind) -> tuple[Answer, ...]:
    """Only a reading can be real or wrong. A silence or a low battery can just be accepted."""
    return ANSWERS if kind in ("unusual", "faulty") else (ACCEPT,)
