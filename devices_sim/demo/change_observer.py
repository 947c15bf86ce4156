"""Follows a room through a real change, tells it in plain words, and checks that it passed."""

from typing import Any

from agent.wording import duration
from devices_sim.changes import PATTERNS, RoomChange
from devices_sim.demo.attack_observer import Event
from devices_sim.demo.sensor_observer import Point, SensorObserver
from devices_sim.home import MEASURES, make_devices
from devices_sim.traffic import Simulation

# The commentary points at the trusted value once the room has moved by this share of the change.
NOTABLE_SHARE = 0.6


class ChangeObserver(SensorObserver):
    """Watches the room's first sensor, and the incidents of all that are in it."""

    def __init__(self, simulation: Simulation, change: RoomChange) -> None:
        inside = list(
            filter(change.reaches, make_devices(simulation.devices, simulation.room_size))
        )
        quantity = change.air.quantity
        first = next(device for device in inside if quantity in MEASURES[device.kind])
        super().__init__(simulation, first.name, quantity, "nothing happens")
        self.change = change
        self._inside = {device.name for device in inside}
        self._meaning = PATTERNS[change.kind].meaning
        self._open: set[str] = set()
        self._told_after: float | None = None
        self._passed = self._hidden = self._blamed = False

    def first_failure(self) -> str | None:
        failures = (
            (self._blamed, "a sound sensor was blamed for its room's change"),
            (self._hidden or not self._passed, "a true reading was kept from automations"),
            (self._told_after is None, "the room's change was not told"),
        )
        return next((words for failed, words in failures if failed), None)

    def conclusion(self) -> str:
        air = self.change.air
        moved = self.amount(abs(float(air.amount(air.until))))
        return (
            f"The {self.change.room} really changed by {moved}. hubtrust passed every reading on, "
            f"told you after {duration(self._told_after or 0)}, and blamed no sensor."
        )

    def _moved_on(self, before: float) -> list[Event]:
        change = self.change
        if change.is_on(self.elapsed) == change.is_on(before):
            return []
        if change.is_on(before):
            self.phase = "the room recovers"
            text = f"MENDED: the {change.room} slowly gets back to normal."
        else:
            self.phase = f"{self._meaning}, and the sensor is right"
            text = f"REAL CHANGE: {self._meaning} in the {change.room}. Its sensors are right."
        return [Event("home ", "fault", text)]

    def _value(self, point: Point, entry: dict[str, Any]) -> list[Event]:
        air = self.change.air
        # Without a new reading it is silence, which a busy computer can cause at this speed.
        is_new = self.latest is None or point.raw != self.latest.raw
        if not (self.change.is_on(self.elapsed) and is_new):
            return []
        self._hidden |= point.source != "sensor" or point.value != point.raw
        if self._hidden or self._passed or air.amount(self.elapsed) / air.size < NOTABLE_SHARE:
            return []
        self._passed = True
        text = (
            f"PASSED ON: the {self.change.room} is at {self.amount(point.raw)}, unlike the other "
            "rooms. Air can do that, so automations get the reading as it is."
        )
        return [Event("agent", "usable", text)]

    def _incident(self, incident: dict[str, Any]) -> list[Event]:
        is_ours = self._inside & {incident["device"], *incident.get("devices", ())}
        if not is_ours:
            return []
        self._blamed |= incident["kind"] == "faulty" and self.change.is_on(self.elapsed)
        if incident["kind"] != "unusual":
            return []
        return self._opened(incident) if incident["event"] == "opened" else self._closed(incident)

    def _opened(self, incident: dict[str, Any]) -> list[Event]:
        if not self.change.is_on(self.elapsed):
            return []
        self._open.add(incident["id"])
        if self._told_after is not None:
            return []
        self._told_after = self.elapsed - self.change.air.after
        text = (
            f"UNUSUAL, {duration(self._told_after)} after the change. "
            f"Your phone would say: {incident['reason']}"
        )
        return [Event("agent", "fault", text)]

    def _closed(self, incident: dict[str, Any]) -> list[Event]:
        was_last = self._open == {incident["id"]}
        self._open.discard(incident["id"])
        if not was_last:
            return []
        self.phase = "as usual again"
        return [Event("agent", "usable", f"AS USUAL: the {self.change.room} is no longer unusual.")]
