"""Turns what the checks found on channels into one verdict for each device."""

import numpy as np
from numpy.typing import NDArray

from agent.monitor.channels import BIT, IMMEDIATE, SIDE, SMOOTH, UNKNOWN, Channels, is_learned
from agent.monitor.columns import Indices, Mask, Table, column
from agent.monitor.options import Check
from agent.monitor.profiles import DAY, HOUR
from agent.monitor.validity import Validity
from agent.vocabulary import Verdict

LEARNING = 4  # a code beside those of `Verdict`: there is no basis to judge yet
BLANKS_TO_CONVICT = 3  # reports in a row without any number

_JUMP, _MISSING = np.uint8(BIT[Check.JUMP]), np.uint8(BIT[Check.MISSING])


class Devices(Table):
    heard: Mask = column(False, np.bool_)  # in this slot
    default: NDArray[np.int8] = column(LEARNING, np.int8)  # the verdict when nothing is wrong
    verdict: NDArray[np.int8] = column(LEARNING, np.int8)

    def __init__(self, channels: Channels, validity: Validity) -> None:
        super().__init__()
        self._channels = channels
        self._validity = validity

    def presume_innocent(self, heard: Indices) -> None:
        verdicts = self.default[heard]
        if np.count_nonzero(verdicts == LEARNING):
            self._graduate()
            verdicts = self.default[heard]
        self.verdict[heard] = verdicts

    def charge(self, doubted: Indices, now: float) -> Indices:
        """Lower the verdicts of the devices heard in this slot, and return their bad channels."""
        channels = self._channels
        owners = channels.device
        in_slot = self.heard[owners] & (owners >= 0)
        # A field that is no longer sent must not weigh on its device for ever.
        spoke = np.fmax(channels.heard, self._validity.troubled)
        current = in_slot & (now - spoke < np.fmax(4 * channels.usual_gap, 6 * HOUR))
        current |= in_slot & (channels.passing > 0)
        found = (channels.passing | channels.faults) & channels.enabled * current
        channels.passing[:] = 0

        doubted = doubted[current[doubted] & (channels.enabled[doubted] & _JUMP > 0)]
        self.verdict[owners[doubted]] = Verdict.UNDECIDED
        blank = self._charge_blanks(found & _MISSING > 0, current)
        faults = found & ~_MISSING
        self.verdict[owners[faults > 0]] = Verdict.COMPROMISED

        faults[blank] |= _MISSING
        faults[doubted] |= _JUMP
        np.copyto(channels.shown, faults, where=in_slot)
        return np.flatnonzero(found | faults)

    def _charge_blanks(self, blank: Mask, current: Mask) -> Mask:
        """Charge the devices that give no number at all, and return their channels."""
        if not np.count_nonzero(blank):
            return blank
        owners, blanks = self._channels.device, self._validity.blanks
        essential = self._channels.rank != SIDE
        working = np.zeros(self.rows, np.bool_)
        working[owners[current & essential & (blanks == 0)]] = True
        blank &= essential & ~working[owners]
        self.verdict[owners[blank]] = Verdict.UNDECIDED
        self.verdict[owners[blank & (blanks >= BLANKS_TO_CONVICT)]] = Verdict.COMPROMISED
        return blank

    def _graduate(self) -> None:
        """End the learning of the devices whose main channels are known well enough."""
        channels = self._channels
        pupil = (self.heard & (self.default == LEARNING))[channels.device] & (channels.device >= 0)
        own = (pupil & ((channels.samples > 0) | (channels.rank == SIDE))).nonzero()[0]
        owners, ranks, ages = channels.device[own], channels.rank[own], channels.age[own]
        best = np.full(self.rows, SIDE)
        for rank in (UNKNOWN, IMMEDIATE, SMOOTH):
            best[owners[ranks == rank]] = rank
        ready = is_learned(channels.samples[own], ages) | (ranks == SIDE) | (ranks == IMMEDIATE)
        # A field that is hardly ever sent must not keep a busy device learning.
        main = (ranks == best[owners]) | (ages >= DAY)
        self.default[owners[ready & main]] = Verdict.OK
