"""A group's values: one number for each quantity, from its members' trusted values.

A member's estimate takes its place, so that the value stays level when a member drops out. An
alarm, such as a leak or an open door, is never outvoted.
"""

from collections import Counter
from math import isnan

from agent.engine.averaging import robust_average, weighted_vote
from agent.engine.device import Device
from agent.engine.devices import Devices
from agent.engine.groups import Group, Moment
from agent.engine.reports import Publication, ValueReport
from agent.engine.standing import OK, UNDECIDED
from agent.engine.topics import Topics
from agent.monitor import ESTIMATE, NONE, Channel
from agent.quantities import BOOLEANS
from agent.settings import Settings
from agent.vocabulary import Kind

ALARM_STATES = {name: float(known.alarm) for name, known in BOOLEANS.items()}
STANDING_WEIGHT = {OK: 1.0, UNDECIDED: 0.5}

# A channel, its device, and its share of that device's one vote.
Input = tuple[Channel, Device, float]


def is_alarm(channel: Channel) -> bool:
    return channel.trusted_value == ALARM_STATES.get(channel.field.quantity)


class Fusion:
    """The values of one group. Each is published when it or its sources change."""

    def __init__(self, group: Group, settings: Settings, topics: Topics, devices: Devices) -> None:
        self.latest: dict[str, ValueReport] = {}
        self._group = group
        self._threshold = settings.model.threshold
        self._most_quantities = settings.limits.quantities
        self._topics = topics
        self._devices = devices
        self._inputs: dict[str, list[Input]] = {}
        self._layout = (-1, -1)
        self._conditions: tuple[bool, dict[Device, float] | None] | None = None

    def update(self, moment: Moment, changed: list[Device]) -> list[Publication]:
        publications = self._rearrange(moment.wall)
        usable = self._group.state == "usable"
        due = {channel.field.quantity for device in changed for channel in device.channels}
        if self._conditions != (usable, self._group.weights):
            self._conditions, due = (usable, self._group.weights), set(self._inputs)
        for quantity, inputs in self._inputs.items():
            if quantity in due:
                value, sources, estimates = self._fuse(inputs) if usable else (None, 0, 0)
                last = self.latest.get(quantity)
                if last and (last["value"], last["sources"], last["estimates"]) == (
                    value,
                    sources,
                    estimates,
                ):
                    continue
                field = inputs[0][0].field
                self.latest[quantity] = {
                    "time": moment.wall,
                    "group": self._group.name,
                    "quantity": quantity,
                    "kind": field.kind.value,
                    "unit": field.unit,
                    "value": value,
                    "sources": sources,
                    "estimates": estimates,
                }
                publications.append(self._publication(quantity, self.latest[quantity], moment.wall))
        return publications

    def retained(self) -> list[Publication]:
        return [self._publication(q, report, report["time"]) for q, report in self.latest.items()]

    def _publication(self, quantity: str, report: ValueReport | None, wall: float) -> Publication:
        name = self._group.name
        return Publication("value", name, self._topics.value(name, quantity), report, wall)

    def _fuse(self, inputs: list[Input]) -> tuple[float | bool | None, int, int]:
        """Return the value, how many members' values went into it, and how many were estimates."""
        weighed = [
            (c, weight) for c, d, share in inputs if (weight := share * self._weight(c, d)) > 0
        ]
        pairs = [(channel.trusted_value, weight) for channel, weight in weighed]
        if inputs[0][0].field.kind is Kind.BOOLEAN:
            if alarms := [channel for channel, _, _ in inputs if is_alarm(channel)]:
                return bool(alarms[0].trusted_value), len({*alarms, *(c for c, _ in weighed)}), 0
            return weighted_vote(pairs), len(pairs), 0
        value, went_in = robust_average(pairs)
        sources = [c.source for (c, _), did in zip(weighed, went_in, strict=True) if did]
        return value, len(sources), sources.count(ESTIMATE)

    def _weight(self, channel: Channel, device: Device) -> float:
        if channel.source == NONE or not channel.source or isnan(device.trust):
            return 0.0
        if channel.source == ESTIMATE:
            # A held reading is not its peers' word, so it counts only while its device stands well.
            is_earned = channel.forecast is not None and channel.forecast.witnesses > 0
            merit = (1 - self._threshold) * (is_earned or device.standing in STANDING_WEIGHT)
        elif device.by_external or channel.field.kind is Kind.BOOLEAN:
            merit = (device.trust - self._threshold) * STANDING_WEIGHT.get(device.standing, 0.0)
        else:
            merit = channel.trust - self._threshold
        weights = self._group.weights
        return merit if weights is None else merit * weights[device]

    def _rearrange(self, wall: float) -> list[Publication]:
        """Sort the members' channels by quantity if they changed, and clear values that went."""
        layout = (self._devices.layout, self._group.layout)
        if self._layout == layout:
            return []
        self._layout, self._conditions, self._inputs = layout, None, {}
        for quantity, found in self._channels_by_quantity().items():
            # A device with several probes still has one vote.
            probes = Counter(device for _, device in found)
            self._inputs[quantity] = [(c, device, 1 / probes[device]) for c, device in found]
        gone = [quantity for quantity in self.latest if quantity not in self._inputs]
        for quantity in gone:
            del self.latest[quantity]
        return [self._publication(quantity, None, wall) for quantity in gone]

    def _channels_by_quantity(self) -> dict[str, list[tuple[Channel, Device]]]:
        """Group the channels, oldest device first, so that a newcomer cannot set a unit."""
        found: dict[str, list[tuple[Channel, Device]]] = {}
        for device in sorted(self._group.members, key=lambda device: device.joined):
            for channel in device.channels:
                alike = found.get(channel.field.quantity)
                if channel.withdrawn:
                    continue
                if alike is None:
                    if len(found) < self._most_quantities:
                        found[channel.field.quantity] = [(channel, device)]
                elif channel.field[2:] == alike[0][0].field[2:]:
                    alike.append((channel, device))
        return found
