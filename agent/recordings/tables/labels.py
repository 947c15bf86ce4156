"""Finds the columns of text that tell series apart although their headings do not say so."""

from collections.abc import Sequence

import numpy as np

from agent.recordings.tables.cells import ValueColumn
from agent.recordings.tables.grid import Grid

# A mode or a remark lasts for many rows. Sensors that take turns change in a good share of them.
_LEAST_TURNS = 0.1
# Sensors that were merged zigzag between their levels, so parting them removes most movement.
_MAX_MOVEMENT_LEFT = 0.5
# A long table is judged by some stretches of its time, to spare memory.
_STRETCHES = 10
_STRETCH_ROWS = 5000


def tells_series_apart(
    grid: Grid, column: int, labels: Sequence[int], measured: Sequence[ValueColumn]
) -> bool:
    """Say whether rows that agree in `labels` are really several series, one for each text."""
    if grid.columns[column].is_varied:
        return False
    if "_value" in grid.names and "table" in grid.names:
        # InfluxDB numbers its series, and a tag is whatever stays the same within each.
        keys = [*labels, grid.names.index("table")]
        if grid.combinations(keys).max() == grid.combinations([*keys, column]).max():
            return True
    sample = _sample(grid.times)
    times, rows = grid.times[sample], len(sample)
    merged = grid.combinations(labels, sample).astype(int)
    parted = grid.combinations([*labels, column], sample).astype(int)
    if parted.max() == merged.max() or 2 * (parted.max() + 1) > rows:
        return False
    order = np.lexsort((times, merged))
    turns = (np.diff(parted[order]) != 0) & (np.diff(merged[order]) == 0)
    if turns.sum() < _LEAST_TURNS * rows:
        return False
    if _repeats(merged, times) - _repeats(parted, times) >= _LEAST_TURNS * rows:
        return True
    if _setbacks(merged, times) > _setbacks(parted, times) == 0:
        return True  # listed one after the other
    calmer = [
        _movement(parted, times, values) < _MAX_MOVEMENT_LEFT * _movement(merged, times, values)
        for values in (one.numbers(sample) for one in measured)
    ]
    return 2 * sum(calmer) >= len(calmer) > 0


def _sample(times: np.ndarray) -> np.ndarray:
    stretches = np.array_split(np.argsort(times, kind="stable"), _STRETCHES)
    return np.sort(np.concatenate([stretch[:_STRETCH_ROWS] for stretch in stretches]))


def _repeats(series: np.ndarray, times: np.ndarray) -> int:
    """How many rows repeat a time of their series."""
    order = np.lexsort((times, series))
    return int(((np.diff(series[order]) == 0) & (np.diff(times[order]) == 0)).sum())


def _setbacks(series: np.ndarray, times: np.ndarray) -> int:
    """How often a series' time runs against the direction of the file."""
    order = np.argsort(series, kind="stable")
    steps = np.diff(times[order])[np.diff(series[order]) == 0]
    return int(min((steps < 0).sum(), (steps > 0).sum()))


def _movement(series: np.ndarray, times: np.ndarray, values: np.ndarray) -> float:
    """The sum of the steps from each reading to the next of its series."""
    order = np.lexsort((times, series))
    order = order[~np.isnan(values[order])]
    return float(np.abs(np.diff(values[order]))[np.diff(series[order]) == 0].sum())
