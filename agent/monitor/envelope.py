"""The largest value that a statistic takes in a sensor's honest life.

News is held back for some hours and dropped if a fault shows meanwhile, so that an attack does
not raise its own limits.
"""

from dataclasses import dataclass

from agent.monitor import parameters as p
from agent.stored import stored


@dataclass(slots=True)
class Envelope:
    """
    >>> steps = Envelope()
    >>> steps.note(2.0)
    >>> steps.level, steps.learn(seconds=0, gain=0.5), steps.level
    (0.0, None, 1.0)
    """

    level: float = stored("level", 0.0)
    pending: float = stored("pending", 0.0)

    def note(self, size: float) -> None:
        if size > self.pending:
            self.pending = size

    def learn(self, seconds: float, gain: float) -> None:
        """Fade, and move towards the news. A gain of 0 drops the news."""
        if gain:
            self.level *= 0.5 ** (seconds / p.HABIT_MEMORY)
            if self.pending > self.level:
                self.level += gain * (self.pending - self.level)
        self.pending = 0.0

    def admit(self, size: float) -> None:
        """Take in at once what turned out to be honest."""
        self.level = max(self.level, size)
