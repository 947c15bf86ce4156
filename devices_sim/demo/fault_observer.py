"""Follows one sensor through its fault, tells it in plain words, and checks that it happened."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from agent.engine import Topics
from agent.wording import duration
from devices_sim.demo.attack_observer import HUB, Event
from devices_sim.faults import Fault, FaultKind
from devices_sim.home import DAY, QUANTITIES, Readings
from devices_sim.traffic import Simulation, Slot

TOPICS = Topics("hubtrust", HUB)
# An estimate that misses the truth by this share of a clear change (1.5 °C) is of no use.
USEFUL_ERROR = 0.25


class Point(NamedTuple):
    """What the sensor read, what was true, and what the agent gave to automations."""

    raw: float
    truth: float
    value: float | None
    source: str


class FaultObserver:
    """Holds the simulated truth beside the agent's trusted value and its incidents."""

    def __init__(self, simulation: Simulation, fault: Fault) -> None:
        self.fault = fault
        self.elapsed = 0.0
        self.unit = ""
        self.latest: Point | None = None
        self.points: dict[float, Point] = {}
        self.phase = "learning"
        self._simulation = simulation
        self._truths: Iterator[dict[str, Readings]] | None = None
        self._truth = 0.0
        self._errors: list[float] = []
        self._has_band = self._opened = self._closed = self._returned = self._false_alarm = False

    @property
    def is_over(self) -> bool:
        return self._closed and self._returned

    def sent(self, slot: Slot) -> list[Event]:
        """Note that the simulator has sent this slot."""
        fault, was_on = self.fault, self.fault.is_on(self.elapsed)
        self._truths = self._truths or self._simulation.true_readings(slot.start)
        self._truth = next(self._truths)[fault.device][fault.field]
        self.elapsed = self._simulation.elapsed(slot.number)
        if slot.number == 1:
            text = "hubtrust learns how the rooms move together. In two days it can stand in."
            return [Event("home ", "", text)]
        if fault.is_on(self.elapsed) == was_on:
            return []
        if was_on:
            self.phase = "repaired"
            text = f"REPAIR: {fault.device} reads true again. It is not believed at once."
        else:
            self.phase = "faulty"
            text = f"FAULT: {fault.device} {self._symptom()}. Nobody tells hubtrust."
        return [Event("home ", "fault", text)]

    def heard(self, topic: str, payload: bytes) -> list[Event]:
        """Note a message of the agent's."""
        if not payload:
            return []
        if topic == TOPICS.device_values(self.fault.device):
            entry = json.loads(payload)["fields"].get(self.fault.field)
            return self._value(entry) if entry else []
        if topic == TOPICS.incident and not self.is_over:
            return self._incident(json.loads(payload))
        return []

    def first_failure(self) -> str | None:
        """Return the first part of the story that has not happened, if any."""
        limit = USEFUL_ERROR * QUANTITIES[self.fault.field].clear_change
        failures = (
            (self._false_alarm, "the agent reported a fault in a healthy sensor"),
            (not self._errors, "no estimate stood in for the faulty sensor"),
            (max(self._errors, default=0) > limit, "the estimate was far from the truth"),
            (not self._opened, "the fault opened no incident"),
            (not self._returned, "the repaired sensor was not used again"),
            (not self._closed, "the incident was not closed"),
        )
        return next((words for failed, words in failures if failed), None)

    def conclusion(self) -> str:
        worst = self.amount(max(self._errors))
        return (
            f"One sensor went wrong for {duration(self.fault.until - self.fault.after)}. "
            f"hubtrust reported it, gave automations an estimate that stayed within {worst} of "
            "the truth, and took the sensor back after its repair."
        )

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

    def _symptom(self) -> str:
        fault = self.fault
        if fault.kind is FaultKind.SHIFT:
            way = "high" if fault.by > 0 else "low"
            return f"now reads {self.amount(abs(fault.by))} too {way}"
        return "sticks at one value" if fault.kind is FaultKind.STICK else "falls silent"

    def _value(self, entry: dict[str, Any]) -> list[Event]:
        self.unit = entry["unit"]
        point = Point(entry["raw"], self._truth, entry["value"], entry["source"])
        self.latest = self.points[self.elapsed] = point
        if self.phase == "learning":
            return self._band(entry)
        if self.is_over:
            return []
        if point.source == "estimate" and point.value is not None:
            self._errors.append(abs(point.value - point.truth))
            if len(self._errors) == 1:
                text = (
                    f"ESTIMATE: the sensor says {self.amount(point.raw)}, which hubtrust doubts. "
                    f"Automations get {self.amount(point.value)} instead, worked out from other "
                    f"sensors. The room really has {self.amount(point.truth)}."
                )
                return [Event("agent", "estimate", text)]
        elif point.source == "sensor" and self.phase == "repaired":
            self.phase, self._returned = "trusted again", True
            waited = duration(self.elapsed - self.fault.until)
            text = f"RETURN: after {waited} of good readings, automations get the sensor's own."
            return [Event("agent", "usable", text)]
        return []

    def _band(self, entry: dict[str, Any]) -> list[Event]:
        if self._has_band or entry["expected"] is None:
            return []
        self._has_band = True
        text = (
            f"First prediction for {self.fault.device}: {self.amount(entry['expected'])} is"
            f" expected, and the sensor says {self.amount(entry['raw'])}."
        )
        return [Event("agent", "", text)]

    def _incident(self, incident: dict[str, Any]) -> list[Event]:
        is_ours = incident["device"] == self.fault.device and self.phase != "learning"
        if not is_ours:
            self._false_alarm |= incident["kind"] == "faulty"
            return []
        if incident["event"] == "opened":
            self._opened = True
            waited = duration(self.elapsed - self.fault.after)
            text = f"INCIDENT, {waited} after the fault. Your phone would say: {incident['reason']}"
            return [Event("agent", "unusable", text)]
        self._closed = self.phase != "faulty" and incident["outcome"] == "recovered"
        return [Event("agent", "usable", f"CLOSED: the incident of {self.fault.device} is over.")]
