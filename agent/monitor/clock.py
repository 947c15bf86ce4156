"""When the periodic work was last done, and whether the hub has been hearing anything."""

from math import inf, isnan

import numpy as np

from agent.monitor.columns import Floats, Table, column
from agent.monitor.profiles import HOUR, MINUTE


class Clock(Table):
    """A table of one row."""

    reviewed: Floats = column(np.nan)
    consolidated: Floats = column(np.nan)
    heard: Floats = column(np.nan)
    lull: Floats = column(np.nan)  # the mean wait for the next sample from any device
    blackout: Floats = column(-inf)  # when the latest unusually long wait began

    def __init__(self) -> None:
        super().__init__()
        self.reserve(0)

    def note_traffic(self, first: float, last: float) -> None:
        """Notice when the whole hub was deaf, since every value may then have moved unseen."""
        heard, lull = self.heard.item(0), self.lull.item(0)
        wait = first - heard
        if wait > 20 * MINUTE and wait > 6 * lull:
            self.blackout[0] = heard
        self.lull[0] = wait if isnan(lull) else lull + (min(wait, HOUR) - lull) / 100
        self.heard[0] = last
