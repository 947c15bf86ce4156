"""Frozen: a channel that keeps reporting one value, when it should have moved, fails.

Each repeat adds its surprise, −ln of the chance that this sensor repeats itself. That chance is
learned apart for repeats that come early, because a sensor that reports on change sends none. A
run fails when its surprise is far beyond the sensor's past, or sooner if its peers say that it
should have travelled. Silence is not stillness, and nor is darkness or standby. At a rail, such
as 100 % humidity, it takes most of a day. The fault ends when the value moves.

Reference: IOOS QARTOD, the flat line test.
"""

from dataclasses import dataclass
from math import inf, log, nan

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, PASS, SLIGHT, ChannelCheck
from agent.monitor.envelope import Envelope
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.stored import stored, stored_part
from agent.vocabulary import Field
from agent.wording import duration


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
class Frozen(ChannelCheck):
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

    # The present run. `lowest` and `highest` are what its witness read meanwhile, in tolerances.
    seconds: float = stored("seconds", 0.0)
    surprise: float = stored("surprise", 0.0)
    lowest: float = stored("lowest", inf)
    highest: float = stored("highest", -inf)

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return prior.least_still < inf

    def envelopes(self) -> tuple[Envelope, ...]:
        return self.surprises, self.travels

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        if abs(value) < channel.prior.off_below:
            self._end_run(channel)
            return
        is_early = gap < p.EARLY * (self.heartbeat or channel.mean_gap)
        is_timed, self.last_gap = abs(gap - self.last_gap) < p.STEADY_SHARE * gap, gap
        kind = self.early if is_early else self.on_time
        if value != channel.value:
            self.changes += 1
            if self.seconds:
                self._end_run(channel)
            self.lowest, self.highest = inf, -inf
            kind.learn(changes=1)
        elif gap >= min(p.ECHO_SECONDS, channel.usual_gap / 2):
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
            self.surprises.note(self.surprise)
            self.travels.note(self.highest - self.lowest)
            self.early.learn(changes=0)
            self.on_time.learn(changes=0)
        self.flag, self.seconds, self.surprise = PASS, 0.0, 0.0

    def review(self, channel: Channel) -> None:
        witness = self._witness(channel)
        if witness < self.lowest:
            self.lowest = witness
        if witness > self.highest:
            self.highest = witness

    def _witness(self, channel: Channel) -> float:
        """Return what the peers expect; or at a rail, the device's thermometer."""
        if channel.forecast is not None and channel.forecast.witnesses:
            return channel.forecast.expected / channel.prior.tolerance
        if channel.is_at_rail and channel.field.quantity == "humidity":
            for thermometer in channel.siblings("temperature"):
                return thermometer.value / thermometer.prior.tolerance
        return nan

    def _judge(self, channel: Channel) -> None:
        if self.flag is not FAIL and self.seconds >= channel.prior.least_still:
            is_slight = self.evidence(channel) >= p.SLIGHT_EVIDENCE
            self.flag = FAIL if self._is_stuck(channel) else SLIGHT if is_slight else PASS

    def _is_stuck(self, channel: Channel) -> bool:
        travel = self._travel(channel)
        if channel.is_at_rail:
            has_lasted = self.seconds >= channel.limit_factor * p.RAIL_SECONDS
            return has_lasted and travel >= p.RAIL_TRAVEL and self.changes >= p.LEAST_CHANGES
        forecast, near = channel.forecast, p.TRAVEL_FLOOR * channel.prior.tolerance
        if forecast and forecast.witnesses and abs(channel.value - forecast.expected) < near:
            return False
        if self.seconds < p.HARMLESS_SECONDS:
            if 0 <= travel < self._harmless_travel(channel):
                return False
        elif travel >= channel.limit(p.FAR_TRAVEL, p.FAR_TRAVEL_FACTOR * self.travels.level):
            return self.early.run + self.on_time.run >= p.LEAST_REPEATS
        elif 0 <= travel < p.LEAST_TRAVEL:
            return False
        surprise = self._relative_surprise(channel)
        if travel >= 0:
            travelled = max(travel / channel.limit(p.TRAVEL_FLOOR, self.travels.level), 1.0)
        else:
            # With no peer to say how far it should have moved, time has to.
            travelled = max(self.seconds / p.HARMLESS_SECONDS, 1.0)
        return surprise >= p.LEAST_SURPRISE and surprise * travelled >= p.STILLNESS_LIMIT

    def _travel(self, channel: Channel) -> float:
        """Return how far it should have moved beyond half its last digit; -inf with no witness."""
        if self.highest < self.lowest:
            return -inf
        return max(self.highest - self.lowest - channel.resolution / channel.prior.tolerance / 2, 0)

    def _harmless_travel(self, channel: Channel) -> float:
        """Return how far its peers may say that it has moved, without a reason to hurry."""
        spread = 0.0 if channel.forecast is None else channel.forecast.spread
        return max(p.HARMLESS_TRAVEL, p.HARMLESS_SPREADS * spread / channel.prior.tolerance)

    def _relative_surprise(self, channel: Channel) -> float:
        is_steady_load = channel.prior.switches and self.on_time.chance > p.LIVELY
        if self.changes < p.LEAST_CHANGES or is_steady_load or channel.is_at_rail:
            return 0.0
        return self.surprise / channel.limit(p.SURPRISE_FLOOR, self.surprises.level)

    def explain(self, channel: Channel) -> str:
        held = f"has been stuck at {channel.amount(channel.value)} for {duration(self.seconds)}"
        return held + (channel.expectation() or ", far longer than it used to rest")

    def accept(self, channel: Channel) -> None:
        self.surprises.admit(self.surprise)
        self.travels.admit(self.highest - self.lowest)
        self._end_run(channel)
        self.lowest, self.highest = inf, -inf

    def evidence(self, channel: Channel) -> float:
        if self.seconds > p.CROWD_STILL_SECONDS:
            return 0.0
        travel = min(max(self._travel(channel), p.LEAST_TRAVEL), p.TRAVEL_FLOOR)
        weight = travel / p.TRAVEL_FLOOR * min(self.seconds / p.CROWD_STILL_ONSET, 1.0)
        return weight * self._relative_surprise(channel) / p.CROWD_STILLNESS
