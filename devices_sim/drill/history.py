"""A recording, decoded once and held in memory, so that its values can be forged in any format."""

import bisect
import math
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.engine import Topics
from agent.formats import Event, Heating, Reading, Router, Switched
from agent.settings import Settings
from agent.vocabulary import Field, Kind
from devices_sim.home import DAY

Floats = NDArray[np.float64]

# The smallest error that matters. These are the drill's own, so that tuning the monitor cannot
# move the yardstick; the user's `tolerances` replace them.
TOLERANCES = {"temperature": 1.5, "humidity": 6.0, "co2": 150.0, "pressure": 2.0}


class Entry(NamedTuple):
    """A message as events. A command to the agent has none, and keeps its payload."""

    time: float
    topic: str
    events: Sequence[Event]
    command: bytes | None = None


class SensorId(NamedTuple):
    device: str
    field: str

    def __str__(self) -> str:
        return f"{self.device}:{self.field}"


@dataclass(frozen=True, eq=False)
class Sensor:
    """The fresh numbers of one field. `positions` are their places among the history's entries."""

    id: SensorId
    quantity: str
    unit: str
    tolerance: float
    times: Floats
    values: Floats
    positions: NDArray[np.int64]

    def between(self, start: float, end: float) -> slice:
        return slice(*np.searchsorted(self.times, (start, end)).tolist())

    def count(self, start: float, end: float) -> int:
        return len(self.times[self.between(start, end)])


@dataclass(frozen=True)
class DecodedHistory:
    """`days` holds, for each device, the time of its last reading on each epoch day.

    `heaters` are the devices that gave a heating's or a relay's state.
    """

    entries: list[Entry]
    sensors: list[Sensor]
    days: dict[str, dict[int, float]]
    heaters: set[str]

    @property
    def start(self) -> float:
        return self.entries[0].time

    @property
    def end(self) -> float:
        return self.entries[-1].time

    def position(self, time: float) -> int:
        """Return the place of the first entry at or after `time`."""
        return bisect.bisect_left(self.entries, time, key=lambda entry: entry.time)


def read_history(
    messages: Iterable[tuple[float, str, bytes, bool]], settings: Settings
) -> DecodedHistory:
    """Decode messages as the agent would, and drop those that mean nothing to it."""
    router = Router(settings.inputs, settings.limits, settings.prefix)
    commands = f"{Topics(settings.prefix, settings.hub).root}/command/"
    entries: list[Entry] = []
    topics: dict[str, str] = {}
    now = -math.inf
    for time, topic, payload, retain in messages:
        now = max(now, time)
        if topic.startswith(commands) and not retain:
            entries.append(Entry(now, topic, (), payload))
        elif events := router.decode(topic, payload, retain, now):
            entries.append(Entry(now, topics.setdefault(topic, topic), tuple(events)))
    return indexed(entries, settings)


def indexed(entries: list[Entry], settings: Settings) -> DecodedHistory:
    rows: dict[tuple[str, Field], array[float]] = defaultdict(lambda: array("d"))
    days: dict[str, dict[int, float]] = defaultdict(dict)
    heaters = set()
    for position, entry in enumerate(entries):
        for event in entry.events:
            if isinstance(event, Heating | Switched):
                heaters.add(event.device)
            if not isinstance(event, Reading) or event.stale:
                continue
            days[event.source.device][int(entry.time // DAY)] = entry.time
            for field, value in zip(event.source.fields, event.values, strict=True):
                if field.kind is Kind.LEVEL and not math.isnan(value):
                    rows[event.source.device, field].extend((entry.time, value, position))
    sensors = {}
    # A field that changed its unit keeps the longer of its series.
    for (device, field), cells in sorted(rows.items(), key=lambda item: len(item[1])):
        chosen = settings.checks.rules_for(device, field.name, field.quantity).tolerance
        if tolerance := chosen or TOLERANCES.get(field.quantity):
            times, values, positions = np.array(cells).reshape(-1, 3).T.copy()
            name = SensorId(device, field.name)
            places = positions.astype(np.int64)
            sensors[name] = Sensor(
                name, field.quantity, field.unit, tolerance, times, values, places
            )
    return DecodedHistory(entries, [sensors[name] for name in sorted(sensors)], dict(days), heaters)


def without(devices: Collection[str], entry: Entry) -> Entry:
    kept = [event for event in entry.events if _device_of(event) not in devices]
    return entry if len(kept) == len(entry.events) else entry._replace(events=kept)


def _device_of(event: Event) -> str | None:
    return event.source.device if isinstance(event, Reading) else getattr(event, "device", None)
