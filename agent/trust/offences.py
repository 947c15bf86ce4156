"""Counts separate attacks, so that a repeat offence is forgiven more slowly."""

import math
from dataclasses import dataclass

# A lull must be this long, in slots with evidence and in seconds, to separate two offences.
LULL_SLOTS = 10
LULL_SECONDS = 60.0


@dataclass(slots=True)
class Offences:
    """The record of one group.

    `past` is the fading number of finished offences, and `held` what it was at the last alarm.
    """

    past: float = 0.0
    held: float = 0.0
    ongoing: bool = False
    calm_slots: int = 0
    calm_seconds: float = 0.0

    def update(self, *, alarmed: bool, calm: bool, seconds: float, memory: float) -> None:
        """Take one slot. An offence ends at the moment when a calm stretch becomes a lull."""
        fade = math.exp(-seconds / memory)
        self.past *= fade
        self.held *= fade
        if alarmed:
            self.ongoing = True
            self.held = self.past
        was_lull = self._in_lull()
        self.calm_slots = self.calm_slots + 1 if calm else 0
        self.calm_seconds = self.calm_seconds + seconds if calm else 0.0
        if self.ongoing and not was_lull and self._in_lull():
            self.ongoing = False
            self.past += 1

    def _in_lull(self) -> bool:
        return self.calm_slots >= LULL_SLOTS and self.calm_seconds >= LULL_SECONDS
