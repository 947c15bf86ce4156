"""What has arrived in one slot.

Reports wait here until the slot closes, so that an external verdict on them is known before
anything is learned from them. A flood is thinned to its extremes and its last report, which bounds
the memory and the work, and still shows a glitch.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

from agent.engine.devices.device import Device, Outage
from agent.engine.devices.status import COMPROMISED, Status
from agent.monitor import Channel

# So many reports of one shape within a slot's thinning window are cut to three.
FLOOD_REPORTS = 12
# Ahead of each report's values stand its number in order of arrival, and its time.
HEADER = 2

Shape = tuple[Channel, ...]
Report = tuple[float, float, Shape, Sequence[float]]
_ARRIVAL = itemgetter(0)


def thin(rows: list[float], width: int) -> None:
    """Cut the last `FLOOD_REPORTS` of these rows to each field's two extremes and its last value.

    >>> rows = [cell for n, value in enumerate([5, 9, 5, 1, *[5] * 7, 6]) for cell in (n, n, value)]
    >>> thin(rows, width=3)
    >>> rows[2::3]
    [9, 1, 6]
    """
    start = len(rows) - FLOOD_REPORTS * width
    first = rows[start : start + HEADER]
    second = rows[start + width : start + width + HEADER]
    for index in range(start + HEADER, start + width):
        column = rows[index::width]
        low, high = min(column), max(column)
        in_order = column.index(low) < column.index(high)
        first.append(low if in_order else high)
        second.append(high if in_order else low)
    rows[start:-width] = first + second


@dataclass(slots=True)
class Slot:
    """`reports` holds a flat list of rows for each shape of message, the cheapest to append to."""

    end: float
    spoke: dict[Device, float] = field(default_factory=dict)
    verdicts: dict[Device, Status] = field(default_factory=dict)
    outages: dict[Device, tuple[Outage, float]] = field(default_factory=dict)
    refused: dict[Device, None] = field(default_factory=dict)
    overflowed: bool = False
    has_news: bool = False  # other than a vote
    reports: dict[Shape, list[float]] = field(default_factory=dict)

    @property
    def is_empty(self) -> bool:
        return not (self.spoke or self.verdicts or self.outages or self.refused or self.has_news)

    def involves(self, device: Device) -> bool:
        return any(device in c for c in (self.spoke, self.verdicts, self.outages, self.refused))

    def add_verdict(self, device: Device, verdict: Status) -> bool:
        """Keep the worst verdict, and say whether this one is it."""
        if verdict < self.verdicts.get(device, verdict):
            return False
        self.verdicts[device] = verdict
        return True

    def pardon(self, devices: list[Device]) -> None:
        """Strike out the accusations against devices that were forgiven before the slot closed."""
        for device in devices:
            if self.verdicts.get(device) == COMPROMISED:
                self.withdraw(device)

    def withdraw(self, device: Device) -> None:
        """Drop all that a device said in this slot."""
        if self.spoke.pop(device, None) is not None:
            self.reports = {
                s: rows for s, rows in self.reports.items() if s[0].device is not device
            }
        self.verdicts.pop(device, None)
        self.outages.pop(device, None)
        self.refused.pop(device, None)

    def awaits_verdict(self, device: Device, now: float, grace: float) -> bool:
        """Say whether a verdict that comes after the slot's end is about a reading in it."""
        spoke = self.spoke.get(device)
        return spoke is not None and (device not in self.verdicts or now - spoke <= grace)

    def reports_in_order(self) -> list[Report]:
        return sorted(self._each_report(), key=_ARRIVAL)

    def _each_report(self) -> Iterator[Report]:
        for shape, rows in self.reports.items():
            width = HEADER + len(shape)
            for start in range(0, len(rows), width):
                yield rows[start], rows[start + 1], shape, rows[start + HEADER : start + width]

    def snapshot(self) -> dict[str, Any]:
        return {
            "end": self.end,
            "spoke": {device.id: time for device, time in self.spoke.items()},
            "verdicts": {device.id: verdict for device, verdict in self.verdicts.items()},
            "outages": {d.id: [int(kind), time] for d, (kind, time) in self.outages.items()},
            "refused": [device.id for device in self.refused],
            "reports": [
                [shape[0].device.id, [c.device.channels.index(c) for c in shape], time, values]
                for _, time, shape, values in self.reports_in_order()
            ],
        }

    @classmethod
    def restored(cls, saved: dict[str, Any], devices: Mapping[str, Device]) -> "Slot":
        """Take up a snapshot, without the devices that are no longer among these."""

        def known(name: str) -> list[tuple[Device, Any]]:
            return [(devices[id_], item) for id_, item in saved[name].items() if id_ in devices]

        slot = cls(saved["end"], dict(known("spoke")))
        slot.verdicts = {device: Status(code) for device, code in known("verdicts")}
        slot.outages = {device: (Outage(kind), time) for device, (kind, time) in known("outages")}
        slot.refused = {devices[id_]: None for id_ in saved["refused"] if id_ in devices}
        for arrival, (id_, indices, time, values) in enumerate(
            saved["reports"], -len(saved["reports"])
        ):
            if id_ in devices:
                shape = tuple(devices[id_].channels[index] for index in indices)
                slot.reports.setdefault(shape, []).extend((arrival, time, *values))
        return slot
