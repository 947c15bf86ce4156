"""Puts each decoded event into its slot, admitting new devices and channels within the limits."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from agent.engine.channels import Channels
from agent.engine.devices import Devices, Outage
from agent.engine.slots import Slot
from agent.engine.standing import UNHEARD
from agent.formats import (
    Alive,
    Availability,
    Event,
    GatewayStatus,
    Judgement,
    Reading,
    Refusal,
    Source,
)
from agent.monitor import Monitor
from agent.settings import MonitorMode, Settings
from agent.vocabulary import Field, Kind
from agent.wording import printable

# Samples are folded once this many wait, which bounds the memory of a burst.
BATCH = 32_768
# Message shapes remembered beyond one for each device, before all are looked up afresh.
SPARE_SHAPES = 20_000

RefusalListener = Callable[[str, Refusal], None]


class _Placement(NamedTuple):
    """Where a shape of message goes. `kept` lists the admitted fields, if some were refused."""

    device: int
    channels: tuple[int, ...]
    kept: tuple[int, ...] | None


class Intake:
    """`open` is the running slot. `closing` has ended, but still waits for late verdicts."""

    def __init__(
        self,
        settings: Settings,
        devices: Devices,
        channels: Channels,
        monitor: Monitor | None,
        first: Slot,
    ) -> None:
        self.open = first
        self.closing: Slot | None = None
        self.refusals: Counter[str] = Counter()
        self.dropped = 0
        self.on_refusal: RefusalListener | None = None
        self._limits = settings.limits
        self._grace = settings.grace
        self._takes_verdicts = settings.monitor is not MonitorMode.BUILTIN
        self._devices = devices
        self._channels = channels
        self._monitor = monitor
        self._placements: dict[Source, _Placement] = {}

    def take(self, event: Event, topic: str, now: float) -> None:
        if type(event) is not Reading:
            self._take_other(event, topic, now)
            return
        placement = self._placements.get(event.source) or self._place(event.source, topic, now)
        if placement is None:
            return
        device, channels, kept = placement
        values = event.values
        if kept is not None:
            values = [values[index] for index in kept]
            self._over_limit("too_many_fields", event.source.device, topic)
        if event.stale:
            self._remember(device, channels, values, now)
            return
        slot = self.open
        slot.spoke[device] = now
        slot.channels += channels
        slot.values += values
        slot.times += (now,) * len(channels)
        if len(slot.values) >= BATCH:
            self.drain()

    def drain(self) -> None:
        if self.open.channels:
            samples = self.open.drain(self._channels.size)
            if self._monitor is not None:
                self._monitor.observe(*samples)

    def is_pending(self, device: int) -> bool:
        closing = self.closing
        return self.open.involves(device) or (closing is not None and closing.involves(device))

    def pardon(self, devices: list[int]) -> None:
        self.drain()
        for slot in filter(None, (self.open, self.closing)):
            slot.pardon(devices)

    def forget_placements(self) -> None:
        self._placements.clear()

    def refuse(self, topic: str, refusal: Refusal) -> None:
        self.refusals[refusal.kind] += 1
        if refusal.over_limit:
            self.dropped += 1
            device = self._devices.rows.get(refusal.device or "")
            if device is None:
                self.open.overflowed = True
            else:
                self.open.refused.add(device)
        if self.on_refusal is not None:
            self.on_refusal(topic, refusal)

    def _over_limit(self, kind: str, device: str, topic: str) -> None:
        limit = "devices" if kind == "too_many_devices" else "fields or limits.channels"
        self.refuse(topic, Refusal(kind, f"no room left under limits.{limit}", device, True))

    def _remember(
        self, device: int, channels: tuple[int, ...], values: Sequence[float], now: float
    ) -> None:
        """Keep a value of unknown age for display, unless a fresh one is known."""
        if self._devices.standing[device] == UNHEARD:
            self._devices.last_seen[device] = now
        for channel, value in zip(channels, values, strict=True):
            if self._channels.heard[channel] == -math.inf:
                self._channels.latest[channel] = value

    def _admit(self, device: str, topic: str, now: float) -> int | None:
        row = self._devices.rows.get(device)
        if row is None:
            if len(self._devices) >= self._limits.devices:
                self._over_limit("too_many_devices", device, topic)
                return None
            row = self._devices.add(device, now)
        return row

    def _place(self, source: Source, topic: str, now: float) -> _Placement | None:
        device = self._admit(source.device, topic, now)
        if device is None:
            return None
        if source.gateway is not None:
            self._devices.gateways[device] = source.gateway
        found = [self._channel(device, source.device, field) for field in source.fields]
        kept = tuple(index for index, channel in enumerate(found) if channel is not None)
        channels = tuple(channel for channel in found if channel is not None)
        if len(self._placements) > len(self._devices) + SPARE_SHAPES:
            self._placements.clear()
        placement = _Placement(device, channels, None if len(kept) == len(found) else kept)
        self._placements[source] = placement
        return placement

    def _channel(self, device: int, device_id: str, field: Field) -> int | None:
        channels = self._channels
        channel = channels.find(device, field)
        if channel is not None:
            return channel
        if (
            len(channels.of(device)) >= self._limits.fields
            or len(channels) >= self._limits.channels
        ):
            return None
        events_so_far = self._devices.events_only[device] or not channels.of(device)
        self._devices.events_only[device] = events_so_far and field.kind is Kind.BOOLEAN
        channel = channels.add(device, field)
        if self._monitor is not None:
            self._monitor.add_channel(channel, device, device_id, field)
        return channel

    def _take_other(self, event: Event, topic: str, now: float) -> None:
        if isinstance(event, Judgement):
            self._take_verdict(event, topic, now)
        elif isinstance(event, Refusal):
            self.refuse(topic, event)
        elif isinstance(event, GatewayStatus):
            for row, gateway in self._devices.gateways.items():
                if gateway == event.gateway:
                    self._take_availability(row, event.online, Outage.GATEWAY, now)
        elif isinstance(event, Availability | Alive):
            device = self._devices.rows.get(event.device)
            if device is None:
                return
            if isinstance(event, Availability):
                outage = Outage.SLEEPER if event.may_sleep else Outage.DEVICE
                self._take_availability(device, event.online, outage, now)
            elif self._devices.events_only[device]:
                # A door that stays shut proves itself by heartbeats; a thermometer has to measure.
                self._devices.extend_deadline(device, now)

    def _take_verdict(self, event: Judgement, topic: str, now: float) -> None:
        device = self._admit(event.device, topic, now) if self._takes_verdicts else None
        if device is None:
            return
        slot, closing = self.open, self.closing
        late = closing is not None and device not in slot.spoke
        if closing is not None and late and closing.awaits_verdict(device, now, self._grace):
            slot = closing
        if slot.add_verdict(device, int(event.verdict)):
            if event.reason:
                self._devices.monitor_reasons[device] = printable(event.reason)
            else:
                self._devices.monitor_reasons.pop(device, None)

    def _take_availability(self, device: int, online: bool, outage: Outage, now: float) -> None:
        if not online:
            self.open.outages[device] = (outage, now)
            return
        if self.open.outages.get(device, (outage,))[0] is outage:
            self.open.outages.pop(device, None)
        if self._devices.outage[device] == outage:
            self._devices.extend_deadline(device, now)
