"""Jump: air has inertia, so a reading that steps out of calm and then stays put has an offset.

A shower, a window or a fire moves a reading over several reports, or lets it sink back. So a step
has three stages, and `step` measures it in each:

1. It is opened, and withheld if it is beyond the sensor's habit.
2. It is watched. It was life if the reading moves on or its peers follow, and an offset if it
   stays. The less plausible the step, the shorter the wait.
3. An offset fails until the reading returns. Until then the truth is the reading less the step.

Reference: IOOS QARTOD, the rate of change test; and the level shift of Tsay, "Outliers, level
shifts, and variance changes in time series", Journal of Forecasting 7, 1988.
"""

from dataclasses import dataclass
from math import inf, isnan, nan

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import FAIL, PASS, SLIGHT, SUSPECT, Flag
from agent.monitor.checks.step import Step
from agent.monitor.envelope import Envelope
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.stored import stored, stored_part
from agent.vocabulary import Field


@dataclass(slots=True)
class Jump(Step):
    name = "jump"
    setting = Check.JUMP
    warms_up = True

    # The sensor's habits: steps that were life, and steps that stayed and were honest.
    rises: Envelope = stored_part("rises", Envelope)
    falls: Envelope = stored_part("falls", Envelope)
    lasting: Envelope = stored_part("lasting", Envelope)
    last_step: float = stored("last_step", 0.0)

    # Two earlier steps, each with the channel's age by then.
    snapped: float = stored("snapped", 0.0)  # it stayed a while, and snapped back
    snapped_at: float = stored("snapped_at", -inf)
    doubtful: float = stored("doubtful", 0.0)  # it stayed a while, and was let go
    doubtful_at: float = stored("doubtful_at", -inf)

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return prior.tolerance > 0

    def envelopes(self) -> tuple[Envelope, ...]:
        return self.rises, self.falls, self.lasting

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        step = value - channel.value
        if isnan(step) or channel.switches_at(value) or (not step and gap < p.ECHO_SECONDS):
            return
        if self.flag is FAIL or (self.flag and abs(step) * p.MOMENTUM < abs(self.size)):
            seconds = min(gap, channel.outage)
            self.seconds += seconds
            self.reports += 1
            if self.flag is FAIL:
                self._await_return(channel, value, seconds)
            else:
                self._watch(channel, value)
        elif abs(step) > p.SLIGHT_JUMP * channel.prior.tolerance + channel.last_digit:
            self.flag = self._open(channel, value, gap)
        else:
            self.flag = PASS
        self.last_step = step

    def _open(self, channel: Channel, value: float, gap: float) -> Flag:
        was_moving = not self.flag and not self.reports and self.size == self.last_step
        self.begin(channel, value, gap)
        if not self.size or self._leads_home(channel, value):
            return PASS
        # A move may go on or turn. A step that snapped back was no move.
        momentum = self.last_step / self.size
        goes_on = (abs(momentum) if was_moving else momentum) > p.MOMENTUM and gap <= channel.outage
        if goes_on or not (channel.is_warm or self._is_absurd(channel, value)):
            self._let_go(channel)
            return PASS
        if self._is_repeat(channel):
            return SUSPECT
        if not self._exceeds(channel, self._habit(), p.JUMP_FLOOR):
            return SLIGHT
        # A fire can raise a reading so fast, and a boiler can go off. Nothing else lowers one.
        drop = max(self.size, value - channel.usual)
        return FAIL if drop < -channel.prior.impossible_step else SUSPECT

    def _leads_home(self, channel: Channel, value: float) -> bool:
        """Say whether the level that it left may have been the false one."""
        if self.is_like(-channel.adopted_shift):
            channel.undo_adoption()
            return True
        if (channel.distrusted or channel.is_unusual) and isnan(channel.expected):
            return True
        since = channel.age - self.doubtful_at
        undoes_doubtful = since < p.ESTIMATE_SECONDS and self.is_like(-self.doubtful)
        if undoes_doubtful and not self._is_repeat(channel):
            if since < p.LONG_LOOK_SECONDS:
                self.snapped, self.snapped_at = self.doubtful, channel.age
            return True
        return abs(value - channel.usual) < p.RETURN_SHARE * abs(self.before - channel.usual)

    def _watch(self, channel: Channel, value: float) -> None:
        self.follow(channel, value)
        is_withheld, stays = self.flag is SUSPECT, self.moved(value) < p.WANDER
        if (channel.value - value) / self.size > 1 - p.WANDER:
            self._snap_back(channel)
        elif is_withheld and self.slip(channel, value):
            # A freezer that defrosts passes through such figures, and does not rest there.
            self.size = value - self.before
            self.flag = FAIL if abs(value - channel.value) < channel.prior.tolerance else SUSPECT
        elif is_withheld and stays and self._is_absurd(channel, self.before + self.size):
            self.flag = FAIL
        elif self.shared(channel) > p.RETURN_SHARE or self.strayed > self._wander():
            self._let_go(channel)
        elif self.seconds >= self._wait(channel):
            self._conclude(channel, value)
        elif self.is_steam(channel) and (self.seconds >= p.LOOK_SECONDS or not channel.is_at_rail):
            self.flag = SLIGHT  # it was no spike, and a fan may be waiting for it

    def _wander(self) -> float:
        """Ordinary life adds up, so later it takes a larger move to show that the step was life."""
        if self.seconds < p.LOOK_SECONDS or self.reports == 1:
            return p.WANDER
        return p.MOMENTUM if isnan(self.expected_before) else p.RETURN_SHARE

    def _wait(self, channel: Channel) -> float:
        """Return for how long the step has to stay. Steam may hang in a bathroom for hours."""
        if self.is_steam(channel):
            is_pinned = channel.is_at_rail and not self.strayed
            return p.LONG_LOOK_SECONDS / 2 if is_pinned else 2 * p.LONG_LOOK_SECONDS
        if self._is_repeat(channel):
            return 0.0
        if self.flag is SUSPECT and self.strayed <= p.WANDER / 2:
            return 0.0 if self.reports >= p.LOOK_REPORTS else 2 * p.LOOK_SECONDS
        return p.LONG_LOOK_SECONDS

    def _conclude(self, channel: Channel, value: float) -> None:
        # A sensor that moves fast and that nothing predicts, as outdoors, has a wider floor.
        spread = 0.0 if channel.forecast is None else channel.forecast.spread
        floor = min(self._habit().level, p.DRIFT_SPREADS * spread) / channel.prior.tolerance
        is_large = self._exceeds(channel, self.lasting, max(floor, p.JUMP_FLOOR))
        # In a room that has changed, habits say nothing of what is small.
        is_excused = self.has_faded(channel, value) or (self.flag is SLIGHT and self.was_unusual)
        if not is_excused and (is_large or self._is_repeat(channel)):
            self.convict(channel)
        elif self.is_recent(channel):
            self.flag = SLIGHT  # too small to fail alone, but a crowd may yet show the same
        else:
            if not self.is_steam(channel):
                self.lasting.note(abs(self.size) / self.widening)
            self._let_go(channel)

    def _await_return(self, channel: Channel, value: float, seconds: float) -> None:
        step, tolerance = value - channel.value, channel.prior.tolerance
        error, slack = self.error(channel, value)
        is_back = -slack < error < min(p.RETURN_SHARE * abs(self.size), 2 * slack)
        self.seconds_back = self.seconds_back + seconds if is_back else 0.0
        habit = p.HABIT_FACTOR * max(self.rises.level, self.falls.level)
        if channel.limit(p.JUMP_FLOOR * tolerance, habit) < abs(step) < channel.prior.surge:
            self.strayed = inf  # it has stepped again, so its offset is no longer known
        is_sudden = -step / self.size > p.RETURN_SHARE and self.last_step / step < p.MOMENTUM
        is_undone = self.is_like(-step) and abs(error) < p.PLAUSIBLE_SHIFT * tolerance
        if is_sudden and (is_back or is_undone):
            self._snap_back(channel)
        elif abs(self.size) < tolerance and self.seconds >= 2 * p.RETURN_SECONDS:
            self._let_go(channel)  # only a crowd made it a fault, and it does no harm
        elif self.seconds_back > min(p.MOMENTUM * self.seconds, p.RETURN_SECONDS):
            # An offset does not fade, so this was life, and may come again.
            if abs(self.size) <= p.PLAUSIBLE_SHIFT * tolerance:
                self.lasting.admit(abs(self.size) / self.widening)
                self._habit().admit(abs(self.size) / self.widening)
            self._let_go(channel)

    def _snap_back(self, channel: Channel) -> None:
        """Air does not go back in one step either. A brief spike is the noise check's to count."""
        has_stayed = self.flag >= SUSPECT or self.seconds >= p.LOOK_SECONDS
        is_large = abs(self.size) > p.JUMP_FLOOR * channel.prior.tolerance
        if self.reports > 1 and has_stayed and is_large:
            self.snapped, self.snapped_at = self.size, channel.age
        self.flag = PASS

    def _let_go(self, channel: Channel) -> None:
        if self.seconds >= p.LOOK_SECONDS and abs(self.size) > channel.prior.tolerance:
            self.doubtful, self.doubtful_at = self.size, channel.age
        self._habit().note(abs(self.size) / self.widening)
        self.flag = PASS

    def _is_repeat(self, channel: Channel) -> bool:
        """Say whether a step of this size has lately come and gone, as in an On-Off attack."""
        is_recent = channel.age - self.snapped_at < p.REPEAT_SECONDS
        return is_recent and self.is_like(self.snapped) and not self.was_unusual

    def _habit(self) -> Envelope:
        return self.rises if self.size > 0 else self.falls

    def _exceeds(self, channel: Channel, habit: Envelope, floor: float) -> bool:
        learned = p.HABIT_FACTOR * habit.level
        limit = channel.limit(floor * channel.prior.tolerance, learned, channel.studied)
        return abs(self.size) > self.widening * limit

    def _is_absurd(self, channel: Channel, after: float) -> bool:
        """Say whether the step needs no knowledge of the sensor's habits to be doubted."""
        if channel.is_warm:
            return abs(self.size) > channel.prior.impossible_step
        is_gross = self.size < -channel.prior.impossible_step or self.slip(channel, after)
        is_calm = abs(self.size) > p.CALM_STEPS * channel.mean_step
        return bool(is_gross) and is_calm and channel.samples >= p.CACHED_REPORTS

    def convict(self, channel: Channel) -> None:
        if self.flag is SLIGHT and channel.forecast is not None:
            # The readings since the step were passed on and believed.
            residual = self.before - self.expected_before
            channel.good, channel.forecast.residual = nan, 0.0 if isnan(residual) else residual
        self.flag = FAIL

    def accept(self, channel: Channel) -> None:
        if self.flag >= SUSPECT:
            channel.adopt_level()
        self.flag = PASS

    def excuse(self, channel: Channel) -> None:
        self._let_go(channel)

    def evidence(self, channel: Channel) -> float:
        has_stayed = self.reports > 0 if self.flag >= SUSPECT else self.seconds >= p.LOOK_SECONDS
        # After a silence, many devices step at once for no bad reason.
        if not (has_stayed and self.is_recent(channel)) or self.widening > 1 + p.WANDER:
            return 0.0
        tolerance = channel.prior.tolerance
        floor = max(tolerance / 2, p.CALM_STEPS * (channel.mean_step - channel.resolution))
        limit = self.widening * channel.limit(floor, p.HABIT_FACTOR * self.lasting.level)
        size = max(abs(self.size) - channel.last_digit, 0.0) * max(1 - self.strayed, 0.0)
        return size / (limit * p.CROWD_JUMP * channel.uncertainty)
