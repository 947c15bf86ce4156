"""Follows the group's trust through an attack, and checks that the story happened."""

import json
from enum import Enum
from typing import Any, NamedTuple

from devices_sim.demo.stories import Story

HUB = "demo"
STATUS_TOPIC = f"hubtrust/{HUB}/status"
TRUST_TOPIC = f"hubtrust/{HUB}/group/all/trust"
ALERT_TOPIC = f"hubtrust/{HUB}/group/all/alert"

# So many well-scored slots that stay unusable show memory, and not just a late report.
REMEMBERED_SLOTS = 3


class Stage(Enum):
    HONEST = "honest"
    ATTACK = "attack"
    OFF = "Off period"


class Event(NamedTuple):
    """A line of the running commentary. `tone` is a stage's or a state's word."""

    source: str
    tone: str
    text: str


class AttackObserver:
    """Holds the simulator's stage beside the agent's reports."""

    def __init__(self, story: Story) -> None:
        self.story = story
        self.slot = 0
        self.stage = Stage.HONEST
        self.online = False
        self.report: dict[str, Any] | None = None
        self.trust_by_slot: dict[int, float] = {}
        self._trusted = self._alerted = self._false_alarm = self._relapsed = False
        self._remembered = 0

    def sent(self, slot: int) -> list[Event]:
        """Note that the simulator has sent this slot."""
        self.slot = slot
        before = self.stage
        if self.story.simulation.scenario.is_on(slot):
            self.stage = Stage.ATTACK
        elif before is Stage.ATTACK:
            self.stage = Stage.OFF
        if slot > 1 and self.stage is before:
            return []
        text = {
            Stage.HONEST: "Honest: every device tells the truth.",
            Stage.ATTACK: f"Attack: {self.story.attack}.",
            Stage.OFF: "Off period: the attacker lies low, and every reading is true again.",
        }[self.stage]
        return [Event("fleet", self.stage.value, text)]

    def heard(self, topic: str, payload: bytes) -> list[Event]:
        """Note a message of the agent's."""
        if topic == STATUS_TOPIC:
            self.online = payload == b"online"
        elif topic == ALERT_TOPIC and payload:
            return [self._alert(json.loads(payload))]
        elif topic == TRUST_TOPIC and payload:
            return self._trust(json.loads(payload))
        return []

    def first_failure(self) -> str | None:
        """Return the first part of the story that has not happened, if any."""
        failures = (
            (self._false_alarm, "the agent distrusted the honest fleet"),
            (not self._trusted, "the agent never called the honest fleet usable"),
            (not self._alerted, "the attack raised no alert"),
            (self._relapsed, "the agent trusted the fleet again during the attacker's pause"),
            (self._remembered < REMEMBERED_SLOTS, "no clean slots were seen under distrust"),
        )
        return next((words for failed, words in failures if failed), None)

    shortfall = first_failure  # its released name

    def _alert(self, alert: dict[str, Any]) -> Event:
        state = alert["state"]
        # At 6,000 times real speed, a busy computer's hiccup is an hour of silence.
        if state == "unusable" and alert.get("cause") != "silent":
            self._alerted = True
            self._false_alarm |= self.stage is Stage.HONEST
        label = "ALERT, unusable" if state == "unusable" else state.capitalize()
        return Event("agent", state, f"{label}: {alert['reason']}")

    def _trust(self, report: dict[str, Any]) -> list[Event]:
        self.report = report
        if report["state"] != "unknown" and self.slot <= self.story.slots:
            self.trust_by_slot[self.slot] = report["trust"]
        if report["state"] == "usable":
            self._trusted |= not self._alerted
            earned = self.story.may_recover and self._remembered >= REMEMBERED_SLOTS
            self._relapsed |= self._alerted and not earned
        elif report["state"] == "unusable" and self.stage is Stage.OFF and report["score"] > 0:
            self._remembered += 1
            if self._remembered == REMEMBERED_SLOTS:
                text = (
                    f"Still distrusted: this slot scores {report['score']:+.2f}, "
                    f"but trust is {report['trust']:+.2f}."
                )
                return [Event("agent", "unusable", text)]
        return []
