"""Picks out of a batch the few samples that deserve a look one by one."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np

from agent.monitor.channels import Batch, Channels, Sample
from agent.monitor.columns import Indices, Mask

# However much a channel sends in one batch, only this many of its steps are looked at.
MOST_STEPS = 16


def picked(batch: Batch, unusual: Mask, channels: Channels) -> Iterator[tuple[int, list[Sample]]]:
    """Yield each channel with its unusual samples, the ones after them, and its last one."""
    if batch.ends is None:
        rows = unusual.nonzero()[0]
        numbers = channels.samples[batch.channels[rows]]
    else:
        rows = _with_sequels(batch, batch.ends, unusual)
        owners = batch.channels[rows]
        numbers = channels.samples[owners] + rows - batch.channels.searchsorted(owners)
    earlier = batch.earlier_steps[rows]
    earlier[np.isnan(earlier)] = 0.0
    series = (batch.values[rows], batch.times[rows], batch.steps[rows], batch.gaps[rows], earlier)
    samples = map(Sample, *(values.tolist() for values in (*series, numbers)))
    pairs = zip(batch.channels[rows].tolist(), samples, strict=True)
    for channel, group in groupby(pairs, itemgetter(0)):
        yield channel, [sample for _, sample in group]


def _with_sequels(batch: Batch, ends: Indices, unusual: Mask) -> Indices:
    rows = unusual.nonzero()[0]
    owners = batch.channels[rows]
    if len(rows) > MOST_STEPS:
        by_size = np.lexsort((-np.abs(batch.steps[rows]), owners))
        rank = np.arange(len(rows)) - owners.searchsorted(owners)
        rows = rows[by_size[rank < MOST_STEPS]]
    last = ends[ends.searchsorted(rows)]
    chosen = np.zeros_like(unusual)
    chosen[rows] = chosen[np.minimum(rows + 1, last)] = chosen[last] = True
    return chosen.nonzero()[0]
