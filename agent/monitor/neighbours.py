"""Finds, for each channel, a few others that it normally moves with.

A channel has `LINKS` candidates of its own quantity on other devices. Where there are more,
the worst one is swapped for a new one now and then, so the cost is linear in the channels.
"""

from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from agent.monitor.channels import Channels
from agent.monitor.columns import Floats, Indices, Mask, Saved, Table, column

LINKS = 8
TRIAL = 48  # comparisons before a link can be rejected
SPAN = 150  # comparisons that the agreement averages over
LEAST_AGREEMENT = 0.05
CLOSE_AGREEMENT = 0.5


class Neighbours(Table):
    kin: Indices = column(-1, np.intp, saved=False)  # equal where channels can be compared
    links: NDArray[np.int32] = column(-1, np.int32, (LINKS,))
    agreement: NDArray[np.float32] = column(0, np.float32, (LINKS,))  # in direction, -1 to 1
    compared: NDArray[np.uint8] = column(0, np.uint8, (LINKS,))
    gone: Mask = column(False, np.bool_, saved=False)

    def __init__(self, channels: Channels) -> None:
        super().__init__()
        self._channels = channels
        self._stale = False  # whether some links may lead to channels that are gone
        self._vacancies = False  # whether channels have come or gone since links were made

    def enrol(self, channel: int, quantity: str, unit: str) -> None:
        self.kin[channel] = crc32(f"{quantity} {unit}".encode(errors="replace")) >> 1
        self.links[channel] = -1
        self._vacancies = True

    def withdraw(self, channels: list[int]) -> None:
        """Have every link to `channels` cut before it is next used."""
        self.gone[channels] = True
        self._stale = self._vacancies = True

    def of(self, channels: Indices | slice) -> NDArray[np.int32]:
        """Return a row of neighbours for each channel, with -1 in the empty places."""
        self._fill()
        proven = np.where(self.compared[channels] >= TRIAL, self.agreement[channels], np.nan)
        # Where nothing agrees, as in a home that hardly moves, no link is worse than another.
        rejected = (proven < LEAST_AGREEMENT) & (proven > 5 * LEAST_AGREEMENT).any(
            axis=1, keepdims=True
        )
        return np.where(rejected, np.int32(-1), self.links[channels])

    def close(self) -> Mask:
        """Return which links have mostly moved in the same direction."""
        return (self.compared >= TRIAL / 2) & (self.agreement >= CLOSE_AGREEMENT)

    def learn(self, moves: Floats) -> None:
        """Take each channel's latest move, which is NaN where it is unknown or distrusted."""
        self._purge()
        directions = np.sign(moves).astype(np.float32)
        alike = directions[self.links] * directions[:, None]
        informative = (self.links >= 0) & (np.abs(alike) > 0)
        self.compared += informative & (self.compared < SPAN)
        change = (alike - self.agreement) / np.maximum(self.compared, 1)
        np.add(self.agreement, change, out=self.agreement, where=informative)

    def explore(self, turn: int) -> None:
        """Offer every channel one new candidate, a different one each `turn`."""
        self._purge()
        scatter = (np.arange(self.rows) * 7919 + turn % 65_536 * 104_729) % 1_000_003
        self._offer(scatter, np.ones(self.rows, np.bool_))

    def snapshot(self) -> dict[str, NDArray[Any]]:
        self._purge()
        return super().snapshot()

    def restore(self, saved: Saved, rows: Indices) -> None:
        self._purge()
        super().restore(saved, rows)
        self._stale = self._vacancies = True

    def _purge(self) -> None:
        if self._stale:
            links = self.links
            links[(links >= self.rows)] = -1
            links[self.gone[links] | (self.kin[links] != self.kin[:, None])] = -1
            self.gone[:] = self._stale = False

    def _fill(self) -> None:
        """Offer the channels with empty places those that are next to them in order."""
        self._purge()
        if self._vacancies:
            self._vacancies = False
            for distance in range(1, LINKS + 2):
                self._offer(np.full(self.rows, distance), self.links.min(axis=1) < 0)

    def _offer(self, distances: Indices, wanting: Mask) -> None:
        order = self.kin.argsort(kind="stable")
        kins = self.kin[order]
        places = (wanting[order] & (kins >= 0)).nonzero()[0]
        first, end = kins.searchsorted(kins[places]), kins.searchsorted(kins[places], "right")
        takers = order[places]
        offered = order[first + (places - first + distances[takers]) % (end - first)]

        links, devices = self.links[takers], self._channels.device
        worth = np.where(self.compared[takers] >= TRIAL, self.agreement[takers], np.inf)
        worth[links < 0] = -np.inf
        # One link for each device, so that a device with many probes has one voice.
        known = ((links >= 0) & (devices[links] == devices[offered, None])).any(axis=1)
        on_trial = np.isposinf(worth).sum(axis=1)
        room = (links < 0).any(axis=1) | (on_trial < 2)
        accepted = room & ~known & (devices[offered] != devices[takers])
        place = takers[accepted], worth.argmin(axis=1)[accepted]
        self.links[place] = offered[accepted]
        self.agreement[place] = self.compared[place] = 0
