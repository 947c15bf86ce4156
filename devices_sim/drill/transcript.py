"""What an engine published, as a subscriber would hold it over time."""

import bisect
import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Generic, NamedTuple, Self, TypeVar

from agent.engine import Engine, Publication
from agent.engine.reports import FieldValue, IncidentReport
from agent.settings import ALL
from devices_sim.drill.history import SensorId

Item = TypeVar("Item")


class Timeline(Generic[Item]):
    """Each item holds from its time until the next. `default` holds before the first."""

    def __init__(self, default: Item) -> None:
        self.times = [-math.inf]
        self.items = [default]

    def add(self, time: float, item: Item) -> None:
        self.times.append(time)
        self.items.append(item)

    def at(self, time: float) -> Item:
        return self.items[bisect.bisect_right(self.times, time) - 1]

    def first(self, wanted: Collection[Item], after: float, until: float) -> float | None:
        """Return when one of `wanted` was first published in that stretch."""
        low, high = (bisect.bisect_right(self.times, time) for time in (after, until))
        return next((self.times[i] for i in range(low, high) if self.items[i] in wanted), None)


class Served(NamedTuple):
    """A trusted value and its band. NaN stands for null."""

    value: float = math.nan
    is_estimate: bool = False
    expected: float = math.nan
    margin: float = math.nan
    is_open_loop: bool = False


def _served(entry: FieldValue) -> Served:
    numbers = entry["value"], entry["expected"], entry["margin"]
    value, expected, margin = (math.nan if number is None else number for number in numbers)
    is_estimate = entry["source"] == "estimate"
    return Served(value, is_estimate, expected, margin, entry.get("open_loop", False))


def _no_verdict() -> Timeline[str]:
    return Timeline("undecided")


class Transcript:
    """Keeps verdicts, the state of the group `all`, opened incidents, and some sensors' values."""

    def __init__(self, sensors: Iterable[SensorId]) -> None:
        self.verdicts: dict[str, Timeline[str]] = defaultdict(_no_verdict)
        self.state = Timeline("unknown")
        self.incidents: list[IncidentReport] = []
        self.values = {sensor: Timeline(Served()) for sensor in sensors}
        self._fields: dict[str, list[tuple[str, Timeline[Served]]]] = defaultdict(list)
        for sensor, timeline in self.values.items():
            self._fields[sensor.device].append((sensor.field, timeline))

    @classmethod
    def continuing(cls, engine: Engine, sensors: Iterable[SensorId]) -> Self:
        """Begin with what a new subscriber of this engine would get."""
        transcript = cls(sensors)
        transcript.observe(engine.retained(), at=-math.inf)
        return transcript

    def observe(self, publications: list[Publication], at: float | None = None) -> None:
        """Take publications at their own times, or retained ones `at` a time before all others."""
        for subject, name, _, payload, time, *_ in publications:
            if payload is None:
                continue
            time = time if at is None else at
            if subject == "values":
                for field, timeline in self._fields.get(name, ()):
                    if entry := payload["fields"].get(field):
                        timeline.add(time, _served(entry))
            elif subject == "device":
                self.verdicts[name].add(time, payload["verdict"])
            elif subject == "alert" and name == ALL:
                self.state.add(time, payload["state"])
            elif subject == "incident" and payload["event"] == "opened":
                self.incidents.append(payload)

    def opened(self, devices: set[str], after: float, until: float) -> list[IncidentReport]:
        """Return the incidents about any of these devices that opened in that stretch."""
        return [
            incident
            for incident in self.incidents
            if after < incident["time"] <= until
            and devices & {incident["device"], *incident.get("devices", ())}
        ]

    def accused(self, after: float, until: float) -> set[str]:
        return {
            device
            for device, verdicts in self.verdicts.items()
            if verdicts.first(("compromised",), after, until) is not None
        }
