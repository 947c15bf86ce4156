"""Turns what the checks found on channels into one verdict for each device."""

import numpy as np
from numpy.typing import NDArray

from agent.monitor.channels import Channels, is_learned
from agent.monitor.columns import Indices, Mask, Table, column
from agent.monitor.profiles import Nature, Profile
from agent.vocabulary import Verdict

LEARNING = 4

# A device is judged once a channel of the highest rank that it has is learned.
SIDE, UNKNOWN, IMMEDIATE, SMOOTH = range(4)


def rank_of(profile: Profile) -> int:
    if profile.optional:
        return SIDE
    return {Nature.SMOOTH: SMOOTH, Nature.UNKNOWN: UNKNOWN}.get(profile.nature, IMMEDIATE)


class Devices(Table):
    heard: Mask = column(False, np.bool_)  # in this slot
    baseline: NDArray[np.int8] = column(LEARNING, np.int8)  # the verdict when nothing is wrong
    verdict: NDArray[np.int8] = column(LEARNING, np.int8)

    def graduate(self, pupils: Indices, channels: Channels, ranks: NDArray[np.int8]) -> None:
        """End the learning of those `pupils` whose main channels are known well enough."""
        owners = channels.device
        wanted = np.zeros(self.rows + 1, np.bool_)
        wanted[pupils] = True
        own = (wanted[owners] & ((channels.samples > 0) | (ranks == SIDE))).nonzero()[0]
        owners, ranks = owners[own], ranks[own]
        best = np.zeros(self.rows, np.int8)
        for rank in (UNKNOWN, IMMEDIATE, SMOOTH):
            best[owners[ranks == rank]] = rank
        ready = is_learned(channels.samples[own], channels.age[own])
        ready |= (ranks == SIDE) | (ranks == IMMEDIATE)
        # A field that is hardly ever sent must not keep a busy device learning.
        main = (ranks == best[owners]) | (channels.age[own] >= 86_400)
        self.baseline[owners[ready & main]] = Verdict.OK
