"""Jumps and noise on one channel, sample by sample.

Life moves a reading over several reports and lets it sink back. A fault or a forged offset
moves it in one step, after which it goes on as calmly as before. So an unusual step is first
held as a `LEAP`, and the samples after it decide whether it was life or a `SHIFT`.

Only unusual samples come here; `jumps` picks them out.
"""

from dataclasses import dataclass, fields
from math import copysign, exp, inf
from operator import attrgetter
from typing import NamedTuple

from agent.monitor.channels import Sample
from agent.monitor.profiles import DAY, HOUR, MINUTE, Nature, Profile

CALM, LEAP, SHIFT = 0.0, 1.0, 2.0

MARGIN = 2.0  # how far beyond its own record a sensor must go
ROUTINE = 1.25  # steps up to this multiple of the usual swing are not looked at
LONGEST_HOLD = 8 * HOUR  # after this a new level is adopted

# Each swing beyond the limit is a strike, and strikes fade with every sample.
STRIKE_FADE = 0.85
STRIKES_TO_CONVICT = 1.5
STRIKES_TO_ACQUIT = 0.7
STRIKES_LIMIT = 3.0
STRIKES_FORGOTTEN = 0.4


class Context(NamedTuple):
    """What is known about the channel besides its track."""

    profile: Profile
    learned: bool
    caution: float
    resolution: float
    horizon: float  # a step that took longer than this many seconds counts for less


