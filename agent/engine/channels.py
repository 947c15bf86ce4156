"""The channels, one for each measurement of each device, with their latest readings."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from agent.engine.columns import Arrays, Flags, Floats, Rows, Table
from agent.vocabulary import Field, Kind

RECENT = 48
FLOAT32_MAX = float(np.finfo(np.float32).max)


class Channels(Table):
    """`heard` is when `latest` arrived, on the engine's clock; minus infinity if that is unknown.

    The `recent_*` rings hold the last value of each of the last slots with a reading, for people
    to look at. They are single precision and unsaved, to spare memory and the SD card.
    """

    BLANK: ClassVar[Mapping[str, Any]] = {
        "device": np.intp(0),
        "latest": math.nan,
        "heard": -math.inf,
        "flagged": False,
        "recent_count": np.intp(0),
        "recent_value": np.zeros(RECENT, np.float32),
        "recent_time": np.zeros(RECENT, np.uint32),
        "recent_flag": np.zeros(RECENT, np.bool_),
    }
    UNSAVED = frozenset({"recent_count", "recent_value", "recent_time", "recent_flag"})
    device: Rows
    latest: Floats
    heard: Floats
    flagged: Flags
    recent_count: Rows
    recent_value: NDArray[np.float32]
    recent_time: NDArray[np.uint32]
    recent_flag: Flags

    def __init__(self) -> None:
        super().__init__()
        self.fields: list[Field | None] = []
        self.version = 0
        self._of_device: dict[int, list[int]] = {}

    def of(self, device: int) -> list[int]:
        return self._of_device.get(device, [])

    def field(self, row: int) -> Field:
        field = self.fields[row]
        if field is None:
            raise KeyError(f"channel {row} is not in use")
        return field

    def find(self, device: int, field: Field) -> int | None:
        return next((row for row in self.of(device) if self.fields[row] == field), None)

    def add(self, device: int, field: Field) -> int:
        row = self._take_row()
        self.fields.extend([None] * (self.size - len(self.fields)))
        self.fields[row] = field
        self.device[row] = device
        self._of_device.setdefault(device, []).append(row)
        self.version += 1
        return row

    def remove_device(self, device: int) -> None:
        for row in self._of_device.pop(device, []):
            self.fields[row] = None
            self._free_row(row)
        self.version += 1

    def record(self, rows: Rows, values: Floats, flags: Flags, end: float, wall: float) -> None:
        """Keep the last value that each of these channels had in a slot."""
        self.latest[rows], self.heard[rows], self.flagged[rows] = values, end, flags
        count = self.recent_count[rows]
        self.recent_count[rows] = count + 1
        cells = rows * RECENT + count % RECENT
        self.recent_value.put(cells, np.minimum(np.maximum(values, -FLOAT32_MAX), FLOAT32_MAX))
        self.recent_time.put(cells, min(max(int(wall), 0), 2**32 - 1))
        self.recent_flag.put(cells, flags)

    def recent(self, row: int) -> list[tuple[float, float | None, bool]]:
        """Return (epoch time, value, flagged), oldest first."""
        count = int(self.recent_count[row])
        cells = [step % RECENT for step in range(max(0, count - RECENT), count)]
        return [
            (
                float(self.recent_time[row, cell]),
                finite(float(str(self.recent_value[row, cell]))),
                bool(self.recent_flag[row, cell]),
            )
            for cell in cells
        ]

    def snapshot(self) -> list[list[str] | None]:
        # Thousands of channels share a few fields, and so share their descriptions.
        described = {field: [str(part) for part in field] for field in set(self.fields) if field}
        return [described[field] if field else None for field in self.fields]

    def restore(self, saved: list[list[str] | None], arrays: Arrays) -> None:
        self._load(arrays, [parts is not None for parts in saved])
        shared: dict[Field, Field] = {}
        for row, parts in enumerate(saved):
            if parts is None:
                self.fields.append(None)
                continue
            field = Field(parts[0], parts[1], parts[2], Kind(parts[3]))
            self.fields.append(shared.setdefault(field, field))
            self._of_device.setdefault(int(self.device[row]), []).append(row)
        self.version += 1


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
