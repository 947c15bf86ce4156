"""Jumps and noise on one channel, sample by sample.

Life moves a reading over several reports and lets it sink back. A fault or a forged offset
moves it in one step, after which it goes on as calmly as before. So an unusual step is first
held as a `LEAP`, and the samples after it decide whether it was life or a `SHIFT`.

Only unusual samples come here; `jumps` picks them out.
"""

from dataclasses import dataclass, fields
from math import copysign, inf
from operator import attrgetter

from agent.monitor.channels import ECHO, Sample, has_precision
from agent.monitor.profiles import DAY, HOUR, MINUTE, Nature, Profile
from agent.monitor.records import MARGIN, Context, Records

CALM, LEAP, SHIFT = 0.0, 1.0, 2.0

HINT = 0.6  # of the limit: such a step only helps to show that many devices jumped at once
BLUNT = 0.2  # the steps beside a blunt jump are below this share of it
LINGER = 3  # unremarkable samples that clear a conviction for a jump that did not stay
SHORTEST_HOLD = 3 * HOUR  # a shift is adopted as the new level after this, the larger the later
LONGEST_HOLD = 8 * HOUR

# Each swing beyond the limit is a strike, and strikes fade with every sample.
STRIKE_FADE = 0.85
STRIKES_LIMIT = 3.0
STRIKES_TO_CONVICT = 1.5
STRIKES_TO_ACQUIT = 0.7
STRIKES_FORGOTTEN = 0.4


