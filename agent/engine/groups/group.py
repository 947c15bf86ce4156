"""A group of devices: its members, its state, and the reports about it.

A group is usable while its trust is above the threshold and enough of its members have been judged.
Distrust outranks silence and learning, so that an attacker gains nothing by falling quiet.
"""

import fnmatch
import re
from typing import Any

import numpy as np

from agent.engine.devices.device import Device
from agent.engine.devices.registry import Devices
from agent.engine.devices.status import ABSENT, COMPROMISED, OK, Status
from agent.engine.groups.pauses import Pauses
from agent.engine.groups.voting import NO_EVIDENCE, Leniency, count_votes, make_judge
from agent.engine.moment import Moment
from agent.engine.output.reasons import Reasons
from agent.engine.reports import Alert, Cause, Counts, Publication, State, TrustReport
from agent.engine.topics import Topics
from agent.settings import ALL, GroupSettings, Profile, Settings
from agent.stored import dump, load
from agent.trust import Assessment, Outcomes, Risk, earned_votes

STATES: dict[Cause, State] = {
    "trusted": "usable",
    "distrusted": "unusable",
    "silent": "unusable",
    "learning": "unknown",
    "waiting": "unknown",
}
# Distrust that has deepened by this much is saved before it is published.
SAVE_STEP = 0.005


