"""The devices: their standing, cadence, seniority and trust."""

import math
from collections.abc import Mapping
from enum import IntEnum
from typing import Any, ClassVar

import numpy as np

from agent.engine import cadence
from agent.engine.columns import Arrays, Codes, Flags, Floats, Rows, Table
from agent.engine.standing import (
    ABSENT,
    AWAITED,
    COMPROMISED,
    LEARNING,
    OK,
    UNDECIDED,
    UNHEARD,
    holds,
)
from agent.settings import Profile, Settings
from agent.trust import Reputation
from agent.trust.seniority import ESTABLISHED

# A gateway that is back within this time was only restarted.
GATEWAY_GRACE = 120.0
# After a shorter break in the agent's hearing, every last verdict still stands.
SHORT_BREAK = 300.0
# A device that only ever spoke once is forgotten this soon: it was passing by, or invented.
PASSER_BY_SECONDS = 86_400.0
# Devices that start this many slots apart started together.
FOUNDING_SLOTS = 3


class Outage(IntEnum):
    """Who said that a device is offline."""

    NONE = 0
    DEVICE = 1
    SLEEPER = 2
    GATEWAY = 3


class Devices(Table):
    """Times are on the engine's clock. `trust` is NaN until a device has been judged."""

    BLANK: ClassVar[Mapping[str, Any]] = {
        "standing": np.int8(UNHEARD),
        "by_external": False,
        "outage": np.int8(Outage.NONE),
        "trust": math.nan,
        "gathered": 0.0,
        "joined": math.nan,
        "last_vote": math.nan,
        "last_seen": math.inf,
        "longest_gap": 0.0,
        "last_outage": 0.0,
        "gaps_seen": 0.0,
        "events_only": False,
        "deadline": math.inf,
        "announced": np.int8(UNHEARD),
        "announced_trust": math.nan,
    }
    standing: Codes
    by_external: Flags
    outage: Codes
    trust: Floats
    gathered: Floats
    joined: Floats
    last_vote: Floats
    last_seen: Floats
    longest_gap: Floats
    last_outage: Floats
    gaps_seen: Floats
    events_only: Flags
    deadline: Floats
    announced: Codes
    announced_trust: Floats

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.ids: list[str | None] = []
        self.rows: dict[str, int] = {}
        self.gateways: dict[int, str] = {}
        self.monitor_reasons: dict[int, str] = {}
        self.external_monitor_seen = False
        self._first_vote: float | None = None
        self._settings = settings
        self._every_slot = settings.profile is Profile.PAPER
        self._reputation = Reputation(settings.risk, settings.model, settings.guarded)

    def add(self, device: str, now: float) -> int:
        row = self.rows[device] = self._take_row()
        self.ids.extend([None] * (self.size - len(self.ids)))
        self.ids[row] = device
        self.last_seen[row] = now
        return row

    def remove(self, row: int) -> None:
        del self.rows[self.name(row)]
        self.ids[row] = None
        self.gateways.pop(row, None)
        self.monitor_reasons.pop(row, None)
        self._free_row(row)

    def name(self, row: int) -> str:
        return self.ids[row] or ""

    def shown_trust(self, row: int) -> float:
        trust = float(self.trust[row])
        return self._settings.model.threshold if math.isnan(trust) else round(trust, 4)

    def enrol(self, rows: Rows, end: float) -> None:
        """Start the tenure of devices that cast their first vote."""
        if self._first_vote is None:
            self._first_vote = end
        window = FOUNDING_SLOTS * self._settings.slot
        if not self.external_monitor_seen:
            # Nothing is established yet, while the sleepy devices of a home turn up one by one.
            window = max(window, cadence.FIRST_PATIENCE)
        self.joined[rows] = self._first_vote if end - self._first_vote <= window else end

    def vote(self, rows: Rows, verdicts: Codes, end: float) -> None:
        """Take the verdicts of the devices that spoke in the slot that ends at `end`."""
        gap = np.fmax(end - self.last_vote[rows], 0.0)
        before = self.standing[rows]
        served = gap
        if holds(before, ABSENT) or holds(before, AWAITED):
            was_away = (before == ABSENT) & self._was_newcomer(rows)
            self.joined[rows[was_away]] += gap[was_away]
            served = np.where(before >= ABSENT, 0.0, gap)
        self._learn_cadence(rows, gap, end)
        self.standing[rows] = verdicts
        self.outage[rows] = 0
        self.last_vote[rows] = self.last_seen[rows] = end
        if holds(verdicts, LEARNING):
            judged = verdicts != LEARNING
            rows, verdicts, served = rows[judged], verdicts[judged], served[judged]
        trust = self.trust[rows]
        # Full trust has nothing gathered against it, so another ok verdict changes nothing.
        if (
            holds(verdicts, COMPROMISED)
            or holds(verdicts, UNDECIDED)
            or np.count_nonzero(trust - 1)
        ):
            self.trust[rows], self.gathered[rows] = self._reputation.step(
                trust, self.gathered[rows], verdicts, served
            )

    def _learn_cadence(self, rows: Rows, gap: Floats, end: float) -> None:
        seen, slot = self.gaps_seen[rows], self._settings.slot
        longest, outage = cadence.learn_gap(self.longest_gap[rows], self.last_outage[rows], gap)
        patience = cadence.PATIENCE * longest
        if np.count_nonzero(seen < cadence.FORMATIVE_GAPS):
            self._find_sleepy_founders(rows[seen == 1], gap[seen == 1])
            first = seen < cadence.GAPS_TO_KNOW
            longest[first], outage[first] = np.maximum(longest, gap)[first], 0.0
            seen = self.gaps_seen[rows] = np.minimum(seen + (gap > 0), cadence.FORMATIVE_GAPS)
            patience = cadence.patience(longest, seen, slot)
        self.last_outage[rows] = outage
        self.longest_gap[rows] = longest
        self.deadline[rows] = end + (slot / 2 if self._every_slot else patience)

    def _find_sleepy_founders(self, rows: Rows, second_gap: Floats) -> None:
        """A device whose two first gaps both reach back past the hub's start was always there."""
        gap = np.minimum(np.minimum(self.longest_gap[rows], second_gap), cadence.FIRST_PATIENCE)
        if self._first_vote is not None:
            self.joined[rows[self.joined[rows] - gap < self._first_vote]] = self._first_vote

    def patience(self, rows: Rows) -> Floats:
        return cadence.patience(self.longest_gap[rows], self.gaps_seen[rows], self._settings.slot)

    def went_offline(self, row: int, outage: Outage, now: float) -> None:
        if self.standing[row] == UNHEARD:
            return
        self.outage[row] = outage
        if outage is Outage.SLEEPER:
            if self.gaps_seen[row] < cadence.GAPS_TO_KNOW:
                return
            due = self.last_vote[row] + 1.5 * self.longest_gap[row]
        else:
            due = now + (GATEWAY_GRACE if outage is Outage.GATEWAY else 0.0)
        if self.standing[row] != ABSENT:
            self.deadline[row] = min(self.deadline[row], due)

    def extend_deadline(self, row: int, now: float) -> None:
        """Give a device that showed a sign of life its full patience again."""
        self.outage[row] = 0
        if self.standing[row] not in (UNHEARD, ABSENT) and not self._every_slot:
            self.deadline[row] = now + self.patience(np.array([row]))[0]

    def next_deadline(self) -> float:
        return float(self.deadline[self.deadline.argmin()])

    def mark_overdue(self, end: float) -> None:
        if self.next_deadline() < end:
            self.mark_absent(self.deadline < end)

    def mark_absent(self, rows: int | Rows | Flags) -> None:
        self.standing[rows], self.deadline[rows] = ABSENT, math.inf

    def excuse(self, now: float, lost: float, unheard: float) -> None:
        """Hold nothing against devices after `lost` seconds in which the agent could not hear.

        `unheard` is the part of that time during which the engine's clock ran on.
        """
        self.last_vote += unheard
        self.last_seen += unheard
        self.joined += unheard
        if self._first_vote is not None:
            self._first_vote += unheard
        rows = np.flatnonzero((self.standing != UNHEARD) & (self.standing != ABSENT))
        patience = self.patience(rows)
        # Reports were missed, so patience starts anew; but only once for the same silence.
        renewed = np.fmin(now + patience, self.last_vote[rows] + 2 * patience)
        self.deadline[rows] = np.maximum(
            self.deadline[rows] + unheard, renewed + self._settings.slot
        )
        if self._every_slot:
            self.standing[rows] = AWAITED
        else:
            outdated = (lost > np.maximum(patience, SHORT_BREAK)) & (self.standing[rows] == OK)
            self.standing[rows[outdated]] = AWAITED

    def forgive(self, row: int, now: float) -> None:
        self.trust[row], self.gathered[row] = math.nan, 0.0
        standing = self.standing[row]
        if standing == COMPROMISED or (self._every_slot and standing not in (UNHEARD, ABSENT)):
            self.standing[row] = AWAITED
            self.deadline[row] = max(self.deadline[row], now + 2 * self._settings.slot)

    def tenure(self, rows: Rows, now: float) -> Floats:
        """Return the seconds that devices have served. A newcomer earns them only by reporting."""
        served_until = np.where(self._was_newcomer(rows), self.last_vote[rows], now)
        tenure: Floats = np.maximum(served_until - self.joined[rows], 0.0)
        # The silence of a passer-by, or of a door that stays shut, must not outvote the others.
        unmissed = (self.gaps_seen[rows] == 0) | (self.events_only[rows] & (self.outage[rows] == 0))
        tenure[unmissed & (self.standing[rows] == ABSENT)] = 0.0
        eldest = tenure.max(initial=0.0)
        together = min(FOUNDING_SLOTS * self._settings.slot, cadence.FIRST_PATIENCE / 4)
        tenure[tenure + together >= eldest] = eldest
        return tenure

    def _was_newcomer(self, rows: Rows) -> Flags:
        """Say which devices were still on probation at their last vote."""
        last = self.last_vote[rows]
        hub_age = last - (self._first_vote or 0.0)
        required = np.minimum(hub_age, self._settings.guarded.probation_seconds)
        return last - self.joined[rows] < ESTABLISHED * required

    def expired(self, now: float, crowded: bool) -> Rows:
        """Return the devices to forget. Where room is short, passers-by go at once."""
        silence, limit = now - self.last_seen, self._settings.forget_after
        gone = (self.standing == ABSENT) | (self.standing == UNHEARD)
        passer_by = (self.gaps_seen == 0) & (silence > (0 if crowded else PASSER_BY_SECONDS))
        return np.flatnonzero(gone & (passer_by | (silence > limit)))

    def snapshot(self) -> dict[str, Any]:
        return {
            "ids": list(self.ids),
            "gateways": list(self.gateways.items()),
            "monitor_reasons": list(self.monitor_reasons.items()),
            "external_monitor_seen": self.external_monitor_seen,
            "first_vote": self._first_vote,
        }

    def restore(self, saved: dict[str, Any], arrays: Arrays) -> None:
        self.ids = list(saved["ids"])
        self._load(arrays, [device is not None for device in self.ids])
        self.rows = {device: row for row, device in enumerate(self.ids) if device is not None}
        self.gateways = dict(saved["gateways"])
        self.monitor_reasons = dict(saved["monitor_reasons"])
        self.external_monitor_seen = saved["external_monitor_seen"]
        self._first_vote = saved["first_vote"]
