"""Jump: air has inertia, so a reading that steps out of calm and then stays put has an offset.

A shower, a window or a fire moves a reading over several reports, or lets it sink back. So each
step is watched. It was life if the reading moves on, or its peers follow. It was an offset if it
stays, and the less plausible the step, the shorter the wait. Meanwhile one that is beyond the
sensor's habit is withheld. The fault lasts until the reading returns, and until then the truth is
the reading less the step.

Reference: IOOS QARTOD, the rate of change test; and the level shift of Tsay, "Outliers, level
shifts, and variance changes in time series", Journal of Forecasting 7, 1988.
"""

from dataclasses import dataclass
from math import copysign, inf, isnan, nan, sqrt

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, PASS, SLIGHT, SUSPECT, ChannelCheck
from agent.monitor.envelope import Envelope
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.monitor.slips import slip_between
from agent.stored import stored, stored_part
from agent.vocabulary import Field
from agent.wording import duration


@dataclass(slots=True)
class Jump(ChannelCheck[Channel]):
    name = "jump"
    setting = Check.JUMP
    warms_up = True

    # The sensor's habits: steps that were life, and steps that stayed and were honest.
    rises: Envelope = stored_part("rises", Envelope)
    falls: Envelope = stored_part("falls", Envelope)
    lasting: Envelope = stored_part("lasting", Envelope)
    last_step: float = stored("last_step", 0.0)
    snapped_at: float = stored("snapped_at", -inf)  # the channel's age when one last snapped back
    snapped: float = stored("snapped", 0.0)  # and its size
    doubtful: float = stored("doubtful", 0.0)  # the last step that stayed a while, and was let go
    doubtful_at: float = stored("doubtful_at", -inf)

    # The step that is being watched, or that failed.
    size: float = stored("size", 0.0)
    before: float = stored("before", 0.0)
    expected_before: float = stored("expected_before", nan)
    widening: float = stored("widening", 1.0)  # of its limits, after a long silence
    was_unusual: bool = stored("was_unusual", False)
    seconds: float = stored("seconds", 0.0)
    reports: int = stored("reports", 0)
    strayed: float = stored("strayed", 0.0)  # the furthest since, as a share of the step
    seconds_back: float = stored("seconds_back", 0.0)

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return prior.tolerance > 0

    def envelopes(self) -> tuple[Envelope, ...]:
        return self.rises, self.falls, self.lasting

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        step = value - channel.value
        if isnan(step) or channel.switches_at(value) or (not step and gap < p.ECHO_SECONDS):
            return
        if self.flag is FAIL:
            self._await_return(channel, value, min(gap, channel.outage))
        elif self.flag and abs(step) * p.MOMENTUM < abs(self.size):
            self._watch(channel, value, min(gap, channel.outage))
        elif abs(step) > p.SLIGHT_JUMP * channel.prior.tolerance + channel.last_digit:
            self._open(channel, value, max(gap, channel.unseen))
        else:
            self.flag = PASS
        self.last_step = step

    def _open(self, channel: Channel, value: float, gap: float) -> None:
        """Begin to watch a step, unless it goes on from the last one or leads home."""
        prior, expected = channel.prior, channel.witnessed
        # Like a random walk, a reading may have strayed by the root of the time.
        self.widening = sqrt(max(gap / max(channel.usual_gap, p.TICK), 1.0))
        self.before, self.expected_before = channel.value, expected
        if gap > channel.outage and not isnan(expected):
            self.before = min(expected, self.before, key=lambda level: abs(value - level))
            self.widening = min(self.widening, prior.impossible_step / prior.tolerance)
        self.flag, self.size, self.was_unusual = PASS, value - self.before, channel.is_unusual
        self.seconds, self.reports, self.strayed, self.seconds_back = 0.0, 0, 0.0, 0.0
        if not self.size or self._leads_home(channel, value):
            return
        goes_on = self.last_step / self.size > p.MOMENTUM and gap <= channel.outage
        if goes_on or not (channel.is_warm or self._is_absurd(channel)):
            self._let_go(channel)
        elif self._is_repeat(channel):
            self.flag = SUSPECT
        elif not self._exceeds(channel, self._habit(), floor=1.0):
            self.flag = SLIGHT
        else:
            # A fire can raise a reading so fast, and a boiler can go off. Nothing else lowers one.
            drop = max(self.size, value - channel.usual)
            self.flag = FAIL if drop < -prior.impossible_step else SUSPECT

    def _leads_home(self, channel: Channel, value: float) -> bool:
        """Say whether the level that it left may have been the false one."""
        if self._is_like(-channel.adopted_shift):
            channel.undo_adoption()
            return True
        if (channel.distrusted or channel.is_unusual) and isnan(channel.expected):
            return True
        is_recent = channel.age - self.doubtful_at < p.ESTIMATE_SECONDS
        if is_recent and self._is_like(-self.doubtful) and not self._is_repeat(channel):
            if self.doubtful_at > channel.age - p.LONG_LOOK_SECONDS:
                self.snapped_at, self.snapped = channel.age, self.doubtful
            return True
        return abs(value - channel.usual) < p.RETURN_SHARE * abs(self.before - channel.usual)

    def _watch(self, channel: Channel, value: float, gap: float) -> None:
        self.seconds += gap
        self.reports += 1
        moved = (value - self.before) / self.size - 1
        shared = (channel.expected - self.expected_before) / self.size
        shared = 0.0 if isnan(shared) else shared
        rounding = max(channel.last_digit / 2, p.SLIGHT_JUMP * channel.prior.tolerance / 2)
        rounding /= abs(self.size)
        self.strayed = max(self.strayed, min(abs(moved), abs(moved - shared)) - rounding)
        # Ordinary life adds up, so later it takes a larger move to show that the step was life.
        later = p.MOMENTUM if isnan(self.expected_before) else p.RETURN_SHARE
        wander = p.WANDER if self.seconds < p.LOOK_SECONDS else later
        if self._snaps_back(value - channel.value):
            self._note_snap(channel)
        elif self.flag is SUSPECT and self._slip(channel, value):
            self.flag, self.size = FAIL, value - self.before
        elif self.flag is SUSPECT and self._is_absurd(channel) and moved < p.WANDER:
            self.flag = FAIL
        elif shared > p.RETURN_SHARE or self.strayed > wander:
            self._let_go(channel)
        elif self.seconds >= self._wait(channel):
            has_faded = max(moved, moved - shared) < -p.WANDER - rounding
            self._conclude(channel, has_faded or moved < -p.RETURN_SHARE)
        elif self.size > channel.prior.surge and self.seconds >= p.LOOK_SECONDS:
            self.flag = SLIGHT

    def _wait(self, channel: Channel) -> float:
        """Return for how long the step has to stay. Steam may hang in a bathroom for hours."""
        is_pinned = channel.is_at_rail and not self.strayed
        if self.size > channel.prior.surge:
            return p.LONG_LOOK_SECONDS * (p.RETURN_SHARE if is_pinned else 2)
        if self._is_repeat(channel):
            return 0.0
        if self.flag is SUSPECT and self.strayed <= p.WANDER / 2:
            return 0.0 if self.reports >= p.LOOK_REPORTS else p.CALM_SECONDS - p.TICK / 2
        return p.LONG_LOOK_SECONDS

    def _conclude(self, channel: Channel, has_faded: bool) -> None:
        # A sensor that moves fast and that nothing predicts, as outdoors, has a wider floor.
        spread = 0.0 if channel.forecast is None else channel.forecast.spread
        floor = min(self._habit().level, p.DRIFT_SPREADS * spread) / channel.prior.tolerance
        # In a room that has changed, habits say nothing of what is small.
        is_excused = has_faded or (self.flag is SLIGHT and self.was_unusual)
        is_large = self._exceeds(channel, self.lasting, max(floor, p.JUMP_FLOOR))
        if not is_excused and (is_large or self._is_repeat(channel)):
            self.convict(channel)
        elif self._is_recent(channel):
            self.flag = SLIGHT  # too small to fail alone, but a crowd may yet show the same
        else:
            if self.size <= channel.prior.surge:
                self.lasting.note(abs(self.size) / self.widening)
            self._let_go(channel)

    def convict(self, channel: Channel) -> None:
        if self.flag is SLIGHT and channel.forecast is not None:
            # The readings since the step were passed on and believed.
            residual = self.before - self.expected_before
            channel.good, channel.forecast.residual = nan, 0.0 if isnan(residual) else residual
        self.flag = FAIL

    def _await_return(self, channel: Channel, value: float, gap: float) -> None:
        step, tolerance = value - channel.value, channel.prior.tolerance
        error, reach = self._error(channel, value)
        is_back = -reach < error < min(p.RETURN_SHARE * abs(self.size), reach)
        self.seconds += gap
        self.reports += 1
        self.seconds_back = self.seconds_back + gap if is_back else 0.0
        habit = p.HABIT_FACTOR * max(self.rises.level, self.falls.level)
        if channel.limit(p.JUMP_FLOOR * tolerance, habit) < abs(step) < channel.prior.surge:
            self.strayed = inf  # it has stepped again, so its offset is no longer known
        is_sudden = -step / self.size > p.RETURN_SHARE and self.last_step / step < p.MOMENTUM
        is_undone = self._is_like(-step) and abs(error) < p.PLAUSIBLE_SHIFT * tolerance
        if is_sudden and (is_back or is_undone):
            self._note_snap(channel)
        elif abs(self.size) < tolerance and self.seconds >= 2 * p.RETURN_SECONDS:
            self._let_go(channel)  # only a crowd made it a fault, and it does no harm
        elif self.seconds_back > min(p.MOMENTUM * self.seconds, p.RETURN_SECONDS):
            # An offset does not fade, so this was life, and may come again.
            if abs(self.size) <= p.PLAUSIBLE_SHIFT * tolerance:
                self.lasting.admit(abs(self.size) / self.widening)
                self._habit().admit(abs(self.size) / self.widening)
            self._let_go(channel)

    def _error(self, channel: Channel, value: float) -> tuple[float, float]:
        """Return how far it is off in the step's direction, and how far that may be misjudged."""
        forecast, truth, slack = channel.forecast, self.before, channel.prior.tolerance
        if forecast is not None and not isnan(forecast.expected):
            truth, slack = forecast.estimate, max(slack, forecast.margin)
        return (value - truth) * copysign(1, self.size), 2 * slack

    def _snaps_back(self, step: float) -> bool:
        return -step / self.size > 1 - p.WANDER

    def _note_snap(self, channel: Channel) -> None:
        """Air does not go back in one step either. A lone spike is the noise check's to count."""
        if self.reports > 1 and abs(self.size) > p.JUMP_FLOOR * channel.prior.tolerance:
            self.snapped_at, self.snapped = channel.age, self.size
        self.flag = PASS

    def _let_go(self, channel: Channel) -> None:
        if self.seconds >= p.LOOK_SECONDS and abs(self.size) > channel.prior.tolerance:
            self.doubtful, self.doubtful_at = self.size, channel.age
        self._habit().note(abs(self.size) / self.widening)
        self.flag = PASS

    def _is_like(self, size: float) -> bool:
        return abs(self.size - size) < p.WANDER * abs(self.size)

    def _is_repeat(self, channel: Channel) -> bool:
        """Say whether a step of this size has lately come and gone, as in an On-Off attack."""
        is_recent = channel.age - self.snapped_at < p.REPEAT_SECONDS
        return is_recent and self._is_like(self.snapped) and not self.was_unusual

    def _habit(self) -> Envelope:
        return self.rises if self.size > 0 else self.falls

    def _exceeds(self, channel: Channel, habit: Envelope, floor: float) -> bool:
        learned = p.HABIT_FACTOR * habit.level
        limit = channel.limit(floor * channel.prior.tolerance, learned, channel.studied)
        return abs(self.size) > self.widening * limit

    def _is_absurd(self, channel: Channel) -> bool:
        """Say whether the step needs no knowledge of the sensor's habits to be doubted."""
        if channel.is_warm:
            return abs(self.size) > channel.prior.impossible_step
        is_gross = self.size < -channel.prior.impossible_step or self._slip(channel)
        is_calm = abs(self.size) > p.CROWD_JUMP_STEPS * channel.mean_step
        return bool(is_gross) and is_calm and channel.samples >= p.LEAST_REPEATS

    def _is_recent(self, channel: Channel) -> bool:
        return self.seconds < p.LOOK_SECONDS + p.CROWD_GAPS * max(channel.mean_gap, p.TICK)

    def _slip(self, channel: Channel, value: float | None = None) -> str | None:
        value = self.before + self.size if value is None else value
        if abs(value - self.before) < p.LEAST_SLIP * channel.prior.tolerance:
            return None
        return slip_between(self.before, value, channel.field.quantity)

    def corrected(self, channel: Channel) -> float:
        is_steady = self.reports > 0 and self.strayed <= p.RETURN_SHARE and not self.seconds_back
        return channel.value - self.size if is_steady and self.is_adoptable(channel) else nan

    def explain(self, channel: Channel) -> str:
        ends = (channel.amount(value, digits=4) for value in (self.before, self.before + self.size))
        said = f"{'jumped' if self.size > 0 else 'dropped'} from {' to '.join(ends)}"
        if slip := self._slip(channel):
            said += f" (about {slip})"
        if self.seconds >= p.LOOK_SECONDS:
            said += f" {duration(self.seconds)} ago, and reads {channel.amount(channel.value)}"
        return said + channel.expectation()

    def accept(self, channel: Channel) -> None:
        if self.flag >= SUSPECT:
            channel.adopt_level()
        self.flag = PASS

    def excuse(self, channel: Channel) -> None:
        self._let_go(channel)

    def is_adoptable(self, channel: Channel) -> bool:
        offset = max(abs(self.size), abs(self._error(channel, channel.value)[0]))
        return offset <= p.PLAUSIBLE_SHIFT * channel.prior.tolerance and not self._slip(channel)

    def movement(self, channel: Channel) -> float:
        return self.size if self._is_recent(channel) else 0.0

    def evidence(self, channel: Channel) -> float:
        has_stayed = self.reports > 0 if self.flag >= SUSPECT else self.seconds >= p.LOOK_SECONDS
        # After a silence, many devices step at once for no bad reason.
        if not (has_stayed and self._is_recent(channel)) or self.widening > 1 + p.WANDER:
            return 0.0
        tolerance = channel.prior.tolerance
        floor = max(tolerance / 2, p.CROWD_JUMP_STEPS * (channel.mean_step - channel.resolution))
        limit = self.widening * channel.limit(floor, p.HABIT_FACTOR * self.lasting.level)
        size = max(abs(self.size) - channel.last_digit, 0.0) * max(1 - self.strayed, 0.0)
        return size / (limit * p.CROWD_JUMP * channel.uncertainty)
