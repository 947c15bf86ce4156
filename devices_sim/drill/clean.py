"""Scores the history as it is: false alarms, altered values, the band, and who has peers."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from agent.engine import Engine
from agent.engine.queries import views
from devices_sim.drill.history import DecodedHistory, Floats, Sensor, SensorId
from devices_sim.drill.plan import scored
from devices_sim.drill.results import CleanFigures
from devices_sim.drill.statistics import Statistic, rate, share_of_time
from devices_sim.drill.transcript import Timeline, Transcript
from devices_sim.home import DAY, HOUR

WARM_UP = 2 * DAY  # is not scored
DAYS_IN_A_MONTH = 30
SAME_ACCUSATION_SECONDS = 6 * HOUR  # one that follows another so soon is the same trouble
ALTERED_SHARE = 1 / 15  # of the tolerance: 0.1 °C
USEFUL_SHARE = 0.5  # of the time, in which peers must be able to stand in
NAMED_PEERS = 3


class PeerSurvey:
    """Looks now and then at whether each sensor's peers could stand in for it, and who they are."""

    def __init__(self, sensors: Sequence[Sensor]) -> None:
        self._sensors = sensors
        self._looks: dict[SensorId, list[bool]] = defaultdict(list)
        self._peers: dict[SensorId, Counter[str]] = defaultdict(Counter)

    def look(self, engine: Engine, since: float, now: float) -> None:
        """Look at the sensors that have reported since the last time."""
        awake = {sensor.id for sensor in self._sensors if sensor.count(since, now)}
        for device in sorted({sensor.device for sensor in awake}):
            detail = views.device_detail(engine, device)
            for field in detail["fields"] if detail else ():
                if (sensor := SensorId(device, field["name"])) in awake:
                    self._looks[sensor].append(field["estimable"])
                    self._peers[sensor].update(field["peers"] if field["estimable"] else ())

    def estimable(self, sensor: SensorId) -> float:
        looks = self._looks[sensor]
        return sum(looks) / max(len(looks), 1)

    def peers(self, sensor: SensorId) -> list[str]:
        return [peer for peer, _ in self._peers[sensor].most_common(NAMED_PEERS)]


class CleanRun:
    def __init__(self, history: DecodedHistory, transcript: Transcript, slot: float) -> None:
        self.transcript = transcript
        self._history = history
        self._slot = slot
        self._from = history.start + WARM_UP
        self._incidents = [i for i in transcript.incidents if i["time"] > self._from]
        self._faulty = Counter(i["device"] for i in self._incidents if i["kind"] == "faulty")
        self._unusual = Counter(i["device"] for i in self._incidents if i["kind"] == "unusual")

    def figures(self, sensors: Sequence[Sensor]) -> CleanFigures:
        history, transcript = self._history, self.transcript
        device_months = sum(map(self._months, history.days))
        months = self._months(*history.days)
        accusations = sum(map(self._accusations, transcript.verdicts.values()))
        times = np.array([entry.time for entry in history.entries[history.position(self._from) :]])
        _, ends = scored(times, self._slot)
        unusable = [transcript.state.at(end) != "usable" for end in ends.tolist()]
        altered, coverage = self.values(sensors)
        return CleanFigures(
            incidents_per_month=rate(self._faulty.total(), months),
            incidents_per_device_month=rate(self._faulty.total(), device_months),
            unusual_per_month=rate(self._unusual.total(), months),
            unusual_per_device_month=rate(self._unusual.total(), device_months),
            accusations_per_device_month=rate(accusations, device_months),
            altered=altered,
            coverage=coverage,
            not_usable=share_of_time(unusable, ends),
            incidents=self._incidents,
        )

    def incidents_per_month(self, device: str) -> Statistic | None:
        return rate(self._faulty[device], self._months(device))

    def unusual_per_month(self, device: str) -> Statistic | None:
        return rate(self._unusual[device], self._months(device))

    def values(self, sensors: Sequence[Sensor]) -> tuple[Statistic | None, Statistic | None]:
        """Return the share of readings that were altered, and the share that the band held."""
        ends, change, distance, margin = np.hstack([self._compared(s) for s in sensors])
        has_band = ~np.isnan(margin)
        return (
            share_of_time(~(change <= ALTERED_SHARE), ends),
            share_of_time((distance <= margin)[has_band], ends[has_band]),
        )

    def _compared(self, sensor: Sensor) -> Floats:
        """Return rows of times, changes in tolerances, distances from the expected, and margins."""
        judged = sensor.between(self._from, math.inf)
        latest, ends = scored(sensor.times[judged], self._slot)
        raw = sensor.values[judged][latest]
        timeline = self.transcript.values[sensor.id]
        served = np.array([timeline.at(end) for end in ends.tolist()], float).reshape(-1, 5)
        value, _, expected, margin, _ = served.T
        return np.array([ends, abs(value - raw) / sensor.tolerance, abs(expected - raw), margin])

    def _months(self, *devices: str) -> float:
        """Return the scored time in which any of these sent readings, counted in whole days."""
        days = (pair for device in devices for pair in self._history.days[device].items())
        return len({day for day, latest in days if latest > self._from}) / DAYS_IN_A_MONTH

    def _accusations(self, verdicts: Timeline[str]) -> int:
        count = 0
        calm_since = -math.inf
        steps = zip(verdicts.times[1:], verdicts.items, verdicts.items[1:], strict=False)
        for time, before, verdict in steps:
            was = before == "compromised"
            is_now = verdict == "compromised"
            if was and not is_now:
                calm_since = time
            elif is_now and not was and time > self._from:
                count += time - calm_since > SAME_ACCUSATION_SECONDS
        return count
