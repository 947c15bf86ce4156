"""A device: its fields, its status, its cadence and its trust.

The paper judges devices, so a device has one status and one vote however many fields it has. This
is only the record. `registry` and `reputation` have the rules that change it.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from math import inf, isnan, nan

from agent.engine.devices.battery import BatteryState
from agent.engine.devices.cadence import Cadence
from agent.engine.devices.fields import FieldRecord
from agent.engine.devices.status import ABSENT, COMPROMISED, UNHEARD, Status
from agent.monitor import Channel
from agent.stored import stored, stored_part
from agent.vocabulary import Kind


class Outage(IntEnum):
    """Who said that a device is offline."""

    NONE = 0
    DEVICE = 1
    SLEEPER = 2
    GATEWAY = 3


class Doubt(IntEnum):
    """Why the built-in monitor's verdict on a device is not `ok`."""

    NONE = 0
    UNUSUAL = 1  # it is unlike its peers, and may well be right
    WITHHELD = 2  # a reading is kept from its users
    CROWD = 3  # it took a crowd to show the fault, so others may have gone unnoticed


# How closely a device is checked, which decides for whom its `ok` may vouch.
UNCHECKED, RANGE_CHECKED, CLOSELY_CHECKED = range(3)


@dataclass(slots=True, eq=False)
class Device:
    """Times are on the engine's clock. `trust` is NaN until the device has been judged."""

    id: str
    fields: list[FieldRecord] = field(default_factory=list)
    gateway: str = stored("gateway", "")
    lasting_id: str = stored("lasting_id", "")  # outlasts a rename; empty while it equals `id`

    status: Status = stored("standing", UNHEARD)
    by_external: bool = stored("by_external", False)  # the status is not the built-in monitor's
    doubt: Doubt = stored("doubt", Doubt.NONE)
    external_reason: str = stored("external_reason", "")
    condemned: bool = stored("condemned", False)  # the external monitor's latest word on it
    warmed_up: bool = stored("warmed_up", False)
    scrutiny: int = UNCHECKED

    trust: float = stored("trust", nan)
    overrun: float = stored("overrun", 0.0)
    distrusted: bool = stored("distrusted", False)
    first_accused: float = stored("first_accused", nan)  # since it last had a clean record
    last_accused: float = stored("last_accused", nan)

    joined: float = stored("joined", nan)
    last_vote: float = stored("last_vote", nan)
    last_seen: float = stored("last_seen", inf)
    deadline: float = stored("deadline", inf)
    outage: Outage = stored("outage", Outage.NONE)
    cadence: Cadence = stored_part("cadence", Cadence)
    between_reports: bool = stored("between_reports", False)  # absent only to the paper's count
    has_heartbeat: bool = stored("has_heartbeat", False)  # it speaks even when it has no news
    silence_from: float = stored("silence_from", -inf)  # silence before this is not its own
    silence_accepted: bool = stored("silence_accepted", False)
    battery: BatteryState = stored_part("battery", BatteryState)

    announced: Status = stored("announced", UNHEARD)
    announced_trust: float = stored("announced_trust", nan)

    @property
    def channels(self) -> list[Channel]:
        return [record.channel for record in self.fields]

    @property
    def is_absent(self) -> bool:
        return self.status == ABSENT and not self.between_reports

    @property
    def is_accused(self) -> bool:
        return self.status == COMPROMISED

    @property
    def events_only(self) -> bool:
        """Say whether it has only doors, buttons and the like, which may rest for months."""
        return bool(self.fields) and all(c.field.kind is Kind.BOOLEAN for c in self.channels)

    @property
    def may_rest(self) -> bool:
        """Say whether its silence can mean that nothing has changed."""
        if self.has_heartbeat or self.outage:
            return False
        levels = [channel for channel in self.channels if channel.field.kind is Kind.LEVEL]
        return bool(levels) and all(channel.may_rest for channel in levels)

    def channel(self, name: str) -> Channel | None:
        return next((channel for channel in self.channels if channel.field.name == name), None)

    def record(self, name: str) -> FieldRecord | None:
        return next((record for record in self.fields if record.channel.field.name == name), None)

    def note_accusation(self, now: float) -> None:
        self.last_accused = now
        if isnan(self.first_accused):
            self.first_accused = now

    def clear_record(self) -> None:
        """Let its trust start again from its next verdict."""
        self.trust = self.first_accused = nan
        self.overrun = 0.0
        self.distrusted = False

    def rate_scrutiny(self) -> None:
        checked = [channel for channel in self.channels if not channel.withdrawn]
        if any(channel.is_climate for channel in checked):
            self.scrutiny = CLOSELY_CHECKED
        elif any(c.prior.recognised and c.field.kind is not Kind.BOOLEAN for c in checked):
            self.scrutiny = RANGE_CHECKED
        else:
            self.scrutiny = UNCHECKED