@dataclass(slots=True)
class Track:
    # The records: the largest steps, the largest lone steps, and the widest up-and-down.
    rise: float = 0.0
    fall: float = 0.0
    lone_rise: float = 0.0
    lone_fall: float = 0.0
    swing: float = 0.0
    # New records wait here, so that an attack cannot raise its own limits as it goes.
    new_rise: float = 0.0
    new_fall: float = 0.0
    new_lone_rise: float = 0.0
    new_lone_fall: float = 0.0
    new_swing: float = 0.0

    # The latest step, until the next one shows its kind, and the size of the one before it.
    open_step: float = 0.0
    lead_in: float = 0.0

    phase: float = CALM
    origin: float = 0.0
    offset: float = 0.0
    since: float = 0.0
    took: float = 0.0
    severity: float = 0.0  # the jump over its limit
    certainty: float = 0.0  # from 1 on, the jump is a fault without waiting for more
    calm_samples: float = 0.0
    around: float = 0.0  # how far the neighbours moved meanwhile
    witnesses: float = 0.0

    # An offset that was let go. The step that undoes it is no new jump.
    excused: float = 0.0
    excused_at: float = 0.0

    strikes: float = 0.0
    erratic: float = 0.0
    last_swing: float = 0.0
    alternations: float = 0.0  # swings in a row that came back to where they began

    @property
    def watched(self) -> bool:
        return bool(self.open_step or self.phase or self.strikes)

    def advance(self, sample: Sample, context: Context) -> bool:
        """Take one sample, and return whether a lasting new level was adopted."""
        step = sample.step / max(1.0, sample.gap / context.horizon)
        struck = self._weigh_swing(step, sample, context)
        phase, explained = self.phase, False
        if phase == LEAP:
            explained = self._follow_leap(step, sample, context)
        elif phase == SHIFT:
            explained = self._follow_shift(sample, context)
        elif self.open_step and not struck:
            lone = abs(self.open_step) - max(self.lead_in, abs(step))
            self._learn_step(self.open_step, lone, context)

        self.lead_in = abs(sample.earlier_step)
        self.open_step = 0.0
        # The first value may be the wrong one, so the step away from it teaches nothing.
        if not explained and sample.number > 1 and abs(step) > self.gate(context.profile):
            self.open_step = step
            if context.learned and self.phase == CALM:
                self._consider_leap(step, struck, sample, context)
        if self.phase == SHIFT and sample.time - self.since > self._hold(context.profile):
            self._adopt(sample.time, context)
            return True
        return False

    def gate(self, profile: Profile) -> float:
        """Return the size up to which a step can neither be a fault nor teach anything."""
        return max(profile.least_jump / MARGIN, ROUTINE * max(self.swing, self.new_swing))

    def excuse(self, now: float) -> None:
        self.excused, self.excused_at = self.offset, now
        self.phase, self.certainty = CALM, 0.0

    def _limit(self, record: float, number: int, context: Context) -> float:
        profile = context.profile
        # A record from few samples may be small by luck.
        luck = 3 * exp(-number / 150) * min(self.rise, self.fall)
        limit = context.caution * max(profile.least_jump, MARGIN * record, luck)
        if profile.nature is Nature.UNKNOWN:
            limit = max(limit, 2 * MARGIN * max(self.rise, self.fall))
        return max(limit, 2.5 * min(context.resolution, profile.coarse))

    def _weigh_swing(self, step: float, sample: Sample, context: Context) -> bool:
        """Count a reversal against the channel if it is too wide, or else learn it."""
        self.strikes = self.strikes * STRIKE_FADE if self.strikes > STRIKES_FORGOTTEN else 0.0
        before = self.open_step or sample.earlier_step
        swing = min(abs(step), abs(before)) if step * before < 0 else 0.0
        came_back = abs(step + before) < 0.15 * swing
        self.alternations = self.alternations + 1 if came_back else 0.0
        if context.learned:
            struck = swing > self._limit(self.swing, sample.number, context)
        else:
            struck = came_back and swing > max(_wild(context.profile), MARGIN * self.swing)
        if struck:
            self.strikes = min(self.strikes + 1, STRIKES_LIMIT)
            self.last_swing = swing
            if self.alternations < 2:
                # Noise that lasts for days is the sensor's new nature.
                known = max(self.swing, context.profile.least_jump / MARGIN, swing / 100)
                self.swing = known * 2 ** (min(sample.gap, HOUR) / (12 * HOUR))
        elif swing > self.new_swing and not self.strikes and self.phase == CALM:
            self.new_swing = swing
            if not context.learned:
                self.swing = max(self.swing, swing)
        bar = STRIKES_TO_ACQUIT if self.erratic else STRIKES_TO_CONVICT
        self.erratic = float(self.strikes >= bar)
        return struck

    def _consider_leap(self, step: float, struck: bool, sample: Sample, context: Context) -> None:
        profile, size = context.profile, abs(step)
        undoes = abs(sample.step + self.excused) < 0.4 * abs(self.excused)
        if undoes and sample.time - self.excused_at < 2 * DAY:
            self.excused = self.open_step = 0.0
            return
        record = self.lone_rise if step > 0 else self.lone_fall
        limit = self._limit(max(record, self.swing * ROUTINE / MARGIN), sample.number, context)
        # A step that carries on from the last one is part of a movement.
        carried = self.lead_in if step * sample.earlier_step > 0 else 0.0
        if size <= limit or carried > 0.4 * size:
            return
        self.phase, self.origin, self.offset = LEAP, sample.value - sample.step, sample.step
        self.since, self.took = sample.time, sample.gap
        self.severity, self.calm_samples, self.witnesses = size / limit, 0.0, 0.0
        reach, sure = (self.rise, profile.sure_rise) if step > 0 else (self.fall, profile.sure_fall)
        self.certainty = (size / max(sure, 1.5 * reach, limit)) ** 2
        if struck and size > self.lead_in:
            self.certainty = max(self.certainty, 1.0)  # life does not overshoot on its way back

    def _follow_leap(self, step: float, sample: Sample, context: Context) -> bool:
        """Decide what a leap was, and return whether that accounts for this sample."""
        size = abs(self.offset)
        if abs(sample.value - self.origin) < 0.3 * size:
            self.phase, self.certainty = CALM, 0.0
            return True
        limit = size / self.severity
        calm = max((0.3 if self.certainty >= 1 else 0.12) * size, 0.7 * limit)
        if abs(sample.value - self.origin - self.offset) > calm:
            if not self.strikes:
                self._learn_step(self.offset, 0.0, context)
            self.phase, self.certainty = CALM, 0.0
            return False
        self.calm_samples += 1
        profile = context.profile
        lifelike = (profile.sure_rise if self.offset > 0 else profile.sure_fall) == inf
        if self.calm_samples >= (3 if lifelike and self.certainty < 1 else 1):
            self.phase = SHIFT
        return True

    def _follow_shift(self, sample: Sample, context: Context) -> bool:
        """End a shift that is over, and return whether that accounts for this sample."""
        left = (sample.value - self.origin) / self.offset
        moved = sample.step / self.offset
        elapsed = sample.time - self.since
        if moved < -0.6:
            self.phase, self.certainty = CALM, 0.0
            return moved > -1.6
        if moved > 0.6:
            self.offset += sample.step
        elif left < (0.5 if elapsed < 2 * HOUR else 0.0) or (left > 1.6 and elapsed < 40 * MINUTE):
            if elapsed < 2 * HOUR:
                self._learn_step(self.offset, abs(self.offset), context)
            self.excuse(sample.time)
        return True

    def _hold(self, profile: Profile) -> float:
        if profile.nature is Nature.UNKNOWN:
            return HOUR  # for all we know it is a setting
        return min(LONGEST_HOLD, 3 * HOUR * self.severity)

    def _adopt(self, now: float, context: Context) -> None:
        size = abs(self.offset)
        # The next jump of this kind needs to be a little larger.
        limit = size / self.severity / context.caution
        lone = size if context.profile.nature is Nature.UNKNOWN else 0.6 * limit
        self._learn_step(copysign(lone, self.offset), lone, context)
        self.excuse(now)

    def _learn_step(self, step: float, lone: float, context: Context) -> None:
        if self.strikes:
            return
        profile = context.profile
        # One freak must not blind the check for weeks.
        most = max(_wild(profile), MARGIN * max(self.rise, self.fall))
        size, lone = min(abs(step), most), min(lone, most / MARGIN)
        if step > 0:
            self.new_rise = max(self.new_rise, size)
            self.new_lone_rise = max(self.new_lone_rise, lone)
        else:
            self.new_fall = max(self.new_fall, size)
            self.new_lone_fall = max(self.new_lone_fall, lone)
        if not context.learned:
            self.rise, self.lone_rise = max(self.rise, size * (step > 0)), self.new_lone_rise
            self.fall, self.lone_fall = max(self.fall, size * (step < 0)), self.new_lone_fall


def _wild(profile: Profile) -> float:
    """Return a step that is remarkable even for a sensor about which nothing is known."""
    return 16 * profile.least_jump or inf


FIELDS = tuple(field.name for field in fields(Track))
as_row = attrgetter(*FIELDS)
