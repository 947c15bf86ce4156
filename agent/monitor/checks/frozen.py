"""Frozen: a channel that keeps reporting one value, when it should have moved, fails.

Each repeat adds its surprise, −ln of the chance that this sensor repeats itself. That chance is
learned apart for repeats that come early, because a sensor that reports on change sends none. A
run fails when its surprise is far beyond the sensor's past, or sooner if its peers or its heater
say that it should have travelled. One long run is learned only in part, so a hang is no habit.

Silence is not stillness, and nor is darkness, standby or a steady load. At a rail that air can
reach, such as 100 % humidity, it takes most of a day. A quantity that may rest at any level fails
only at full scale. The fault ends when the value moves.

Reference: IOOS QARTOD, the flat line test.
"""

import re
from dataclasses import dataclass
from math import inf, log, nan

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, PASS, SLIGHT, ChannelCheck
from agent.monitor.envelope import Envelope
from agent.monitor.model.forecast import HEATER
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.stored import stored, stored_part
from agent.vocabulary import Field, Kind
from agent.wording import duration

# The top of a display or of a converter, such as 999.9, 1999 or 4095.
_NINES = re.compile(r"[1-9]99+")
_ALL_BITS = {2.0**bits - 1 for bits in range(10, 33)}


@dataclass(slots=True)
class Repeats:
    """The chance that a report repeats the one before, learned from runs that ended well."""

    reports: float = stored("reports", 0.0)
    repeats: float = stored("repeats", 0.0)
    run: int = stored("run", 0)

    @property
    def chance(self) -> float:
        return (self.repeats + 1) / (self.reports + 2)

    def learn(self, changes: int) -> None:
        kept = p.REPEAT_MEMORY / (p.REPEAT_MEMORY + self.run + changes)
        self.reports = kept * (self.reports + self.run + changes)
        self.repeats = kept * (self.repeats + self.run)
        self.run = 0


