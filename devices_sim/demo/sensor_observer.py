"""What the observers of one sensor share: the simulated truth beside the agent's trusted value."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

from agent.engine import Topics
from devices_sim.demo.attack_observer import HUB, Event
from devices_sim.home import DAY, Readings
from devices_sim.traffic import Simulation, Slot

TOPICS = Topics("hubtrust", HUB)


class Point(NamedTuple):
    """What the sensor read, what was true, and what the agent gave to automations."""

    raw: float
    truth: float
    value: float | None
    source: str


class SensorObserver(ABC):
    """Follows one field through a story. `phase` says in a few words how far that has got."""

    def __init__(self, simulation: Simulation, device: str, field: str, phase: str) -> None:
        self.device = device
        self.field = field
        self.phase = phase
        self.elapsed = 0.0
        self.unit = ""
        self.latest: Point | None = None
        self.points: dict[float, Point] = {}
        self._first_phase = phase
        self._simulation = simulation
        self._truths: Iterator[dict[str, Readings]] | None = None
        self._truth = 0.0

    @property
    def has_begun(self) -> bool:
        return self.phase != self._first_phase

    def sent(self, slot: Slot) -> list[Event]:
        """Note that the simulator has sent this slot."""
        self._truths = self._truths or self._simulation.true_readings(slot.start)
        self._truth = next(self._truths)[self.device][self.field]
        before = self.elapsed
        self.elapsed = self._simulation.elapsed(slot.number)
        return self._moved_on(before)

    def heard(self, topic: str, payload: bytes) -> list[Event]:
        """Note a message of the agent's."""
        if payload and topic == TOPICS.incident:
            return self._incident(json.loads(payload))
        if not payload or topic != TOPICS.device_values(self.device):
            return []
        if not (entry := json.loads(payload)["fields"].get(self.field)):
            return []
        self.unit = entry["unit"]
        point = Point(entry["raw"], self._truth, entry["value"], entry["source"])
        events = self._value(point, entry)
        self.latest = self.points[self.elapsed] = point
        return events

    def status(self) -> str:
        if (point := self.latest) is None:
            return "waiting for the first reading"
        origin = {"sensor": "the reading", "estimate": "an estimate"}.get(point.source)
        given = "nothing" if point.value is None else f"{self.amount(point.value)} ({origin})"
        return (
            f"sensor {self.amount(point.raw)}, room {self.amount(point.truth)}, "
            f"automations get {given}"
        )

    def day(self) -> str:
        days, seconds = divmod(self.elapsed, DAY)
        return f"day {days + 1:.0f}, hour {seconds // 3600:2.0f}"

    def amount(self, value: float) -> str:
        return f"{value:.1f} {self.unit}".rstrip()

    @abstractmethod
    def first_failure(self) -> str | None:
        """Return the first part of the story that has not happened, if any."""

    @abstractmethod
    def conclusion(self) -> str:
        """Sum up a story that has happened."""

    @abstractmethod
    def _moved_on(self, before: float) -> list[Event]:
        """Tell what the home has done since that time."""

    @abstractmethod
    def _value(self, point: Point, entry: dict[str, Any]) -> list[Event]:
        """Note a new trusted value. `latest` is still the one before."""

    @abstractmethod
    def _incident(self, incident: dict[str, Any]) -> list[Event]:
        """Note an incident, which may be about any device."""
