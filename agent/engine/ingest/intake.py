"""Puts each decoded event into its slot, admitting new devices and channels within the limits.

This is the hot path. A known shape of message costs one look-up and a few appends, and all
judging waits until the slot closes.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from agent.engine.devices.device import Device, Outage
from agent.engine.devices.status import STATUSES, UNHEARD
from agent.engine.hub import Hub
from agent.engine.ingest.current import is_news, was_cut_off
from agent.engine.ingest.matching import Inheritance
from agent.engine.slots import FLOOD_REPORTS, HEADER, Shape, Slot, thin
from agent.formats import (
    Availability,
    Battery,
    Current,
    DeviceNews,
    Event,
    GatewayStatus,
    HomeNews,
    Invalidated,
    Judgement,
    Reading,
    Refusal,
    Removed,
    Renamed,
    Source,
    Switched,
    Unchanged,
)
from agent.monitor import Channel
from agent.monitor.interface import updates
from agent.settings import MonitorMode, Settings
from agent.vocabulary import Certainty, Field
from agent.wording import printable

# Message shapes remembered beyond one for each device, before all are looked up afresh.
SPARE_SHAPES = 20_000
# Reports are a flood within this many seconds, or this share of a long slot.
FLOOD_SECONDS = 10.0
FLOOD_SHARE_OF_SLOT = 1 / 60

RefusalListener = Callable[[str, Refusal], None]


class _Placement(NamedTuple):
    """Where a shape of message goes. `kept` lists the admitted fields, if some were refused."""

    device: Device
    shape: Shape
    kept: tuple[int, ...] | None
    flood_cells: int


class Intake:
    """`open` is the running slot. `closing` has ended, but still waits for late verdicts.

    `renames` gathers what gateways have announced, for the engine to carry out.
    """

    def __init__(self, settings: Settings, hub: Hub, first: Slot) -> None:
        self.open = first
        self.closing: Slot | None = None
        self.refusals: Counter[str] = Counter()
        self.dropped = 0
        self.on_refusal: RefusalListener | None = None
        self.renames: list[Renamed | Removed] = []
        self._limits = settings.limits
        self._grace = settings.grace
        self._flood_seconds = max(FLOOD_SECONDS, FLOOD_SHARE_OF_SLOT * settings.slot)
        self._takes_verdicts = settings.monitor is not MonitorMode.BUILTIN
        self._hub = hub
        self._devices = hub.devices
        self._inheritance = Inheritance(hub, self.is_pending)
        self._placements: dict[Source, _Placement] = {}
        self._arrivals = 0

    def take(self, event: Event, topic: str, now: float) -> None:
        if type(event) is not Reading:
            self._take_other(event, topic, now)
            return
        placement = self._placements.get(event.source) or self._place(event.source, topic, now)
        if placement is None:
            return
        device, shape, kept, flood_cells = placement
        values = event.values
        if kept is not None:
            values = [values[index] for index in kept]
            self._over_limit("too_many_fields", device.id, topic)
        if event.stale:
            self._remember(device, shape, values, now)
            return
        slot = self.open
        slot.spoke[device] = now
        rows = slot.reports.get(shape)
        if rows is None:
            if not shape:
                return
            rows = slot.reports[shape] = []
        self._arrivals += 1
        rows += (self._arrivals, now, *values)
        if len(rows) >= flood_cells and now - rows[1 - flood_cells] < self._flood_seconds:
            thin(rows, HEADER + len(shape))

    def slots(self) -> list[Slot]:
        return [self.open] if self.closing is None else [self.closing, self.open]

    def is_pending(self, device: Device) -> bool:
        return any(slot.involves(device) for slot in self.slots())

    def pardon(self, devices: list[Device]) -> None:
        for slot in self.slots():
            slot.pardon(devices)

    def withdraw(self, device: Device) -> None:
        """Drop all that waits of a device that is about to be removed."""
        for slot in self.slots():
            slot.withdraw(device)
        self.forget_placements()

    def forget_placements(self) -> None:
        self._placements.clear()

    def refuse(self, topic: str, refusal: Refusal) -> None:
        if refusal.device in self._devices.ignored:
            return
        self.refusals[refusal.kind] += 1
        if refusal.over_limit:
            self.dropped += 1
            device = self._devices.by_id.get(refusal.device or "")
            if device is None:
                self.open.overflowed = True
            else:
                self.open.refused[device] = None
        if self.on_refusal is not None:
            self.on_refusal(topic, refusal)

    def _over_limit(self, kind: str, device: str, topic: str) -> None:
        limit = "devices" if kind == "too_many_devices" else "fields or limits.channels"
        self.refuse(topic, Refusal(kind, f"no room left under limits.{limit}", device, True))

    def _remember(self, device: Device, shape: Shape, values: Sequence[float], now: float) -> None:
        """Keep a value of unknown age for display, unless a fresh one is known."""
        if device.status == UNHEARD:
            device.last_seen = now
        for channel, value in zip(shape, values, strict=True):
            updates.recall(channel, value)

    def _admit(self, device_id: str, topic: str, now: float) -> Device | None:
        device = self._devices.by_id.get(device_id)
        if device is None and device_id not in self._devices.ignored:
            if len(self._devices) >= self._limits.devices:
                self._over_limit("too_many_devices", device_id, topic)
                return None
            device = self._devices.add(device_id, now)
        return device

    def _place(self, source: Source, topic: str, now: float) -> _Placement | None:
        device = self._admit(source.device, topic, now)
        if device is None:
            return None
        device.gateway = source.gateway or device.gateway
        self._inheritance.claim(device, source.fields)
        certainties = source.certainties or (Certainty.KNOWN,) * len(source.fields)
        found = [
            self._channel(device, *pair) for pair in zip(source.fields, certainties, strict=True)
        ]
        kept = tuple(index for index, channel in enumerate(found) if channel is not None)
        shape = tuple(channel for channel in found if channel is not None)
        if len(self._placements) > len(self._devices) + SPARE_SHAPES:
            self._placements.clear()
        flood_cells = FLOOD_REPORTS * (HEADER + len(shape))
        placement = _Placement(
            device, shape, None if len(kept) == len(found) else kept, flood_cells
        )
        self._placements[source] = placement
        return placement

    def _channel(self, device: Device, field: Field, certainty: Certainty) -> Channel | None:
        old = device.channel(field.name)
        is_full = self._devices.channel_count >= self._limits.channels
        if old is None and (is_full or len(device.fields) >= self._limits.fields):
            return None
        channel = self._hub.channel_for(device, field)
        if old is not None and old is not channel:
            # What waits was measured in the old unit, and other shapes may still name that.
            for slot in self.slots():
                slot.reports = {s: rows for s, rows in slot.reports.items() if old not in s}
            self._placements = {s: p for s, p in self._placements.items() if old not in p.shape}
        updates.declare(channel, certainty)
        return channel

    def _take_other(self, event: Event, topic: str, now: float) -> None:
        if isinstance(event, Judgement):
            self._take_verdict(event, topic, now)
        elif isinstance(event, Refusal):
            self.refuse(topic, event)
        elif isinstance(event, Renamed | Removed):
            self.renames.append(event)
        elif isinstance(event, Current):
            self._take_current(event.reading, topic, now)
        elif isinstance(event, GatewayStatus):
            for device in self._devices:
                if device.gateway == event.gateway:
                    self._take_availability(device, event.online, Outage.GATEWAY, now)
        elif isinstance(event, HomeNews):
            self._take_home_news(event, now)
        elif not isinstance(event, Reading) and (known := self._devices.by_id.get(event.device)):
            self._take_news_of(known, event, now)

    def _take_current(self, reading: Reading, topic: str, now: float) -> None:
        device = self._devices.by_id.get(reading.source.device)
        is_pending = any(device in slot.spoke for slot in self.slots())
        slot = self._hub.settings.slot
        if device is None or is_pending or is_news(reading, device) or was_cut_off(device, slot):
            self.take(reading, topic, now)

    def _take_home_news(self, event: HomeNews, now: float) -> None:
        self._hub.rooms.take(event, now)
        self.open.has_news |= self._hub.rooms.is_outdated
        if isinstance(event, Switched) and (device := self._devices.by_id.get(event.device)):
            for meter in filter(None, map(device.channel, event.meters)):
                updates.switch(meter, event.on, now)

    def _take_news_of(self, device: Device, event: DeviceNews, now: float) -> None:
        if isinstance(event, Availability):
            outage = Outage.SLEEPER if event.may_sleep else Outage.DEVICE
            self._take_availability(device, event.online, outage, now)
        elif isinstance(event, Battery):
            device.battery.note(event, now)
        elif isinstance(event, Unchanged):
            for channel in filter(None, map(device.channel, event.fields)):
                updates.prolong(channel, now)
            if not device.outage:
                self._devices.extend_deadline(device, now)
                device.last_seen = device.last_seen if device.is_absent else now
        elif isinstance(event, Invalidated):
            if (invalid := device.channel(event.field)) is not None:
                updates.invalidate(invalid, now)
                self._devices.changed[device] = None
                self.open.has_news = True
        elif device.events_only:
            # A door that stays shut proves itself by heartbeats; a thermometer has to measure.
            device.has_heartbeat = True
            self._devices.extend_deadline(device, now)

    def _take_verdict(self, event: Judgement, topic: str, now: float) -> None:
        device = self._admit(event.device, topic, now) if self._takes_verdicts else None
        if device is None:
            return
        slot, closing = self.open, self.closing
        may_be_late = device not in slot.spoke
        if may_be_late and closing and closing.awaits_verdict(device, now, self._grace):
            slot = closing
        if slot.add_verdict(device, STATUSES[event.verdict]):
            device.external_reason = event.reason and printable(event.reason)

    def _take_availability(self, device: Device, online: bool, outage: Outage, now: float) -> None:
        if not online:
            self.open.outages[device] = (outage, now)
            return
        if self.open.outages.get(device, (outage,))[0] is outage:
            self.open.outages.pop(device, None)
        if device.outage is outage:
            self._devices.extend_deadline(device, now)
