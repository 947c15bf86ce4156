"""Says in plain words why a device or a group stands where it does."""

import numpy as np

from agent.engine.columns import Rows
from agent.engine.devices import Devices, Outage
from agent.engine.reports import Cause
from agent.engine.standing import (
    ABSENT,
    AWAITED,
    COMPROMISED,
    LEARNING,
    OK,
    UNDECIDED,
    UNHEARD,
    verdict_word,
)
from agent.monitor import Monitor
from agent.wording import counted, duration, listing, printable

MOST_NAMED = 1000


class Reasons:
    def __init__(self, devices: Devices, monitor: Monitor | None) -> None:
        self._devices = devices
        self._monitor = monitor

    def of_device(self, row: int) -> list[str]:
        devices = self._devices
        standing = int(devices.standing[row])
        if standing == OK:
            return []
        if standing == UNHEARD:
            return ["only a last known value of unknown age; nothing fresh has arrived"]
        if standing == AWAITED:
            return ["waiting for its next report"]
        if standing == ABSENT:
            return [self._absence(row)]
        if devices.by_external[row]:
            told = devices.monitor_reasons.get(row)
            return [told or f"the external monitor judged it {verdict_word(standing)}"]
        found = self._monitor.reasons(row) if self._monitor else []
        return found or ["no monitor judged its latest report"]

    def _absence(self, row: int) -> str:
        devices = self._devices
        if devices.outage[row] == Outage.GATEWAY:
            return f"its gateway {printable(devices.gateways.get(row, ''))} is offline"
        if devices.outage[row]:
            return "it is offline"
        if not devices.gaps_seen[row]:
            return "overdue: it reported once and then fell silent"
        return f"overdue: it usually reports within {duration(float(devices.longest_gap[row]))}"

    def culprits(self, cause: Cause, members: Rows) -> list[int]:
        """Return the devices behind a group's state, least trusted first."""
        standing = self._devices.standing[members]
        suspects = {
            "distrusted": ((COMPROMISED,), (UNDECIDED, ABSENT, LEARNING)),
            "silent": ((ABSENT,),),
            "learning": ((LEARNING,),),
        }.get(cause, ())
        for codes in suspects:
            rows = members[np.logical_or.reduce([standing == code for code in codes])]
            if len(rows):
                order = np.argsort(self._devices.trust[rows], kind="stable")[:MOST_NAMED]
                return [int(row) for row in rows[order]]
        return []

    def of_group(self, cause: Cause, members: Rows, census: list[int]) -> str:
        """Explain a group's present state; `census` counts its devices by standing."""
        total = counted(len(members), "device")
        if cause == "trusted":
            return f"{census[OK]:,} of {total} judged ok"
        if not len(members):
            return "no device is reporting"
        if cause == "waiting":
            if census[LEARNING] and self._monitor is None:
                return (
                    f"no monitor has judged the latest reports of {census[LEARNING]:,} of {total}"
                )
            return f"waiting for more reports from {total}"
        if cause == "learning":
            return f"the monitor is still learning {census[LEARNING]:,} of {total}"
        rows = self.culprits(cause, members)
        if not rows:
            return "too many inputs were bad"
        names = listing([printable(self._devices.name(row)) for row in rows])
        if cause == "silent":
            return f"{census[ABSENT]:,} of {total} overdue or offline and silent: {names}"
        example = printable("; ".join(self.of_device(rows[0])[:2]))
        count = census[COMPROMISED] or len(members) - census[OK]
        word = "compromised" if census[COMPROMISED] else "undecided"
        first = printable(self._devices.name(rows[0]))
        detail = example if len(rows) == 1 else f"{first}: {example}"
        return f"{count:,} of {total} {word}: {names} ({detail})"
