"""Trusted values: one number for each quantity of a group, from the devices that deserve it."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from agent.engine.averaging import robust_average, weighted_vote
from agent.engine.channels import Channels
from agent.engine.columns import Floats, Rows
from agent.engine.devices import Devices
from agent.engine.groups import Group, Moment
from agent.engine.reports import Publication, ValueReport
from agent.engine.standing import OK, STANDINGS, UNDECIDED
from agent.engine.topics import Topics
from agent.settings import Settings
from agent.vocabulary import Field, Kind

# A field that a living device has not sent for this long is gone, as when one probe is unplugged.
FIELD_LIFETIME = 90_000.0

STANDING_WEIGHT = np.zeros(STANDINGS)
STANDING_WEIGHT[[OK, UNDECIDED]] = 1.0, 0.5


@dataclass(slots=True)
class _Quantity:
    field: Field
    topic: str
    cells: slice


class Fusion:
    """The trusted values of one group. A value is published when it changes."""

    def __init__(
        self, group: Group, settings: Settings, topics: Topics, devices: Devices, channels: Channels
    ) -> None:
        self.latest: dict[str, ValueReport] = {}
        self._group = group
        self._settings = settings
        self._topics = topics
        self._devices = devices
        self._channels = channels
        self._quantities: dict[str, _Quantity] = {}
        self._rows: Rows = np.empty(0, np.intp)
        self._owners: Rows = self._rows
        self._seats: Rows = self._rows
        self._shares: Floats = np.empty(0)
        self._lifetimes: Floats = np.empty(0)
        self._layout: tuple[int, Rows | None] = (-1, None)

    def update(self, moment: Moment) -> list[Publication]:
        publications = self._rearrange(moment.wall)
        usable = self._group.state == "usable"
        values, weights = self._inputs(moment.end) if usable else (np.empty(0), np.empty(0))
        for name, quantity in self._quantities.items():
            fuse = weighted_vote if quantity.field.kind is Kind.BOOLEAN else robust_average
            value, sources = fuse(values[quantity.cells], weights[quantity.cells])
            if name in self.latest and self.latest[name]["value"] == value:
                continue
            report = self.latest[name] = {
                "time": moment.wall,
                "group": self._group.name,
                "quantity": name,
                "kind": quantity.field.kind.value,
                "unit": quantity.field.unit,
                "value": value,
                "sources": sources,
            }
            publications.append(
                Publication("value", self._group.name, quantity.topic, report, moment.wall)
            )
        return publications

    def retained(self) -> list[Publication]:
        group = self._group.name
        return [
            Publication("value", group, self._topics.value(group, name), report, report["time"])
            for name, report in self.latest.items()
        ]

    def _inputs(self, now: float) -> tuple[Floats, Floats]:
        devices, channels, rows = self._devices, self._channels, self._rows
        values = channels.latest[rows]
        # Only positive weights count, which leaves out distrusted devices and NaN trust.
        merit = devices.trust[self._owners] - self._settings.model.threshold
        sound = (values == values) & (channels.heard[rows] > now - self._lifetimes)
        weights = merit * STANDING_WEIGHT.take(devices.standing[self._owners]) * self._shares
        if self._group.weights is not None:
            weights *= self._group.weights[self._seats]
        return values, weights * (sound & ~channels.flagged[rows])

    def _rearrange(self, wall: float) -> list[Publication]:
        """Sort the members' channels by quantity if they changed, and clear values that went."""
        channels, members = self._channels, self._group.members
        if self._layout[0] == channels.version and self._layout[1] is members:
            return []
        self._layout = (channels.version, members)
        name = self._group.name
        rows: list[int] = []
        self._quantities, shares, lifetimes = {}, [], []
        for quantity, found in self._channels_by_quantity().items():
            field = channels.field(found[0])
            cells = slice(len(rows), len(rows) + len(found))
            self._quantities[quantity] = _Quantity(field, self._topics.value(name, quantity), cells)
            # A device with several probes still has one vote.
            owners = channels.device[found].tolist()
            probes = Counter(owners)
            rows += found
            shares += [1 / probes[owner] for owner in owners]
            lifetimes += [1e18 if field.kind is Kind.BOOLEAN else FIELD_LIFETIME] * len(found)
        self._rows = np.array(rows, np.intp)
        self._owners = channels.device[self._rows]
        self._seats = np.searchsorted(members, self._owners)
        self._shares, self._lifetimes = np.array(shares), np.array(lifetimes)
        gone = [quantity for quantity in self.latest if quantity not in self._quantities]
        for quantity in gone:
            del self.latest[quantity]
        return [Publication("value", name, self._topics.value(name, q), None, wall) for q in gone]

    def _channels_by_quantity(self) -> dict[str, list[int]]:
        """Group the channels, oldest device first, so that a newcomer cannot set a unit."""
        members, channels = self._group.members, self._channels
        found: dict[str, list[int]] = {}
        for device in members[np.argsort(self._devices.joined[members], kind="stable")].tolist():
            for row in channels.of(device):
                field = channels.field(row)
                peers = found.get(field.quantity)
                if peers is None:
                    if len(found) < self._settings.limits.quantities:
                        found[field.quantity] = [row]
                elif field[2:] == channels.field(peers[0])[2:]:
                    peers.append(row)
        return found
