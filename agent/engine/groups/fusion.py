"""A group's values: one number for each quantity, from its members' trusted values.

A member's estimate takes its place, so that the value stays level when a member drops out. An
alarm, such as a leak or an open door, is never outvoted.
"""

from collections import Counter
from math import isnan

from agent.engine.devices.device import Device
from agent.engine.devices.fields import FieldRecord
from agent.engine.devices.registry import Devices
from agent.engine.devices.status import OK, UNDECIDED
from agent.engine.groups.averaging import robust_average, weighted_vote
from agent.engine.groups.group import Group
from agent.engine.moment import Moment
from agent.engine.reports import Publication, ValueReport
from agent.engine.topics import Topics
from agent.monitor import ESTIMATE, NONE
from agent.monitor.interface import HELD, assess, is_quiet
from agent.quantities import BOOLEANS
from agent.settings import Settings
from agent.trust import Risk
from agent.vocabulary import Field, Kind

ALARM_STATES = {name: float(known.alarm) for name, known in BOOLEANS.items()}
STATUS_WEIGHT = {OK: 1.0, UNDECIDED: 0.5}

# A value, how many members' values went into it, and how many of those were estimates.
Result = tuple[float | bool | None, int, int]
NO_VALUE: Result = (None, 0, 0)


def is_alarm(record: FieldRecord) -> bool:
    return record.value == ALARM_STATES.get(record.channel.field.quantity)


class Pool:
    """What the members say of one quantity, each with its weight."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self._pairs: dict[FieldRecord, tuple[float, float]] = {}
        self._estimates: set[FieldRecord] = set()
        self._alarms: dict[FieldRecord, float] = {}
        self._is_boolean = field.kind is Kind.BOOLEAN

    def take(self, record: FieldRecord, weight: float) -> bool:
        """Note a member's trusted value, and say whether the result may have changed."""
        pair = (record.value, weight) if weight > 0 else None
        is_estimate = weight > 0 and record.source == ESTIMATE
        if self._is_boolean and is_alarm(record):
            self._alarms[record] = record.value
        elif record in self._alarms:
            del self._alarms[record]
        elif pair == self._pairs.get(record) and is_estimate == (record in self._estimates):
            return False
        if pair is None:
            self._pairs.pop(record, None)
        else:
            self._pairs[record] = pair
        if is_estimate:
            self._estimates.add(record)
        else:
            self._estimates.discard(record)
        return True

    def fuse(self) -> Result:
        pairs = list(self._pairs.values())
        if self._alarms:
            return bool(max(self._alarms.values())), len({*self._alarms, *self._pairs}), 0
        if self._is_boolean:
            return weighted_vote(pairs), len(pairs), 0
        value, left_out = robust_average(pairs)
        estimates = [c for c in self._estimates if self._pairs[c] not in left_out]
        return value, len(pairs) - len(left_out), len(estimates)


class Fusion:
    """The values of one group. Each is published when it or its sources change."""

    def __init__(self, group: Group, settings: Settings, topics: Topics, devices: Devices) -> None:
        self.latest: dict[str, ValueReport] = {}
        self.over_limit: set[str] = set()  # quantities that get no value
        self._group = group
        self._is_conservative = group.risk is Risk.CONSERVATIVE
        self._threshold = settings.model.threshold
        self._max_quantities = settings.limits.quantities
        self._topics = topics
        self._devices = devices
        self._pools: dict[str, Pool] = {}
        self._results: dict[str, Result] = {}
        # Each device's channels, with their shares of its one vote.
        self._inputs: dict[Device, list[tuple[FieldRecord, float, Pool]]] = {}
        self._layout = (-1, -1)
        self._conditions: tuple[bool, dict[Device, float] | None] | None = None

    def update(self, moment: Moment, changed: list[Device]) -> list[Publication]:
        publications = self.arrange(moment.wall)
        is_usable = self._group.state == "usable"
        due: dict[str, Pool] = {}
        if (conditions := (is_usable, self._group.weights)) != self._conditions:
            self._conditions = conditions
            changed = list(self._inputs)
            due = dict(self._pools)
        for device in changed:
            for record, share, pool in self._inputs.get(device, ()):
                if pool.take(record, share * self._weight(record, device)):
                    due[pool.field.quantity] = pool
        for quantity, pool in due.items():
            result = pool.fuse() if is_usable else NO_VALUE
            if result == self._results.get(quantity):
                continue
            value, sources, estimates = self._results[quantity] = result
            report: ValueReport = {
                "time": moment.wall,
                "group": self._group.name,
                "quantity": quantity,
                "kind": str(pool.field.kind),
                "unit": pool.field.unit,
                "value": value,
                "sources": sources,
                "estimates": estimates,
            }
            self.latest[quantity] = report
            publications.append(self._publication(quantity, report, moment.wall))
        return publications

    def retained(self) -> list[Publication]:
        return [self._publication(q, report, report["time"]) for q, report in self.latest.items()]

    def _publication(self, quantity: str, report: ValueReport | None, wall: float) -> Publication:
        name = self._group.name
        return Publication("value", name, self._topics.value(name, quantity), report, wall)

    def _weight(self, record: FieldRecord, device: Device) -> float:
        if record.source == NONE or not record.source or isnan(device.trust):
            return 0.0
        if (
            self._is_conservative
            and not is_quiet(record.channel)
            and assess(record.channel).is_undecided
        ):
            return 0.0
        if record.source == ESTIMATE:
            # A held reading is not its peers' word, so it counts only while its device stands well.
            is_earned = record.basis != HELD
            stands_well = device.status in STATUS_WEIGHT and record.trust > self._threshold
            merit = (1 - self._threshold) * (is_earned or stands_well)
        elif device.by_external or record.channel.field.kind is Kind.BOOLEAN:
            merit = (device.trust - self._threshold) * STATUS_WEIGHT.get(device.status, 0.0)
        else:
            merit = record.trust - self._threshold
        weights = self._group.weights
        return merit if weights is None else merit * weights[device]

    def arrange(self, wall: float) -> list[Publication]:
        """Sort the members' channels by quantity if they changed, and clear values that went."""
        layout = (self._devices.layout, self._group.layout)
        if self._layout == layout:
            return []
        self._layout = layout
        self._conditions = None
        self._inputs = {}
        self._pools = {}
        for quantity, found in self._fields_by_quantity().items():
            # A device with several probes still has one vote.
            probes = Counter(device for _, device in found)
            pool = self._pools[quantity] = Pool(found[0][0].channel.field)
            for record, device in found:
                self._inputs.setdefault(device, []).append((record, 1 / probes[device], pool))
        gone = [quantity for quantity in self.latest if quantity not in self._pools]
        for quantity in gone:
            del self.latest[quantity], self._results[quantity]
        return [self._publication(quantity, None, wall) for quantity in gone]

    def _fields_by_quantity(self) -> dict[str, list[tuple[FieldRecord, Device]]]:
        """Group the channels, oldest device first, so that a newcomer cannot set a unit."""
        found: dict[str, list[tuple[FieldRecord, Device]]] = {}
        self.over_limit = set()
        for device in sorted(self._group.members, key=lambda device: device.joined):
            for record in device.fields:
                if record.channel.withdrawn:
                    continue
                field = record.channel.field
                if field.quantity in found:
                    eldest, _ = found[field.quantity][0]
                    if field.measurand == eldest.channel.field.measurand:
                        found[field.quantity].append((record, device))
                elif len(found) < self._max_quantities:
                    found[field.quantity] = [(record, device)]
                else:
                    self.over_limit.add(field.quantity)
        return found