@dataclass(slots=True)
class Frozen(ChannelCheck[Channel]):
    name = "frozen"
    setting = Check.FROZEN
    retroactive = True
    reviews = True

    surprises: Envelope = stored_part("surprises", Envelope)
    travels: Envelope = stored_part("travels", Envelope)
    early: Repeats = stored_part("early", Repeats)
    on_time: Repeats = stored_part("on_time", Repeats)
    heartbeat: float = stored("heartbeat", 0.0)  # the usual wait before a repeat
    last_gap: float = stored("last_gap", 0.0)
    changes: int = stored("changes", 0)

    has_been_off: bool = stored("has_been_off", False)  # as an appliance is, and a house is not
    record: float = stored("record", -inf)  # its highest value before the present one

    # The present run. `lowest` and `highest` are what its witness read meanwhile, in tolerances.
    seconds: float = stored("seconds", 0.0)
    was_switched: bool = stored("was_switched", False)  # it began with a leap, as a load's does
    surprise: float = stored("surprise", 0.0)
    lowest: float = stored("lowest", inf)
    highest: float = stored("highest", -inf)

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return field.kind is Kind.LEVEL and not prior.is_safety

    def envelopes(self) -> tuple[Envelope, ...]:
        return self.surprises, self.travels

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        if abs(value) < channel.prior.off_below:
            self.has_been_off = True
            self._end_run(channel)
            return
        is_early = gap < p.EARLY * (self.heartbeat or channel.mean_gap)
        kind = self.early if is_early else self.on_time
        last_gap, self.last_gap = self.last_gap, gap
        if value != channel.value:
            self.changes += 1
            self.was_switched = not abs(value - channel.value) < abs(value) / 2
            if self.flag is not FAIL and channel.value > self.record:
                self.record = channel.value
            if self.seconds:
                self._end_run(channel)
            self.lowest, self.highest = inf, -inf
            kind.learn(changes=1)
        elif gap >= min(p.ECHO_SECONDS, channel.usual_gap / 2):
            is_timed = abs(gap - last_gap) < p.STEADY_SHARE * gap
            gap = min(gap, channel.usual_gap or gap)
            # Early repeats at one interval are no surprise: it was set to report by the clock.
            if is_timed or not is_early:
                gain = p.HEARTBEAT_GAIN if self.heartbeat else 1.0
                self.heartbeat += gain * (gap - self.heartbeat)
            kind.run += 1
            self.seconds += gap
            self.surprise -= 0.0 if is_timed and is_early else log(kind.chance)
            self._judge(channel)

    def _end_run(self, channel: Channel) -> None:
        if self.flag is FAIL or channel.is_at_rail:
            self.early.run = self.on_time.run = 0
        else:
            usual = p.LEAST_SURPRISE * max(self.surprises.level, p.SURPRISE_FLOOR)
            share = min(usual / self.surprise, 1.0) if self.surprise and channel.is_warm else 1.0
            self.surprises.note(share * self.surprise)
            self.travels.note(share * (self.highest - self.lowest))
            for kind in (self.early, self.on_time):
                kind.run = round(share * kind.run)
                kind.learn(changes=0)
        self.flag, self.seconds, self.surprise = PASS, 0.0, 0.0

    def review(self, channel: Channel) -> None:
        witness = self._witness(channel)
        if witness < self.lowest:
            self.lowest = witness
        if witness > self.highest:
            self.highest = witness

    def _witness(self, channel: Channel) -> float:
        """Return what the peers expect; or at a rail, the device's thermometer."""
        if (forecast := channel.forecast) is not None and forecast.witnesses:
            # A heater that has stopped warming the room says nothing of how far it should move.
            is_void = forecast.basis == HEATER and channel.is_unusual and not self.seconds
            return nan if is_void else forecast.expected / channel.prior.tolerance
        if channel.is_at_rail and channel.field.quantity == "humidity":
            for thermometer in channel.siblings("temperature"):
                return thermometer.value / thermometer.prior.tolerance
        return nan

    def _judge(self, channel: Channel) -> None:
        if self.flag is not FAIL and self.seconds >= self._least_still(channel):
            is_slight = self.evidence(channel) >= p.SLIGHT_EVIDENCE
            self.flag = FAIL if self._is_stuck(channel) else SLIGHT if is_slight else PASS

    def _least_still(self, channel: Channel) -> float:
        least = channel.prior.least_still
        if channel.forecast is not None and channel.forecast.basis == HEATER:
            return least / 2
        return p.HARMLESS_SECONDS / 2 if least == inf and self._is_at_full_scale(channel) else least

    def _is_at_full_scale(self, channel: Channel) -> bool:
        """A tank or a dimmer rightly rests at its top, so an unknown quantity needs more."""
        value, prior = channel.value, channel.prior
        if value < self.record:
            return False
        digits = f"{value:.10g}".replace(".", "")
        if value in _ALL_BITS or (value > 100 and _NINES.fullmatch(digits)):
            return True
        return prior.recognised and prior.least_still == inf and self._is_lively(channel)

    def _is_lively(self, channel: Channel) -> bool:
        """Say whether its last digit is too fine for it ever to rest."""
        is_fine = channel.mean_step > p.ON_CHANGE_STEPS * channel.resolution
        return is_fine and self.on_time.chance < p.LIVELY

    def _is_stuck(self, channel: Channel) -> bool:
        travel, prior = self._travel(channel), channel.prior
        if channel.is_at_rail:
            # No room stays so crowded for a day; but fog may last, so that needs a witness.
            is_crowded = prior.follows_people and channel.value > prior.rails[1]
            has_lasted = self.seconds >= channel.limit_factor * p.RAIL_SECONDS
            is_belied = is_crowded or travel >= p.RAIL_TRAVEL
            return has_lasted and is_belied and self.changes >= p.LEAST_CHANGES
        if self.seconds < p.HARMLESS_SECONDS / (2 if self._has_device_hung(channel) else 1):
            is_blind = travel < 0 and not self._is_lively(channel)
            if is_blind or 0 <= travel < self._harmless_travel(channel):
                return False
        elif travel >= channel.limit(1.0, p.FAR_TRAVEL_FACTOR * self.travels.level):
            return self.early.run + self.on_time.run >= p.CACHED_REPORTS
        if self._is_lively(channel):
            travelled = self.seconds / p.HARMLESS_SECONDS
        elif abs(channel.value - channel.witnessed) < p.TRAVEL_FLOOR * prior.tolerance:
            return False
        elif 0 <= travel < p.TRAVEL_FLOOR / 2:
            return False  # its peers rest too
        else:
            # With no peer to say how far it should have moved, time has to.
            travelled = self.seconds / p.HARMLESS_SECONDS if travel < 0 else 0.0
        travelled = max(travelled, travel / channel.limit(p.TRAVEL_FLOOR, self.travels.level), 1.0)
        surprise = self._relative_surprise(channel)
        return surprise >= p.LEAST_SURPRISE and surprise * travelled >= p.STILLNESS_LIMIT

    def _has_device_hung(self, channel: Channel) -> bool:
        """Say whether another field stopped with it. Two seldom rest together by chance."""
        others = [c for c in channel.device.channels if c.is_climate and c is not channel]
        return bool(others) and all(
            channel.heard - other.changed >= self.seconds and other.flag for other in others
        )

    def _travel(self, channel: Channel) -> float:
        """Return how far it should have moved beyond half its last digit; -inf with no witness."""
        if self.highest < self.lowest:
            return -inf
        return max(self.highest - self.lowest - channel.resolution / channel.prior.tolerance / 2, 0)

    def _harmless_travel(self, channel: Channel) -> float:
        """Return how far its peers may say that it has moved, without a reason to hurry."""
        forecast = channel.forecast
        spread = 0.0 if forecast is None or forecast.basis == HEATER else forecast.spread
        return max(p.HARMLESS_TRAVEL, p.OUTLIER_SPREADS * spread / channel.prior.tolerance)

    def _relative_surprise(self, channel: Channel) -> float:
        if self.changes < p.LEAST_CHANGES or self._is_steady_load(channel) or channel.is_at_rail:
            return 0.0
        return self.surprise / channel.limit(p.SURPRISE_FLOOR, self.surprises.level)

    def _is_steady_load(self, channel: Channel) -> bool:
        """A heater draws the same for hours. Its total says so, or else the way that it began."""
        if not channel.prior.switches:
            return False
        if not self._is_lively(channel):
            return True
        if channel.field.quantity == "voltage":
            return False
        if totals := channel.siblings("energy"):
            counts = any(channel.heard - total.changed < p.LATE_SECONDS for total in totals)
            return counts and (self.was_switched or self.has_been_off)
        return self.was_switched and not _NINES.fullmatch(f"{channel.value:.0f}")

    def explain(self, channel: Channel) -> str:
        held = f"has been stuck at {channel.amount(channel.value)} for {duration(self.seconds)}"
        return held + (channel.expectation() or ", far longer than it used to rest")

    def accept(self, channel: Channel) -> None:
        self.surprises.admit(self.surprise)
        self.travels.admit(self.highest - self.lowest)
        self._end_run(channel)
        self.lowest, self.highest = inf, -inf

    def evidence(self, channel: Channel) -> float:
        if self.seconds > p.HARMLESS_SECONDS:
            return 0.0
        travel = min(max(self._travel(channel), p.TRAVEL_FLOOR / 2), p.TRAVEL_FLOOR)
        weight = travel / p.TRAVEL_FLOOR * min(self.seconds / (p.HARMLESS_SECONDS / 2), 1.0)
        return weight * self._relative_surprise(channel) / p.CROWD_STILLNESS
