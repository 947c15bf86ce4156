"""A point of a field's history: how it is packed, and how a long run of them is thinned."""

import bisect
import itertools
import math
import statistics
import struct
from collections.abc import Iterable
from typing import NamedTuple

from agent.engine.reports import FieldValue
from agent.monitor import ESTIMATE, NONE, SENSOR

SOURCES = (SENSOR, ESTIMATE, NONE)
# Time; raw, value, expected and margin, with NaN for none; the source's place in SOURCES.
PACKED = struct.Struct("<d4fB")
_FLOAT32_MAX = 3.4e38
# A wait of so many usual steps means that nobody was recording.
GAP_STEPS = 3

Span = tuple[float, float]


class ChartPoint(NamedTuple):
    """`after_gap` says that nothing is known of some time between the point before and this one."""

    time: float
    raw: float | None
    value: float | None
    source: str
    expected: float | None
    margin: float | None
    after_gap: bool

    @property
    def is_unexpected(self) -> bool:
        if self.raw is None or self.expected is None or self.margin is None:
            return False
        return abs(self.raw - self.expected) > self.margin


def pack(time: float, trusted: FieldValue) -> bytes:
    numbers = (trusted["raw"], trusted["value"], trusted["expected"], trusted["margin"])
    fitted = (math.nan if n is None else max(-_FLOAT32_MAX, min(n, _FLOAT32_MAX)) for n in numbers)
    source = trusted["source"]
    return PACKED.pack(time, *fitted, SOURCES.index(source if source in SOURCES else NONE))


def count_doubts(packed: bytes, span: Span) -> tuple[int, int]:
    """Count the points that were withheld, and those outside their expected range."""
    withheld = unexpected = 0
    for time, raw, _, expected, margin, source in PACKED.iter_unpack(packed):
        if span[0] <= time <= span[1]:
            withheld += bool(source)
            unexpected += abs(raw - expected) > margin
    return withheld, unexpected


def unpack(packed: bytes, span: Span, step: float) -> list[ChartPoint]:
    """Return the points within `span`, oldest first. `step` is the least usual wait between two."""
    # By time, since the clock may have been set back, and a moment may have been sampled twice.
    rows = {
        row[0]: row
        for row in PACKED.iter_unpack(packed)
        if span[0] <= row[0] <= span[1] and math.isfinite(row[0]) and row[-1] < len(SOURCES)
    }
    times = sorted(rows)
    waits = [later - earlier for earlier, later in itertools.pairwise(times)]
    longest = GAP_STEPS * max(step, statistics.median_low(waits or [step]))
    points = []
    for time, wait in zip(times, [0.0, *waits], strict=False):
        raw, value, expected, margin = map(_number, rows[time][1:-1])
        source = SOURCES[rows[time][-1]]
        points.append(ChartPoint(time, raw, value, source, expected, margin, wait > longest))
    return points


def _number(single: float) -> float | None:
    return float(f"{single:.7g}") if math.isfinite(single) else None


def indices_within(points: list[ChartPoint], span: Span) -> range:
    first = bisect.bisect_left(points, span[0], key=lambda point: point.time)
    return range(first, bisect.bisect_right(points, span[1], key=lambda point: point.time))


def thinned(points: list[ChartPoint], spans: Iterable[Span], most: int) -> list[ChartPoint]:
    """Keep about `most` points of each span. Of neighbours, the one that matters most stays."""
    kept: set[int] = set()
    for span in spans:
        inside = indices_within(points, span)
        stride = max(1, math.ceil(len(inside) / most))
        for first in range(0, len(inside), stride):
            kept.add(max(inside[first : first + stride], key=lambda i: _weight(points[i])))
        kept.update(inside[-1:])
    return [
        points[index]._replace(after_gap=any(p.after_gap for p in points[before + 1 : index + 1]))
        for before, index in itertools.pairwise([-1, *sorted(kept)])
    ]


def _weight(point: ChartPoint) -> float:
    """Rank a withheld reading above one that passed, and the wildest above the others."""
    if point.source == SENSOR:
        return -1.0
    usual = point.expected if point.value is None else point.value
    return 0.0 if point.raw is None or usual is None else abs(point.raw - usual)
