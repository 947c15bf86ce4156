"""Runs the monitor: samples in; flags, forecasts and a verdict for each device out.

Every sample is tested at its own time, and the model steps on a fixed grid of ticks, so the
length of a slot changes only when a result is told.
"""

from collections.abc import Callable, Iterable
from math import floor, inf, nan
from typing import Any

from agent.monitor import crowd
from agent.monitor import parameters as p
from agent.monitor.channel import Channel, Owner
from agent.monitor.check import FAIL, SUSPECT
from agent.monitor.checks import CHECKS
from agent.monitor.checks.confirmed import Confirmed
from agent.monitor.model.forecast import Forecast
from agent.monitor.model.peers import PeerGroup, name_of
from agent.monitor.model.room import Room
from agent.monitor.options import Checks
from agent.monitor.priors import Prior, prior_of
from agent.vocabulary import Field
from agent.wording import HomeWording


class QualityControl:
    """Times are monotonic seconds. Without `judges`, it only screens samples and predicts."""

    def __init__(self, checks: Checks, judges: bool = True) -> None:
        self.judges = judges
        self.wording = HomeWording()
        self._changed: dict[Channel, None] = {}
        self._adopted: list[Channel] = []
        self._next_tick = inf
        self._settings = checks
        self._groups: list[PeerGroup] = []
        self._stirred: dict[PeerGroup, None] = {}

    def new_channel(self, device: Owner, field: Field) -> Channel:
        channel = Channel(device, field, Prior(), wording=self.wording)
        self.reconfigure(channel)
        return channel

    def reconfigure(self, channel: Channel) -> None:
        """Apply the settings for its device's id. Checks that stay on keep what they know."""
        field = channel.field
        rules = self._settings.rules_for(channel.device.id, field.name, field.quantity)
        prior = channel.prior = prior_of(field, rules)
        running = {type(check): check for check in channel.checks}
        channel.limit_factor = p.LIMIT_FACTOR[rules.sensitivity]
        channel.use_checks(
            running.get(kind) or kind()
            for kind in CHECKS
            if kind.setting not in rules.off
            and (self.judges or kind.screens or kind is Confirmed)
            and kind.suits(field, prior)
        )
        if not prior.tolerance:
            self.drop(channel)
        channel.forecast = (channel.forecast or Forecast()) if prior.tolerance else None
        channel.refresh_flag()

    def move(self, channel: Channel, device: Owner, field: Field) -> None:
        """Give a channel, with all that it has learned, to another device or name."""
        channel.device, channel.field = device, field
        self.reconfigure(channel)

    def drop(self, channel: Channel) -> None:
        self._changed.pop(channel, None)
        if isinstance(group := channel.group, PeerGroup):
            group.remove(channel)
            if not group.members:
                self._groups.remove(group)
                self._stirred.pop(group, None)

    def start_model_afresh(self, channel: Channel) -> None:
        self.drop(channel)
        channel.forecast = channel.forecast and Forecast()

    def place(self, channel: Channel, room: Room | None) -> None:
        """Say which room a channel is in. What it learned of another room's heater is void."""
        before, channel.room = channel.room, room
        is_moved = before is not None and (room is None or before.heaters != room.heaters)
        if is_moved and isinstance(channel.group, PeerGroup):
            channel.group.forget_heater(channel)

    def is_borne_out(self, room: Room) -> bool:
        """Say whether the data show that the devices in a room belong together."""
        return any(group.is_borne_out(room) for group in self._groups)

    def observe(self, channels: Iterable[Channel], values: Iterable[float], time: float) -> bool:
        """Take one report, and say whether it only repeats the last. NaN is a missing number."""
        if time >= self._next_tick:
            self.advance(time)
        repeats = True
        for channel, value in zip(channels, values, strict=True):
            repeats = repeats and value == channel.raw and time - channel.heard > p.ECHO_SECONDS
            was_withdrawn = channel.withdrawn
            channel.observe(value, time)
            if channel.withdrawn != was_withdrawn:
                self._changed[channel] = None
            if channel.group is None:
                if channel.forecast is not None:
                    self._join_if_ready(channel, time)
            elif channel.flag and isinstance(channel.group, PeerGroup):
                self._stirred[channel.group] = None
            if channel.fault_seconds and channel.fault_seconds >= self._settings.adopt_after:
                self._adopt_if_plausible(channel)
        return repeats

    def take_changed(self) -> list[Channel]:
        """Return the channels that other devices' samples have flagged or cleared, or whose guessed
        quantity was withdrawn or restored."""
        changed, self._changed = list(self._changed), {}
        return changed

    def take_adopted(self) -> list[Channel]:
        """Return the channels whose fault has been taken as their new level."""
        adopted, self._adopted = self._adopted, []
        return adopted

    def advance(self, now: float) -> None:
        """Run the ticks up to `now`, and compare the devices that have news."""
        while now >= self._next_tick:
            tick = self._next_tick
            if self._stirred:
                self._compare(tick)
            for group in self._groups:
                if group.tick(tick):
                    self._stirred[group] = None
            # Once all have been silent for a while, further ticks would find the same.
            awake = now < tick + p.TICK or any(any(group.live(tick)) for group in self._groups)
            self._next_tick = _tick_after(tick if awake else now)
        if self._stirred:
            self._compare(now)

    def _compare(self, now: float) -> None:
        stirred, self._stirred = self._stirred, {}
        touched = [c for group in stirred for c in crowd.excuse_shared(group, now)]
        modelled = [channel for group in self._groups for channel in group.members]
        flagged = [c for c in modelled if c.flag and now - c.measured <= c.outage]
        if len(flagged) >= p.CROWD_DEVICES:
            devices = {c.device.id for c in modelled if c.is_climate and not c.device.is_absent}
            touched += crowd.convict_crowds(flagged, len(devices))
        for channel in touched:
            channel.refresh_flag()
            self._changed[channel] = None

    def _join_if_ready(self, channel: Channel, now: float) -> None:
        if not channel.is_warm or channel.is_suspect or channel.is_unproven:
            return
        kind = channel.field.measurand
        open_groups = (g for g in self._groups if len(g.members) < p.MAX_PEERS)
        group = next((g for g in open_groups if g.members[0].field.measurand == kind), None)
        if group is None:
            group = PeerGroup(channel.prior.tolerance)
            self._groups.append(group)
        group.add(channel)
        self._next_tick = min(self._next_tick, _tick_after(now))

    def _adopt_if_plausible(self, channel: Channel) -> None:
        objecting = [check for check in channel.checks if check.flag >= SUSPECT]
        is_plausible = channel.flag is FAIL and not channel.is_at_rail
        if not objecting:
            is_plausible = channel.is_unusual
        if is_plausible and all(check.is_adoptable(channel) for check in objecting):
            channel.accept()
            self._adopted.append(channel)

    def interrupt(self, channels: Iterable[Channel], seconds: float) -> None:
        """Note that the agent was down for so long (inf if unknown) while its time stood still."""
        seconds = min(seconds, p.LONGEST_BREAK)
        for channel in channels:
            channel.heard -= seconds
            channel.measured -= seconds
            channel.invalid_from -= seconds
            if seconds > p.HOLD_SECONDS:
                channel.good = nan
        for group in self._groups if seconds > p.HOLD_SECONDS else ():
            group.interrupt()

    def snapshot(
        self, name: Callable[[Channel], Any] = name_of, streamed: bool = False
    ) -> dict[str, Any]:
        """`streamed` changes nothing, and is taken because release 1.0 offered it."""
        groups = [group.snapshot(name) for group in self._groups]
        return {"next_tick": self._next_tick, "groups": groups}

    def restore(self, saved: dict[str, Any], find: Callable[[Any], Channel | None]) -> None:
        groups = [PeerGroup.restored(group, find) for group in saved["groups"]]
        self._groups = [group for group in groups if group.members]
        self._next_tick = saved["next_tick"]

    def inherit(
        self,
        saved: dict[str, Any],
        find: Callable[[Any], Channel | None],
        now: float,
        is_current: bool = False,
    ) -> None:
        """Add the groups of another monitor's snapshot. Unless it is current, levels may differ."""
        for group in (PeerGroup.restored(group, find) for group in saved["groups"]):
            if group.members:
                if not is_current:
                    group.unsettle()
                self._groups.append(group)
                self._next_tick = min(self._next_tick, _tick_after(now))


def _tick_after(time: float) -> float:
    return (floor(time / p.TICK) + 1) * p.TICK
