"""Released names of what is now in `attack_observer`."""

from devices_sim.demo.attack_observer import (
    ALERT_TOPIC,
    HUB,
    REMEMBERED_SLOTS,
    STATUS_TOPIC,
    TRUST_TOPIC,
    Event,
    Stage,
)
from devices_sim.demo.attack_observer import AttackObserver as Witness

__all__ = [
    "ALERT_TOPIC",
    "HUB",
    "REMEMBERED_SLOTS",
    "STATUS_TOPIC",
    "TRUST_TOPIC",
    "Event",
    "Stage",
    "Witness",
]