class Group:
    def __init__(
        self, name: str, settings: Settings, topics: Topics, devices: Devices, reasons: Reasons
    ) -> None:
        own = settings.groups.get(name, GroupSettings())
        self.name = name
        self.risk = own.risk or settings.risk
        self.members: list[Device] = []
        self.layout = 0  # counts changes to the members
        self.weights: dict[Device, float] | None = None
        self.report: TrustReport | None = None
        self.alert: Alert | None = None
        self.cause: Cause = "waiting"
        self.must_save = False
        self._names = frozenset(own.devices)
        patterns = ("*",) if name == ALL else own.devices
        self._pattern = re.compile("|".join(fnmatch.translate(p) for p in patterns))
        self._settings = settings
        self._devices = devices
        self._reasons = reasons
        self._trust_topic, self._alert_topic = topics.trust(name), topics.alert(name)
        self._judge = make_judge(self.risk, settings)
        is_guarded = settings.profile is Profile.GUARDED
        self._leniency = Leniency(is_guarded and self.risk is Risk.OPTIMISTIC, is_guarded)
        self._assessment = NO_EVIDENCE
        self._pauses = Pauses()
        self._offence = ""
        self._saved_trust = 1.0
        self._all_senior = False

    @property
    def state(self) -> State:
        return STATES[self.cause]

    def matches(self, device: str) -> bool:
        return device in self._names or self._pattern.match(device) is not None

    def enrol(self, device: Device) -> None:
        if self.matches(device.id):
            self.members.append(device)
            self.layout += 1
            self._all_senior = False

    def dismiss(self, devices: set[Device]) -> None:
        self.members = [member for member in self.members if member not in devices]
        self.layout += 1

    def forgive(self) -> None:
        self._judge = make_judge(self.risk, self._settings)
        self._assessment = NO_EVIDENCE
        self._offence = ""
        self.must_save = True

    def pass_time(self, seconds: float) -> None:
        self._judge.pass_time(seconds)

    def repeat(self, moment: Moment) -> Publication | None:
        """Return the last report again, for a slot in which nothing happened."""
        if self.report is None:
            return None
        self.report = {**self.report, "time": moment.wall, "heard": 0}
        return Publication("trust", self.name, self._trust_topic, self.report, moment.wall)

    def close(
        self, moment: Moment, fresh: dict[Device, Status] | None, impaired: bool
    ) -> list[Publication]:
        """Score a slot from its `fresh` votes. With None, only restate where the group stands."""
        self.weights = self._earned_weights(moment.end)
        votes = count_votes(self.members, fresh or {}, self.weights, self._leniency)
        assessment, bar = self._judge.judge(
            votes,
            self.cause,
            scoring=fresh is not None,
            impaired=impaired,
            external=self._devices.external_monitor_seen,
        )
        self._assessment = assessment or self._assessment
        previous = self.state
        if self._pauses.excuses(bar == "silent", moment.end):
            bar = "waiting"
        self.cause = self._decide(bar)
        reason = self._explain(votes.census, assessment)
        return self._publish(moment, previous, votes.census, votes.heard, reason)

    def _decide(self, bar: Cause | None) -> Cause:
        trust = self._judge.model.trust
        if trust is not None and trust <= self._settings.model.threshold:
            self.must_save |= trust < self._saved_trust - SAVE_STEP
            return "distrusted"
        return bar or ("waiting" if trust is None else "trusted")

    def _earned_weights(self, now: float) -> dict[Device, float] | None:
        """Return each member's share of a vote, or None where all have a full one."""
        members = self.members
        guards = self._settings.guarded
        settled = self._all_senior and ABSENT not in [device.status for device in members]
        if settled or self._settings.profile is Profile.PAPER or not members:
            return None
        tenure = self._devices.tenure(members, now)
        self._all_senior = min(tenure) >= guards.probation_seconds
        if self._all_senior or min(tenure) == max(tenure):
            return None
        weights = earned_votes(np.array(tenure), guards).tolist()
        return dict(zip(members, weights, strict=True)) if min(weights) < 1 else None

    def _explain(self, census: list[int], assessment: Assessment | None) -> str:
        if self.cause != "distrusted":
            self._offence = ""
            return self._reasons.of_group(self.cause, self.members, census)
        if not self._offence or (assessment is not None and assessment.under_attack):
            self._offence = self._reasons.of_group(self.cause, self.members, census)
        if self._assessment.under_attack:
            return self._offence
        return f"still distrusted; earlier, {self._offence}"

    def _culprits(self) -> list[Device]:
        return self._reasons.culprits(self.cause, self.members)

    def _counts(self, census: list[int]) -> Counts:
        ok, compromised = census[OK], census[COMPROMISED]
        return {"ok": ok, "compromised": compromised, "undecided": sum(census) - ok - compromised}

    def _trust(self) -> float:
        """Return the trust to publish, which is above the threshold only for usable data."""
        trust = self._judge.model.trust
        threshold = self._settings.model.threshold
        return trust if trust is not None and self.cause in ("trusted", "distrusted") else threshold

    def _publish(
        self, moment: Moment, previous: State, census: list[int], heard: int, reason: str
    ) -> list[Publication]:
        state = self.state
        wall = moment.wall
        trust = self._trust()
        shown = self._assessment
        recovery = shown.recovery_seconds if self.cause == "distrusted" else None
        recovery = None if recovery is None else round(recovery, 1)
        publications = []
        if state != previous:
            self.alert = {
                "time": wall,
                "group": self.name,
                "state": state,
                "previous": previous,
                "cause": self.cause,
                "reason": reason,
                "devices": [device.id for device in self._culprits()],
                "trust": trust,
                "recovery_seconds": recovery,
            }
            self.must_save = True
            publications.append(self._alert_publication(self.alert))
        since = self.alert["time"] if self.alert else self.report["since"] if self.report else wall
        ok, compromised, undecided = shown.beliefs
        self.report = {
            "time": wall,
            "group": self.name,
            "state": state,
            "cause": self.cause,
            "reason": reason,
            "since": since,
            "trust": trust,
            "score": shown.score,
            "utility": shown.utility,
            "counts": self._counts(census),
            "heard": heard,
            "beliefs": {"ok": ok, "compromised": compromised, "undecided": undecided},
            "recovery_seconds": recovery,
            "profile": str(self._settings.profile),
            "risk": str(self.risk),
            "slot": self._settings.slot,
        }
        publications.append(Publication("trust", self.name, self._trust_topic, self.report, wall))
        return publications

    def _alert_publication(self, alert: Alert) -> Publication:
        return Publication("alert", self.name, self._alert_topic, alert, alert["time"], qos=1)

    def retained(self) -> list[Publication]:
        kept = [] if self.alert is None else [self._alert_publication(self.alert)]
        if self.report is not None:
            time = self.report["time"]
            kept.append(Publication("trust", self.name, self._trust_topic, self.report, time))
        return kept

    def mark_saved(self) -> None:
        trust = self._judge.model.trust
        self._saved_trust = 1.0 if trust is None else trust
        self.must_save = False

    def snapshot(self) -> dict[str, Any]:
        believed, *rest = self._assessment
        return {
            "model": self._judge.model.snapshot(),
            "unrewarded": self._judge.unrewarded,
            "cause": self.cause,
            "pauses": dump(self._pauses),
            "offence": self._offence,
            "assessment": [list(believed), *rest],
            "report": self.report,
            "alert": self.alert,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._judge.model.restore(saved["model"])
        self._judge.unrewarded = saved["unrewarded"]
        self.cause = saved["cause"]
        self._offence = saved["offence"]
        load(self._pauses, saved.get("pauses", {}))
        believed, *rest = saved["assessment"]
        self._assessment = Assessment(Outcomes(*believed), *rest)
        self.report, self.alert = saved["report"], saved["alert"]
        self.mark_saved()