@dataclass(slots=True)
class Track(Records):
    """All fields are numbers, so that a track is a row of one array."""

    # The latest step, until the next one shows its kind, and the size of the one before it.
    open_step: float = 0.0
    lead_in: float = 0.0

    # The latest jump.
    phase: float = CALM
    origin: float = 0.0
    offset: float = 0.0
    since: float = 0.0
    took: float = 0.0
    too_precise: float = 0.0
    blunt: float = 0.0  # large, with calm on both sides, though the sensor can ramp as fast
    calm_samples: float = 0.0
    # From 1 on, `severity` makes it unusual for this sensor, `weight` a fault once it has stayed,
    # and `certainty` a fault at once. The last two add up over a device's channels.
    severity: float = 0.0
    weight: float = 0.0
    certainty: float = 0.0
    convicted: float = 0.0  # counts down to 0 once the jump is over
    witnesses: float = 0.0
    witnesses_moved: float = 0.0

    # An offset that was let go. The step that undoes it is no new jump.
    excused: float = 0.0
    excused_at: float = 0.0

    strikes: float = 0.0
    erratic: float = 0.0
    last_swing: float = 0.0
    alternations: float = 0.0  # swings in a row that came back to where they began

    @property
    def watched(self) -> bool:
        return bool(self.open_step or self.phase or self.strikes or self.convicted)

    def advance(self, sample: Sample, context: Context) -> bool:
        """Take one sample, and return whether a distrusted level was adopted."""
        if not sample.step and sample.earlier_step and sample.gap < ECHO:
            return False
        step = sample.step / max(1.0, sample.gap / context.horizon)
        struck = self._weigh_swing(step, sample, context)
        if self.phase == CALM and not struck:
            self.convicted = max(self.convicted - 1, 0.0)

        explained = False
        if self.phase == LEAP:
            explained = self._follow_leap(step, sample, context)
        elif self.phase == SHIFT:
            explained = self._follow_shift(sample, context)
        elif self.open_step and not struck and self.strikes <= 1:
            lone = abs(self.open_step) - max(self.lead_in, abs(step))
            self.learn_step(self.open_step, lone, context)

        self.open_step, self.lead_in = 0.0, abs(sample.earlier_step)
        # The first value may be the wrong one, so the step away from it says nothing.
        if not explained and sample.number > 1:
            self._open(step, struck, sample, context)
        if self.phase != SHIFT:
            return False
        if self.weight >= 1:
            self.convicted = max(self.convicted, 1.0)
        return self._adopt_if_due(sample.time, context)

    def excuse(self, now: float) -> None:
        self.excused, self.excused_at = self.offset, now
        self.phase, self.convicted = CALM, 0.0

    def _weigh_swing(self, step: float, sample: Sample, context: Context) -> bool:
        """Count a reversal against the channel if it is too wide, or else learn it."""
        self.strikes = self.strikes * STRIKE_FADE if self.strikes > STRIKES_FORGOTTEN else 0.0
        before = self.open_step or sample.earlier_step
        swing = min(abs(step), abs(before)) if step * before < 0 else 0.0
        came_back = abs(step + before) < 0.15 * swing
        self.alternations = self.alternations + 1 if came_back else 0.0
        if context.learned:
            struck = swing > self.swing and swing > self.swing_limit(sample.number, context)
        else:
            struck = came_back and swing > max(context.wild, MARGIN * self.swing)

        if struck:
            self.strikes = min(self.strikes + 1, STRIKES_LIMIT)
            self.last_swing = swing
            known = max(self.swing, context.profile.least_jump / MARGIN, swing / 100)
            if self.alternations < 2:
                # Noise that lasts for days is the sensor's new nature.
                self.swing = known * 2 ** (min(sample.gap, HOUR) / (12 * HOUR))
            if self.strikes == 1 and not came_back:
                self.learn_swing(min(swing, MARGIN * known), context)
        elif not self.strikes and self.phase == CALM:
            self.learn_swing(swing, context)

        bar = STRIKES_TO_ACQUIT if self.erratic else STRIKES_TO_CONVICT
        self.erratic = float(self.strikes >= bar)
        if self.erratic:
            self.discard_new()
        return struck

    def _open(self, step: float, struck: bool, sample: Sample, context: Context) -> None:
        """Keep a step that is more than routine, and begin a leap if it is unusual."""
        size, precision = abs(step), context.precision
        # A value with more decimals than the sensor has ever shown was computed, not measured.
        too_precise = (
            0 < precision < size / 1.3
            and size > context.profile.least_jump / MARGIN
            and not has_precision(sample.value, precision)
        )
        if not too_precise and size <= self.gate(context.profile):
            return
        self.open_step = step
        if not context.learned or self.phase != CALM:
            return
        limit = self.jump_limit(step, sample.number, context)
        known = context.profile.nature is Nature.SMOOTH
        blunt = known and size > _large(context) and self.lead_in < BLUNT * size
        if too_precise:
            self.convicted = LINGER
        elif self._undoes_excused(sample):
            self.excused = self.open_step = 0.0
            return
        elif size <= HINT * limit and not blunt:
            return
        elif step * sample.earlier_step > 0 and self.lead_in > 0.4 * size:
            return  # part of a movement that was under way

        self.phase, self.origin, self.offset = LEAP, sample.value - sample.step, sample.step
        self.since, self.took, self.too_precise = sample.time, sample.gap, too_precise
        self.blunt, self.calm_samples, self.witnesses = blunt, 0.0, 0.0
        self._appraise(size, limit, sample.value, context)
        # Life does not overshoot on its way back.
        overshot = struck and size > self.lead_in
        if self.certainty >= 1 or (overshot and self.weight >= 1):
            self.convicted = max(self.convicted, 1.0)

    def _undoes_excused(self, sample: Sample) -> bool:
        undoes = abs(sample.step + self.excused) < 0.4 * abs(self.excused)
        return undoes and sample.time - self.excused_at < 2 * DAY

    def _appraise(self, size: float, limit: float, value: float, context: Context) -> None:
        profile, usual = context.profile, context.usual_value
        self.severity = min(size / limit, 1e6)
        if abs(value - usual) < abs(self.origin - usual) - 0.9 * size:
            self.weight = self.certainty = 0.0  # the end of an excursion, such as a shower
            return
        reach, sure = self.rise if self.offset > 0 else self.fall, self._sure_step(profile)
        weighty = max(
            limit,
            reach * (MARGIN if sure == inf else 1),
            2.2 * self.swing,
            _large(context),
        )
        self.weight = _squared(size / weighty)
        self.certainty = _squared(
            size / max(sure * context.leeway, 1.5 * reach, 2.5 * self.swing, limit)
        )

    def _sure_step(self, profile: Profile) -> float:
        """Return the step beyond daily life in the jump's direction; inf if life knows no bound."""
        return profile.sure_rise if self.offset > 0 else profile.sure_fall

    def _follow_leap(self, step: float, sample: Sample, context: Context) -> bool:
        """Decide what a leap was, and return whether that accounts for this sample."""
        size, away = abs(self.offset), sample.value - self.origin
        came_back = abs(away) < 0.3 * size
        calm = size * max(0.3 if self.convicted else 0.12, 0.7 / self.severity)
        self.blunt *= abs(step) < BLUNT * size
        ordinary = self.severity <= HINT and not self.blunt and not self.convicted
        if came_back or ordinary or abs(away - self.offset) > calm:
            self.phase, self.convicted = CALM, max(self.convicted - 1, 0.0)
            if self.strikes <= 1:
                if came_back:
                    self.learn_if_familiar(self.offset, context)
                else:
                    self.learn_step(self.offset, 0.0, context)
            return came_back
        if self.severity < 1 and not self.convicted:
            self.learn_step(self.offset, size - max(self.lead_in, abs(step)), context)
        self.calm_samples += 1
        patient = self._sure_step(context.profile) == inf and not self.convicted
        if self.erratic and size < 4 * self.last_swing:
            self.phase = CALM  # it has only left the last value of the noise
        elif self.calm_samples >= (3 if patient else 1):
            self.phase = SHIFT
        return True

    def _follow_shift(self, sample: Sample, context: Context) -> bool:
        """End a shift that is over, and return whether that accounts for this sample."""
        left, moved = (sample.value - self.origin) / self.offset, sample.step / self.offset
        elapsed = sample.time - self.since
        if moved < -0.6:
            self.phase = CALM
            if elapsed > 3 * sample.gap:
                self.convicted = 0.0
            self.learn_if_familiar(self.offset, context)
            self.learn_if_familiar(sample.step, context)
            return moved > -1.6
        if moved > 0.6:
            self.offset += sample.step
        elif (left < 0.5 and elapsed < 2 * HOUR) or (left > 1.5 and elapsed < 40 * MINUTE):
            self.learn_step(self.offset, abs(self.offset), context)  # it was life after all
            self.excuse(sample.time)
        elif left < (0.5 if self._sure_step(context.profile) == inf else 0.0):
            self.learn_if_familiar(self.offset, context)
            self.excuse(sample.time)
        return True

    def _adopt_if_due(self, now: float, context: Context) -> bool:
        unknown, convicted = context.profile.nature is Nature.UNKNOWN, self.convicted > 0
        hold = min(LONGEST_HOLD, SHORTEST_HOLD * max(self.weight, 1)) if convicted else 2 * HOUR
        # For all we know, an unrecognised value is a setting.
        if now - self.since <= (HOUR if unknown else hold):
            return False
        # The next jump of this kind needs to be a little larger.
        size = abs(self.offset)
        lone = size if unknown else 0.6 * size / max(self.severity * context.caution, 1)
        self.learn_step(copysign(lone, self.offset), lone, context)
        self.learn_if_familiar(self.offset, context)
        self.excuse(now)
        return convicted


def _large(context: Context) -> float:
    """Return the least size of a jump that matters, whatever the sensor's records."""
    profile = context.profile
    size = 4 * profile.least_jump * context.leeway * context.caution**0.3
    return max(size, 5 * min(context.resolution, profile.coarse / 2))


def _squared(ratio: float) -> float:
    return min(ratio, 1e6) ** 2


FIELDS = tuple(field.name for field in fields(Track))
as_row = attrgetter(*FIELDS)
