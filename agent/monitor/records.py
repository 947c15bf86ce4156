"""What a channel has shown that it can do from one sample to the next, and the limits from it."""

from dataclasses import dataclass
from math import exp, inf
from typing import NamedTuple

from agent.monitor.profiles import Nature, Profile

MARGIN = 2.0  # how far beyond its own record a sensor must go
ROUTINE = 1.25  # steps up to this multiple of the usual swing are not looked at


class Context(NamedTuple):
    """What is known about the channel from elsewhere."""

    profile: Profile
    learned: bool
    caution: float
    resolution: float
    precision: float  # the unit of its last decimal place, or 0 if that is not known
    usual_value: float
    horizon: float  # a step that took longer than this many seconds counts for less
    leeway: float  # above 1 for a sensor that cannot report within ten minutes

    @property
    def wild(self) -> float:
        """A step that is remarkable even for a sensor about which nothing is known."""
        return 16 * self.profile.least_jump * self.leeway or inf


@dataclass(slots=True)
class Records:
    """The largest steps, the largest that stood alone, and the widest swing up and down.

    New records wait until the channel is seen to be above suspicion, so that an attack cannot
    raise its own limits as it goes.
    """

    rise: float = 0.0
    fall: float = 0.0
    lone_rise: float = 0.0
    lone_fall: float = 0.0
    swing: float = 0.0
    new_rise: float = 0.0
    new_fall: float = 0.0
    new_lone_rise: float = 0.0
    new_lone_fall: float = 0.0
    new_swing: float = 0.0

    def gate(self, profile: Profile) -> float:
        """Return the size up to which a step can neither be a fault nor teach anything."""
        return max(profile.least_jump / MARGIN, ROUTINE * self.swing, ROUTINE * self.new_swing)

    def jump_limit(self, step: float, samples: float, context: Context) -> float:
        record = self.lone_rise if step > 0 else self.lone_fall
        return self._limit(max(record, self.swing * ROUTINE / MARGIN), samples, context)

    def swing_limit(self, samples: float, context: Context) -> float:
        return self._limit(self.swing, samples, context)

    def learn_step(self, step: float, lone: float, context: Context) -> None:
        """Note a step, and the `lone` part of it by which it exceeded the steps beside it."""
        # One freak must not blind the check for weeks.
        most = max(context.wild, MARGIN * self.rise, MARGIN * self.fall)
        size, lone = min(abs(step), most), min(lone, most / MARGIN)
        if step > 0:
            self.new_rise = max(self.new_rise, size)
            self.new_lone_rise = max(self.new_lone_rise, lone)
        else:
            self.new_fall = max(self.new_fall, size)
            self.new_lone_fall = max(self.new_lone_fall, lone)
        if not context.learned:
            self.rise, self.fall = max(self.rise, self.new_rise), max(self.fall, self.new_fall)
            self.lone_rise = max(self.lone_rise, self.new_lone_rise)
            self.lone_fall = max(self.lone_fall, self.new_lone_fall)

    def learn_if_familiar(self, step: float, context: Context) -> None:
        """Accept a step that looked like a fault only if it is of a size seen in daily life."""
        if abs(step) < MARGIN * max(self.rise, self.fall):
            self.learn_step(step, 0.6 * abs(step), context)

    def learn_swing(self, swing: float, context: Context) -> None:
        self.new_swing = max(self.new_swing, swing)
        if not context.learned:
            self.swing = max(self.swing, swing)

    def discard_new(self) -> None:
        self.new_rise = self.new_fall = self.new_lone_rise = self.new_lone_fall = 0.0
        self.new_swing = 0.0

    def _limit(self, record: float, samples: float, context: Context) -> float:
        profile = context.profile
        # A record from few samples may be small by luck.
        luck = 3 * exp(-samples / 150) * min(self.rise, self.fall)
        limit = context.caution * max(profile.least_jump * context.leeway, MARGIN * record, luck)
        if profile.nature is Nature.UNKNOWN:
            limit = max(limit, 2 * MARGIN * max(self.rise, self.fall))
        return max(limit, 2.5 * min(context.resolution, profile.coarse))
