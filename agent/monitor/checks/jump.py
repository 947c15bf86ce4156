"""Jump: a step out of calm, after which the reading stays at its new level, fails.

Air has inertia. A shower or an open window moves a reading over several reports and lets it sink
back; an offset moves it once. So a step is watched for a while, and is withheld meanwhile unless
such steps are the sensor's habit. It is let go if the reading moves on, if it snaps back (the
noise check counts that), or if the peers made the step too. A step towards the expected value is
none. The fault lasts until the reading returns.

Reference: IOOS QARTOD, the rate of change test; and the level shift of Tsay, "Outliers, level
shifts, and variance changes in time series", Journal of Forecasting 7, 1988.
"""

from dataclasses import dataclass
from math import copysign, inf, isnan, nan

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
class Jump(ChannelCheck):
    name = "jump"
    setting = Check.JUMP

    rises: Envelope = stored_part("rises", Envelope)
    falls: Envelope = stored_part("falls", Envelope)
    lasting: Envelope = stored_part("lasting", Envelope)  # steps that stayed, and were honest
    last_step: float = stored("last_step", 0.0)
    snapped_at: float = stored("snapped_at", -inf)  # the channel's age when one last snapped back
    bursts: int = stored("bursts", 0)  # steps in a row that stayed a little and snapped back
    doubtful: float = stored("doubtful", 0.0)  # the last step that was let go after a long look
    doubtful_at: float = stored("doubtful_at", -inf)

    # The step that is being watched, or that failed.
    size: float = stored("size", 0.0)
    before: float = stored("before", 0.0)
    expected_before: float = stored("expected_before", nan)
    widening: float = stored("widening", 1.0)  # of its limits, after a long silence
    seconds: float = stored("seconds", 0.0)
    reports: int = stored("reports", 0)
    strayed: float = stored("strayed", 0.0)  # the furthest since, as a share of the step
    concluded: bool = stored("concluded", False)
    seconds_back: float = stored("seconds_back", 0.0)

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return prior.tolerance > 0

    def envelopes(self) -> tuple[Envelope, ...]:
        return self.rises, self.falls, self.lasting

    def observe(self, channel: Channel, value: float, gap: float) -> None:
        step, prior = value - channel.value, channel.prior
        if not step and (not self.flag or gap < p.ECHO_SECONDS):
            self.last_step = self.last_step if gap < p.ECHO_SECONDS else 0.0
            return
        if step != step or channel.switches_at(value):
            return
        if self.flag is FAIL:
            self._await_return(channel, value, step, gap)
        elif self._completes_slip(channel, value):
            self.size = value - self.before
        elif self.flag and abs(step) * p.MOMENTUM < abs(self.size):
            self._watch(channel, value, gap)
        else:
            self.flag = PASS
            excess = abs(step) - p.SLIGHT_JUMP * prior.tolerance
            if excess > 0 and excess > self._last_digit(channel):
                self._open(channel, value, max(gap, channel.unseen))
        self.last_step = step

    def _completes_slip(self, channel: Channel, value: float) -> bool:
        """Say whether two steps are one, as where a sensor sends the mean of old and new."""
        if self.flag is not SUSPECT or self.reports or self.last_step != self.size:
            return False
        went_on = (value - self.before) / self.size > 1 + p.WANDER
        return went_on and bool(slip_between(self.before, value, channel.field.quantity))

    def _open(self, channel: Channel, value: float, gap: float) -> None:
        before, forecast, prior = channel.value, channel.forecast, channel.prior
        usual = nan if forecast is None else forecast.usual
        expected = usual if forecast is not None and forecast.witnesses else nan
        # Like a random walk, a reading may have strayed by the root of the time.
        self.widening = max(gap / max(channel.usual_gap, p.TICK), 1.0) ** 0.5
        if gap > channel.outage and expected == expected:
            before = expected
            self.widening = min(self.widening, prior.impossible_step / prior.tolerance)
        self.size, self.before, self.expected_before = value - before, before, expected
        self.seconds, self.reports, self.concluded, self.seconds_back = 0.0, 0, False, 0.0
        self.strayed = 0.0
        if self._may_be_return(channel):
            return
        # Its own mean says less than peers do of where it belongs now.
        nearer = 1.0 if expected == expected else p.RETURN_SHARE
        if not self.size or abs(value - usual) < nearer * abs(before - usual):
            return
        is_move = self.last_step / self.size > p.MOMENTUM and gap <= channel.outage
        if is_move or not (channel.is_warm or self._is_glaring(channel)):
            self._let_go(channel)
        elif self._relative_size(channel, self._habit(), p.SUSPECT_JUMP) <= 1:
            self.flag = SLIGHT
        else:
            # A fire can raise a reading so fast, and a boiler can go off. Nothing else lowers one.
            is_impossible = max(self.size, value - usual) < -prior.impossible_step
            self.flag = FAIL if is_impossible else SUSPECT

    def _is_glaring(self, channel: Channel) -> bool:
        """Say whether a few calm samples are enough to doubt the step."""
        is_calm = abs(self.size) > p.CALM_STEPS * channel.mean_step
        is_gross = self.size < -channel.prior.impossible_step or bool(self._slip(channel))
        return channel.samples >= p.CALM_SAMPLES and is_calm and is_gross

    def _may_be_return(self, channel: Channel) -> bool:
        """Say whether the level that it left may have been the false one."""
        if abs(self.size + channel.adopted_shift) < p.FADING * abs(self.size):
            channel.undo_adoption()
            return True
        if channel.distrusted and (channel.forecast is None or isnan(channel.forecast.expected)):
            return True
        is_recent = channel.age - self.doubtful_at < p.DOUBT_SECONDS
        return is_recent and abs(self.size + self.doubtful) < p.WANDER * abs(self.size)

    def _watch(self, channel: Channel, value: float, gap: float) -> None:
        self.seconds += min(gap, channel.outage)
        self.reports += 1
        moved, shared = (value - self.before) / self.size - 1, self._shared(channel)
        digit = p.WANDER_FLOOR * channel.prior.tolerance / abs(self.size)
        self.strayed = max(self.strayed, min(abs(moved), abs(moved - shared)) - digit)
        wander = p.WANDER if self.seconds < p.LOOK_SECONDS else p.RETURN_SHARE
        has_faded = max(moved, moved - shared) < -p.FADING - digit
        is_fading = has_faded and self.seconds > p.FIRST_LOOK_SECONDS
        is_gross = abs(self.size) > channel.prior.impossible_step
        if (value - channel.value) / self.size < p.WANDER - 1:
            self._snap_back(channel)
        elif self.concluded:
            self.flag = SLIGHT if self._is_recent(channel) else PASS
        elif self.flag is SUSPECT and is_gross and moved < p.WANDER:
            self._fail(channel)
        elif shared > p.RETURN_SHARE or self.strayed > wander or is_fading:
            self._let_go(channel)
        elif self._has_looked_enough(channel):
            self._conclude(channel)
        elif self._may_be_surge(channel) and self.seconds >= p.LOOK_SECONDS:
            self.flag = SLIGHT

    def _snap_back(self, channel: Channel) -> None:
        if self.flag >= SUSPECT:
            has_stayed = self.reports > 1 or self.flag is FAIL
            self.bursts = self.bursts * self._is_repeat(channel) + has_stayed
            self.snapped_at = channel.age
        self.flag = PASS

    def _let_go(self, channel: Channel) -> None:
        if self.flag >= SUSPECT and self.seconds >= p.FIRST_LOOK_SECONDS:
            self.doubtful, self.doubtful_at = self.size, channel.age
        self._habit().note(abs(self.size) / self.widening)
        self.flag = PASS

    def _has_looked_enough(self, channel: Channel) -> bool:
        if self._may_be_surge(channel):
            return self.seconds >= p.SURGE_LOOK_SECONDS
        if self.flag is SUSPECT and (self.reports >= p.LOOK_REPORTS or self._slip(channel)):
            return True
        is_repeat = self._is_repeat(channel)
        if is_repeat and self.flag is SUSPECT and self.bursts >= p.BURSTS:
            return True
        return self.seconds >= (p.LOOK_SECONDS if is_repeat else p.FIRST_LOOK_SECONDS)

    def _may_be_surge(self, channel: Channel) -> bool:
        is_pinned = channel.is_at_rail and self.strayed <= 0 and self.seconds >= p.STEAM_SECONDS
        return self.size > channel.prior.surge and not is_pinned

    def _is_repeat(self, channel: Channel) -> bool:
        return channel.age - self.snapped_at < p.REPEAT_SECONDS

    def _conclude(self, channel: Channel) -> None:
        # A sensor that moves fast and that nothing predicts, as outdoors, has a wider floor.
        spread = 0.0 if channel.forecast is None else channel.forecast.spread
        least = min(self._habit().level, p.JUMP_SPREADS * spread) / channel.prior.tolerance
        if self._relative_size(channel, self.lasting, max(least, p.JUMP_FLOOR)) > 1:
            is_clear = (self.flag is SUSPECT or channel.is_at_rail) and self.strayed <= p.TIGHT
            if is_clear or self._is_repeat(channel) or self.seconds >= p.LONG_LOOK_SECONDS:
                self._fail(channel)
        else:
            self.lasting.note(abs(self.size) / self.widening * (self.size <= channel.prior.surge))
            self._let_go(channel)
            self.flag, self.concluded = SLIGHT, True

    def convict(self, channel: Channel) -> None:
        self._fail(channel)

    def _fail(self, channel: Channel) -> None:
        if self.flag is SLIGHT and channel.forecast is not None:
            # The readings since the step were passed on and believed.
            residual = self.before - self.expected_before
            channel.good, channel.forecast.residual = nan, residual if residual == residual else 0.0
        self.flag = FAIL

    def _await_return(self, channel: Channel, value: float, step: float, gap: float) -> None:
        gap = min(gap, channel.outage)
        self.seconds += gap
        truth, slack = self._truth(channel)
        error = (value - truth) * copysign(1, self.size)
        reach = p.RETURN_DISTANCE * slack
        is_back = -reach < error < min(p.RETURN_SHARE * abs(self.size), reach)
        self.seconds_back = self.seconds_back + gap if is_back else 0.0
        undone = -step / self.size
        is_near = abs(error) < p.PLAUSIBLE_SHIFT * channel.prior.tolerance
        if (is_back and undone > p.RETURN_SHARE) or (is_near and abs(undone - 1) < p.WANDER):
            self._snap_back(channel)
        elif abs(self.size) < channel.prior.tolerance and self.seconds >= p.CROWD_JUMP_SECONDS:
            self._let_go(channel)  # only a crowd made it a fault, and it does no harm
        elif self.seconds_back > min(p.RETURN_SHARE_OF_AGE * self.seconds, p.RETURN_SECONDS):
            # An offset does not fade, so this was life, and may come again.
            if abs(self.size) <= p.PLAUSIBLE_SHIFT * channel.prior.tolerance:
                self.lasting.admit(p.FADED_SHARE * abs(self.size) / self.widening)
                self._habit().admit(p.FADED_SHARE * abs(self.size) / self.widening)
            self._let_go(channel)

    def _truth(self, channel: Channel) -> tuple[float, float]:
        """Return the best guess at the true value, and how far off that may be."""
        forecast, tolerance = channel.forecast, channel.prior.tolerance
        if forecast is None or forecast.expected != forecast.expected:
            return self.before, tolerance
        return forecast.estimate, max(tolerance, forecast.margin)

    def _relative_size(
        self, channel: Channel, envelope: Envelope, floor: float, for_crowd: bool = False
    ) -> float:
        # A history, perhaps of another season, vouches for no limit as low as a crowd's.
        studied = 0.0 if for_crowd else channel.studied
        learned = p.JUMP_FACTOR * envelope.level
        limit = channel.limit(floor * channel.prior.tolerance, learned, studied)
        return abs(self.size) / (self.widening * limit)

    @staticmethod
    def _last_digit(channel: Channel) -> float:
        """Return the part of a step that may be only rounding."""
        return min(channel.resolution, channel.prior.tolerance)

    def _habit(self) -> Envelope:
        return self.rises if self.size > 0 else self.falls

    def _shared(self, channel: Channel) -> float:
        """Return the share of the step that the peers have made too."""
        expected = nan if channel.forecast is None else channel.forecast.expected
        share = (expected - self.expected_before) / self.size
        return share if share == share else 0.0

    def _is_recent(self, channel: Channel) -> bool:
        return self.seconds < p.LOOK_SECONDS + p.CROWD_GAPS * max(channel.mean_gap, p.TICK)

    def _slip(self, channel: Channel) -> str | None:
        if abs(self.size) < p.LEAST_SLIP * channel.prior.tolerance:
            return None
        return slip_between(self.before, self.before + self.size, channel.field.quantity)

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
        offset = max(abs(self.size), abs(channel.value - self._truth(channel)[0]))
        slip = slip_between(self.before, self.before + self.size, channel.field.quantity)
        return offset <= p.PLAUSIBLE_SHIFT * channel.prior.tolerance and not slip

    def movement(self, channel: Channel) -> float:
        return self.size if self._is_recent(channel) else 0.0

    def evidence(self, channel: Channel) -> float:
        has_stayed = self.reports > 0 if self.flag >= SUSPECT else self.seconds >= p.LOOK_SECONDS
        if not (has_stayed and self._is_recent(channel)) or self.widening > p.CROWD_WIDENING:
            return 0.0
        usual = (channel.mean_step - channel.resolution) / channel.prior.tolerance
        floor = max(p.CROWD_JUMP_FLOOR, p.CROWD_JUMP_STEPS * usual)
        size = self._relative_size(channel, self.lasting, floor, for_crowd=True)
        size *= max(1 - self._last_digit(channel) / abs(self.size), 0.0)
        return size * (1 - self.strayed) / (p.CROWD_JUMP * channel.uncertainty)
