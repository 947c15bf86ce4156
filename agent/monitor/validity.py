"""Checks that need no learning: physical limits, error codes and missing numbers."""

import numpy as np
from numpy.typing import NDArray

from agent.monitor.channels import BIT, Channels
from agent.monitor.columns import Floats, Floats32, Indices, Mask, Table, column
from agent.monitor.options import Check
from agent.monitor.profiles import HUGE, PROFILES
from agent.monitor.wording import amount

CODES = np.array(sorted({code for profile in PROFILES.values() for code in profile.codes}))
# A value is a code when it sorts to an odd place. The margin absorbs a change of unit.
_CODE_EDGES = np.outer(CODES, (1 - 1e-7, 1 + 1e-7)).ravel()
# A code is a true reading when the last good one was within this share of it.
NEAR_CODE = 0.1

# A bad sample adds one to a channel's debt and a good one repays half. So a lone glitch is over
# at once, while a fault that repeats is remembered for two more samples.
DEBT_LIMIT = 3.0
DEBT_REMEMBERED = 2.0


class Validity(Table):
    low: Floats = column(-HUGE, saved=False)
    high: Floats = column(HUGE, saved=False)
    codes: NDArray[np.int32] = column(0, np.int32, saved=False)  # a bit for each of CODES
    debt: Floats32 = column(0, np.float32)
    refused: Floats = column(np.nan)  # the latest bad value
    blanks: Floats32 = column(0, np.float32)  # samples in a row without a number
    troubled: Floats = column(np.nan)  # when the latest bad or blank sample came

    def __init__(self, channels: Channels) -> None:
        super().__init__()
        self._channels = channels
        self.unsettled = True  # whether any channel has a debt or blanks

    def add(self, channel: int, span: tuple[float, float] | None, off: frozenset[Check]) -> None:
        profile = self._channels.profiles[channel]
        if Check.RANGE not in off:
            low, high = span or (profile.low, profile.high)
            self.low[channel], self.high[channel] = max(low, -HUGE), min(high, HUGE)
        if Check.CODE not in off:
            self.codes[channel] = sum(1 << int(CODES.searchsorted(code)) for code in profile.codes)

    def screen(self, channels: Indices, values: Floats, times: Floats) -> Mask | None:
        """Return which samples are valid, or None if all are."""
        valid = (values >= self.low[channels]) & (values <= self.high[channels])
        places = _CODE_EDGES.searchsorted(values)
        if np.count_nonzero(places & 1):
            coded = valid & (places & 1 & self.codes[channels] >> (places >> 1) > 0)
            if coded.any():
                valid &= ~self._unreached(channels, values, valid, coded)
        if np.count_nonzero(valid) < len(valid):
            self._book(channels, values, times, valid)
            return valid
        if self.unsettled and np.count_nonzero(self.debt[channels] + self.blanks[channels]):
            self._book(channels, values, times, valid)
        return None

    def forgive(self, channel: int) -> None:
        in_range = self.low[channel] <= self.refused[channel] <= self.high[channel]
        if in_range and not self.troubled[channel] < self._channels.heard[channel]:
            self._channels.value[channel] = self.refused[channel]  # the code was a true reading
        self.debt[channel] = self.blanks[channel] = 0

    def explain(self, channel: int) -> str:
        field, value = self._channels.fields[channel], self.refused[channel]
        low, high = self.low[channel], self.high[channel]
        said = f"{field.name} read {amount(value, field.unit)}"
        if low <= value <= high:
            return f"{said}, a known error code"
        if value < low:
            return f"{said}, below the lowest possible {amount(low, field.unit)}"
        return f"{said}, above the highest possible {amount(high, field.unit)}"

    def _unreached(self, channels: Indices, values: Floats, valid: Mask, coded: Mask) -> Mask:
        """Return the codes that the channel's last ordinary value does not lead up to."""
        order = channels.argsort(kind="stable")
        owners, series = channels[order], values[order]
        ordinary = np.where((valid & ~coded)[order], np.arange(len(order)), -1)
        latest = np.maximum.accumulate(ordinary)
        in_batch = (latest >= 0) & (owners[latest] == owners)
        before = np.empty_like(values)
        before[order] = np.where(in_batch, series[latest], self._channels.value[owners])
        unreached = coded.copy()
        unreached[coded] = ~(np.abs(before[coded] - values[coded]) <= NEAR_CODE * values[coded])
        return unreached

    def _book(self, channels: Indices, values: Floats, times: Floats, valid: Mask) -> None:
        involved = ~valid
        self.troubled[channels[involved]] = times[involved]
        blank = np.isnan(values)
        bad = involved & ~blank
        self.refused[channels[bad]] = values[bad]

        def tally(which: Mask) -> Indices:
            return np.bincount(channels[which], minlength=self.rows)

        good, wrong, empty = tally(valid), tally(bad), tally(blank)
        self.debt[:] = np.maximum(np.minimum(self.debt + wrong, DEBT_LIMIT) - good / 2, 0)
        spoke = (good + wrong + empty).nonzero()[0]
        # Of a channel's samples in this batch, the last one stands.
        last = np.zeros(self.rows, np.intp)
        np.maximum.at(last, channels, np.arange(len(channels)))
        last = last[spoke]
        run = np.where(good + wrong > 0, 1, self.blanks + empty)
        self.blanks[spoke] = run[spoke] * blank[last]
        faulty = bad[last] | (self.debt[spoke] >= DEBT_REMEMBERED)
        self.debt[spoke[faulty]] = np.maximum(self.debt[spoke[faulty]], 0.5)
        self.unsettled = bool(self.debt.any() or self.blanks.any())

        self._channels.passing[channels[bad]] |= BIT[Check.RANGE]
        self._channels.mark(Check.RANGE, spoke, faulty)
        self._channels.mark(Check.MISSING, spoke, blank[last])
