"""Sends a simulation to a broker, in step with the wall clock."""

import math
import time
from collections.abc import Iterator

from devices_sim.connection import Connection
from devices_sim.traffic import Simulation, Slot

# A slot's messages leave together, this far into it: early, yet clear of the boundary.
LEAD_SHARE, LONGEST_LEAD_SECONDS = 0.15, 0.5


class Publisher:
    """Plays each slot in `slot_seconds / speed`, beginning at a multiple of that in epoch time."""

    def __init__(self, connection: Connection, speed: float = 1.0, qos: int = 0) -> None:
        self._connection = connection
        self._speed = speed
        self._qos = qos
        self.late_slots = 0

    def play(self, simulation: Simulation) -> Iterator[Slot]:
        """Send slot after slot without end, and yield each one once it has left."""
        period = simulation.slot_seconds / self._speed
        lead = min(LEAD_SHARE * period, LONGEST_LEAD_SECONDS)
        now = time.time()
        start = math.ceil(now / period) * period
        origin = time.monotonic() + start - now
        for slot in simulation.slots(start):
            begins = origin + (slot.number - 1) * period
            time.sleep(max(begins + lead - time.monotonic(), 0.0))
            for message in slot.messages:
                self._connection.publish(message.topic, message.payload, self._qos)
            self._connection.flush()
            self.late_slots += time.monotonic() > begins + period
            yield slot
