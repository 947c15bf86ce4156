"""Follows one sensor through its fault, tells it in plain words, and checks that it happened."""

from typing import Any

from agent.wording import duration
from devices_sim.demo.attack_observer import Event
from devices_sim.demo.sensor_observer import Point, SensorObserver
from devices_sim.faults import Fault, FaultKind
from devices_sim.home import QUANTITIES
from devices_sim.traffic import Simulation

# An estimate that misses the truth by this share of a clear change (1.5 °C) is of no use.
USEFUL_ERROR = 0.25
BASES = {"offset": "with the jump taken off", "room": "from the room's other sensors"}
LEARNING, FAULTY, REPAIRED = "hubtrust learns", "the sensor is wrong", "the sensor is repaired"


class FaultObserver(SensorObserver):
    def __init__(self, simulation: Simulation, fault: Fault) -> None:
        super().__init__(simulation, fault.device, fault.field, LEARNING)
        self.fault = fault
        self._errors: list[float] = []
        self._has_band = self._opened = self._closed = self._returned = self._false_alarm = False

    @property
    def is_over(self) -> bool:
        return self._closed and self._returned

    def first_failure(self) -> str | None:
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

    def _moved_on(self, before: float) -> list[Event]:
        fault = self.fault
        if not self.elapsed:
            text = "hubtrust learns how the rooms move together. In two days it can stand in."
            return [Event("home ", "", text)]
        if fault.is_on(self.elapsed) == fault.is_on(before):
            return []
        if fault.is_on(before):
            self.phase = REPAIRED
            text = f"REPAIR: {fault.device} reads true again. It is not believed at once."
        else:
            self.phase = FAULTY
            text = f"FAULT: {fault.device} {self._symptom()}. Nobody tells hubtrust."
        return [Event("home ", "fault", text)]

    def _symptom(self) -> str:
        fault = self.fault
        if fault.kind is FaultKind.SHIFT:
            way = "high" if fault.by > 0 else "low"
            return f"now reads {self.amount(abs(fault.by))} too {way}"
        return "sticks at one value" if fault.kind is FaultKind.STICK else "falls silent"

    def _value(self, point: Point, entry: dict[str, Any]) -> list[Event]:
        if self.phase == LEARNING:
            return self._band(entry)
        if self.is_over:
            return []
        if point.source == "estimate" and point.value is not None:
            self._errors.append(abs(point.value - point.truth))
            if len(self._errors) == 1:
                basis = BASES.get(entry.get("basis", ""), "worked out from other rooms")
                text = (
                    f"ESTIMATE: the sensor says {self.amount(point.raw)}, which hubtrust doubts. "
                    f"Automations get {self.amount(point.value)} instead, {basis}. "
                    f"The room really has {self.amount(point.truth)}."
                )
                return [Event("agent", "estimate", text)]
        elif point.source == "sensor" and self.phase == REPAIRED:
            self.phase = "trusted again"
            self._returned = True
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
        if self.is_over:
            return []
        is_ours = incident["device"] == self.fault.device and self.phase != LEARNING
        if not is_ours:
            self._false_alarm |= incident["kind"] == "faulty"
            return []
        if incident["event"] == "opened":
            self._opened = True
            waited = duration(self.elapsed - self.fault.after)
            text = f"INCIDENT, {waited} after the fault. Your phone would say: {incident['reason']}"
            return [Event("agent", "unusable", text)]
        self._closed = self.phase != FAULTY and incident["outcome"] == "recovered"
        return [Event("agent", "usable", f"CLOSED: the incident of {self.fault.device} is over.")]
