"""Samples every field at each step, and hands the samples to the file in blocks.

A reading that passes costs next to nothing between steps. The first that is withheld gets a point
of its own, so a lone spike is not missed, and a fault begins when it really did.
"""

import math
import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypedDict

from agent.engine import Engine, Publication
from agent.engine.queries.samples import FieldSample, Sampler
from agent.monitor import SENSOR
from agent.service.readings.file import ReadingFile, SeriesKey
from agent.service.readings.points import PACKED, ChartPoint, Span, count_doubts, pack, unpack

FILE_NAME = "readings.db"
# The model's expectations change no more often than this.
STEP_SECONDS = 600.0
STEPS_IN_A_DAY = 144
KEPT_STEPS = 8 * STEPS_IN_A_DAY
# An hour, which is what a power cut can cost the charts.
BLOCK_STEPS = 6
# While the file cannot be written, a field keeps so many points in memory.
MAX_UNWRITTEN = 36
# This bounds the file, whatever `limits.channels` allows.
MAX_SERIES = 4000


class ChartSeries(TypedDict):
    device: str
    field: str
    unit: str
    kind: str
    points: list[ChartPoint]


@dataclass(slots=True)
class _Unwritten:
    packed: bytearray = field(default_factory=bytearray)
    was_passing: bool = True


class ReadingLog:
    """`series` and `field_names` may be called from any thread. The rest needs the engine.

    Without a folder, only the last few hours are kept. With `keep_all`, as for a replay, nothing
    ages out, and a device that is removed keeps its past. `renames` then gives each former id's
    latest.
    """

    def __init__(self, engine: Engine, folder: Path | None, keep_all: bool = False) -> None:
        self.renames: dict[str, str] = {}
        self._engine = engine
        self._sampler = Sampler(engine)
        self._file = folder and ReadingFile(folder / FILE_NAME, None if keep_all else KEPT_STEPS)
        self._keep_all = keep_all
        self._block_steps = STEPS_IN_A_DAY if keep_all else BLOCK_STEPS
        self._lock = threading.Lock()
        self._unwritten: dict[SeriesKey, _Unwritten] = {}
        self._steps = 0
        self._step = math.nan

    def observe(self, publications: list[Publication]) -> None:
        slot_end = None
        has_moves = False
        withholding: dict[str, float] = {}
        for subject, name, _, payload, time, _, _ in publications:
            if subject == "trust":
                slot_end = time
            elif subject == "values" and payload is None:
                has_moves = True
            elif subject == "values":
                for trusted in payload["fields"].values():
                    if trusted["source"] != SENSOR:
                        withholding.setdefault(name, time)
        is_due = slot_end is not None and slot_end // STEP_SECONDS != self._step
        if not (is_due or has_moves or withholding):
            return
        with self._lock:
            if is_due or has_moves:
                self._follow(self._sampler.take_moves())
            for name, time in withholding.items():
                self._note_onsets(self._sampler.sample(name), time)
            # Without the broker the values only stand still, which must not look like a reading.
            if is_due and slot_end is not None and self._engine.deaf_since is None:
                self._take_step(slot_end)

    def close(self) -> None:
        with self._lock:
            self._write()

    def _note_onsets(self, samples: Iterable[FieldSample], time: float) -> None:
        for sample in samples:
            unwritten = self._unwritten.get(_key(sample))
            if unwritten and unwritten.was_passing and sample.trusted["source"] != SENSOR:
                unwritten.packed += pack(time, sample.trusted)
                unwritten.was_passing = False

    def _take_step(self, time: float) -> None:
        self._step = time // STEP_SECONDS
        for sample in self._sampler.sample_all():
            key = _key(sample)
            if (unwritten := self._unwritten.get(key)) is None:
                if len(self._unwritten) >= MAX_SERIES:
                    continue
                unwritten = self._unwritten[key] = _Unwritten()
            unwritten.packed += pack(time, sample.trusted)
            unwritten.was_passing = sample.trusted["source"] == SENSOR
        self._steps += 1
        if self._steps >= self._block_steps:
            self._write()

    def _write(self) -> None:
        # What has no points is gone, or measures something else now.
        self._unwritten = {key: each for key, each in self._unwritten.items() if each.packed}
        block = {key: each.packed for key, each in self._unwritten.items()}
        is_written = bool(block and self._file and self._file.append(block, self._steps))
        self._steps = 0
        for packed in block.values():
            del packed[: None if is_written else -MAX_UNWRITTEN * PACKED.size]

    def _follow(self, moves: dict[str, str | None]) -> None:
        if self._keep_all:
            renamed = {old: new for old, new in moves.items() if new is not None}
            self.renames = {old: renamed.get(now, now) for old, now in self.renames.items()}
            self.renames |= renamed
            moves = dict(renamed)
        if not moves:
            return
        taken = set(moves.values())
        self._unwritten = {
            key._replace(device=device): unwritten
            for key, unwritten in self._unwritten.items()
            if (device := moves.get(key.device, key.device)) is not None
            and (key.device in moves or key.device not in taken)
        }
        if self._file:
            self._file.move(moves)

    def present(self, device: str, time: float) -> dict[SeriesKey, bytes]:
        """Return a device's fields as they are now, with which its series should end."""
        return {_key(sample): pack(time, sample.trusted) for sample in self._sampler.sample(device)}

    def field_names(self, device: str) -> list[str]:
        with self._lock:
            keys = [*(self._file.read(device, None) if self._file else ()), *self._unwritten]
        return list(dict.fromkeys(key.field for key in keys if key.device == device))

    def series(
        self, device: str, name: str | None, span: Span, present: dict[SeriesKey, bytes]
    ) -> ChartSeries | None:
        """Return a field's points. Without a name, take the one most in doubt in `span`."""
        with self._lock:
            parts = [
                self._file.read(device, name) if self._file else {},
                {k: bytes(u.packed) for k, u in self._unwritten.items() if k.device == device},
                present,
            ]
        # A field whose unit has changed is known by its latest.
        keys = {key.field: key for part in parts for key in part if name in (None, key.field)}
        if not keys:
            return None
        packed = {key: b"".join(part.get(key, b"") for part in parts) for key in keys.values()}
        key = max(packed, key=lambda key: name is None and count_doubts(packed[key], span))
        points = unpack(packed[key], span, max(STEP_SECONDS, self._engine.settings.slot))
        return ChartSeries(
            device=device, field=key.field, unit=key.unit, kind=key.kind, points=points
        )


def _key(sample: FieldSample) -> SeriesKey:
    return SeriesKey(sample.device, sample.field.name, sample.field.unit, sample.field.kind.value)
