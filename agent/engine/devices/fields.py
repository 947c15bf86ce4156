"""What the engine keeps of one field of a device: its trust, and what was last published.

The readings and all that is learned from them are the monitor's, in the field's `Channel`. With
the two records apart, a check can be changed without touching trust or the wire format.
"""

from dataclasses import dataclass
from math import nan
from typing import Any

from agent.monitor import Channel
from agent.monitor.interface import updates
from agent.stored import dump, load, stored


@dataclass(slots=True, eq=False)
class FieldRecord:
    """`trust` is the device's trust, had it only this field."""

    channel: Channel

    trust: float = stored("trust", 1.0)
    overrun: float = stored("overrun", 0.0)
    pending: int = stored("pending", 0)  # suspect votes, which count if it then fails
    offences: float = stored("offences", 0.0)  # falls from trust, which fade

    value: float = stored("trusted_value", nan)
    source: str = stored("source", "")
    basis: str = stored("basis", "")
    open_loop: bool = stored("open_loop", False)
    margin: float = stored("margin", nan)  # of an estimate
    saved_doubt: bool = stored("saved_doubt", False)  # `is_doubted`, as last marked for saving
    recent: bytes = b""  # a short record of readings, for people to look at

    def set_trust(self, trust: float, threshold: float) -> None:
        self.trust = trust
        updates.distrust(self.channel, trust <= threshold)

    def forgive(self) -> None:
        self.trust = 1.0
        self.overrun = 0.0
        self.pending = 0
        self.offences = 0.0

    def snapshot(self) -> dict[str, Any]:
        saved = self.channel.snapshot()
        saved["state"] |= dump(self)
        return saved

    def restore(self, saved: dict[str, Any], threshold: float) -> None:
        self.channel.restore(saved)
        self.set_trust(load(self, saved["state"]).trust, threshold)
