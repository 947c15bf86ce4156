"""Each group's past, in bounded memory: recent slots one by one, and older ones thinned."""

from collections import deque
from typing import Any, TypedDict

from agent.engine import Alert, Publication, TrustReport

# (seconds that a point covers, points kept). The last tier never forgets: when it is full, it
# merges neighbours and doubles its step.
TIERS = ((0.0, 360), (120.0, 724), (1800.0, 720))
MAX_ALERTS = 200
NAMED_IN_HISTORY = 20
STATES = ("usable", "unknown", "unusable")

# A point is a list, which is small and is changed in place. These are its cells.
START, END, SLOTS, TRUST, LOWEST, WORST, OK, COMPROMISED, UNDECIDED = range(9)
Cells = list[float]


class Point(TypedDict):
    """The slots from `start` to `time`: mean and lowest trust, worst state, mean counts."""

    start: float
    time: float
    trust: float
    lowest: float
    state: str
    ok: float
    compromised: float
    undecided: float


class _Tier:
    def __init__(self, step: float, size: int, forgets: bool) -> None:
        self.step = step
        self.size = size
        self.forgets = forgets
        self.points: deque[Cells] = deque(maxlen=size if forgets else None)

    def add(self, new: Cells) -> None:
        points = self.points
        if self.step and points and points[-1][START] // self.step == new[START] // self.step:
            _absorb(points[-1], new)
            return
        points.append(new.copy())
        if len(points) > self.size:
            self.step *= 2
            older = list(points)
            points.clear()
            for point in older:
                self.add(point)


def _absorb(point: Cells, new: Cells) -> None:
    point[END] = new[END]
    point[SLOTS] += new[SLOTS]
    point[TRUST] += new[TRUST]
    point[OK] += new[OK]
    point[COMPROMISED] += new[COMPROMISED]
    point[UNDECIDED] += new[UNDECIDED]
    if new[LOWEST] < point[LOWEST]:
        point[LOWEST] = new[LOWEST]
    if new[WORST] > point[WORST]:
        point[WORST] = new[WORST]


class History:
    def __init__(self) -> None:
        self._tiers: dict[str, list[_Tier]] = {}
        self._alerts: dict[str, deque[Alert]] = {}

    def observe(self, publications: list[Publication]) -> None:
        for publication in publications:
            if publication.subject == "trust":
                self._add_report(publication.payload)
            elif publication.subject == "alert":
                self.add_alert(publication.payload)

    def add_alert(self, alert: Alert) -> None:
        log = self._alerts.setdefault(alert["group"], deque(maxlen=MAX_ALERTS))
        log.append(shortened(alert))

    def _add_report(self, report: TrustReport) -> None:
        time = report["time"]
        trust = round(report["trust"], 3)
        counts = report["counts"]
        cells = [time - report["slot"], time, 1, trust, trust, STATES.index(report["state"])]
        cells += (counts["ok"], counts["compromised"], counts["undecided"])
        for tier in self._tiers_of(report["group"]):
            tier.add(cells)

    def _tiers_of(self, group: str) -> list[_Tier]:
        if group not in self._tiers:
            self._tiers[group] = [_Tier(*tier, forgets=tier != TIERS[-1]) for tier in TIERS]
        return self._tiers[group]

    def points(self, group: str, since: float, until: float) -> list[Point]:
        """Return the span in the finest tier that reaches back far enough, oldest first."""
        for tier in self._tiers.get(group, []):
            complete = not tier.forgets or len(tier.points) < tier.size
            if complete or tier.points[0][START] <= since:
                inside = [p for p in tier.points if p[END] >= since and p[START] <= until]
                return [_shown(cells) for cells in sorted(inside)]
        return []

    def alerts(self, group: str, since: float) -> list[Alert]:
        return [alert for alert in self._alerts.get(group, ()) if alert["time"] >= since]

    def all_alerts(self) -> list[Alert]:
        return [alert for log in self._alerts.values() for alert in log]

    def snapshot(self) -> dict[str, Any]:
        """Describe the points. Alerts are stored one by one, as they happen."""
        return {
            group: [{"step": tier.step, "points": list(tier.points)} for tier in tiers]
            for group, tiers in self._tiers.items()
        }

    def restore(self, saved: dict[str, Any]) -> None:
        for group, tiers in saved.items():
            for tier, kept in zip(self._tiers_of(group), tiers, strict=True):
                tier.step = kept["step"]
                tier.points.extend(kept["points"])


def shortened(alert: Alert) -> Alert:
    return {**alert, "devices": alert["devices"][:NAMED_IN_HISTORY]}


def _shown(cells: Cells) -> Point:
    slots = cells[SLOTS]
    return {
        "start": cells[START],
        "time": cells[END],
        "trust": round(cells[TRUST] / slots, 3),
        "lowest": cells[LOWEST],
        "state": STATES[int(cells[WORST])],
        "ok": round(cells[OK] / slots, 2),
        "compromised": round(cells[COMPROMISED] / slots, 2),
        "undecided": round(cells[UNDECIDED] / slots, 2),
    }
