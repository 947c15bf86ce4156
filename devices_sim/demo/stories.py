"""What each demo plays."""

from dataclasses import dataclass

from devices_sim.changes import Change, ChangeKind, RoomChange
from devices_sim.faults import Fault, FaultKind
from devices_sim.home import HOUR
from devices_sim.monitor import Monitor
from devices_sim.scenarios import OnOff, Takeover
from devices_sim.traffic import Simulation


@dataclass(frozen=True)
class Story:
    """`may_recover` says whether the last Off period is long enough to earn trust back."""

    summary: str
    attack: str
    simulation: Simulation
    slots: int
    speed: float = 1.0
    may_recover: bool = False

    @property
    def honest_seconds(self) -> float:
        """The simulated time before the attack."""
        attacked = filter(self.simulation.scenario.is_on, range(1, self.slots + 1))
        return self.simulation.elapsed(next(attacked, self.slots + 1))


HEATING_FAILS = Change("temperature", size=-8, settle=5 * HOUR, after=88 * HOUR, until=100 * HOUR)

STORIES = {
    "on-off": Story(
        "20 devices and an imperfect monitor. An attacker strikes, lies low, and strikes again.",
        "about half of the readings are falsified",
        Simulation(
            OnOff(off=24, on=12, p_attack=0.5),
            Monitor.of(detect=0.9, error=0.01),
            devices=20,
            slot_seconds=0.25,
        ),
        slots=96,
    ),
    "home": Story(
        "A home with 15 Zigbee2MQTT and Tasmota devices, at 100 minutes a second. On the third "
        "day a thermometer goes wrong. On the fourth, a room really gets cold. On the sixth, an "
        "attacker takes over six devices.",
        "six devices add an offset to their readings",
        Simulation(
            Takeover(0.4, after=732, until=768),
            monitor=None,
            devices=15,
            slot_seconds=600,
            dialect="mixed",
            faults=(
                Fault(FaultKind.SHIFT, "bedroom-climate-7", "temperature", 60 * HOUR, 78 * HOUR, 4),
            ),
            changes=(RoomChange(ChangeKind.UNHEATED, "office", HEATING_FAILS),),
        ),
        slots=828,
        speed=6000,
        may_recover=True,
    ),
}
