"""The `[checks]` table of the configuration.

It speaks of sensors and not of statistics: one sensitivity scales all the limits together.
"""

import math
from enum import StrEnum
from fnmatch import fnmatchcase
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field

from agent.section import Section


class Check(StrEnum):
    """The names under `off`. Each stops every `ChannelCheck` that has it as its `setting`."""

    RANGE = "range"
    CODE = "code"
    MISSING = "missing"
    JUMP = "jump"
    NOISE = "noise"
    FROZEN = "frozen"
    DRIFT = "drift"
    COUNTER = "counter"


class Sensitivity(StrEnum):
    """`low` misses more faults, and `high` raises more false alarms."""

    LOW = "low"
    NORMAL = "normal"
    HIGH = "high"


class Rules(NamedTuple):
    """What the settings say about one field of one device."""

    off: frozenset[Check]
    sensitivity: Sensitivity
    span: tuple[float, float] | None
    tolerance: float | None


def _never_as_infinity(seconds: Any) -> Any:
    return math.inf if isinstance(seconds, str) and seconds.strip().lower() == "never" else seconds


def _ordered(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] >= span[1]:
        raise ValueError(f"a range is [lowest, highest], but {span[0]:g} is not below {span[1]:g}")
    return span


Range = Annotated[tuple[float, float], AfterValidator(_ordered)]
Tolerance = Annotated[float, Field(gt=0)]
SecondsOrNever = Annotated[
    float, Field(gt=0, allow_inf_nan=True), BeforeValidator(_never_as_infinity)
]


class DeviceChecks(Section):
    """Exceptions for the devices whose id matches a pattern."""

    ranges: dict[str, Range] = Field(
        default={}, description="[lowest, highest] by field name or quantity, in canonical units"
    )
    off: frozenset[Check] = Field(default=frozenset(), description="Checks that these devices skip")
    sensitivity: Sensitivity | None = Field(None, description="In place of the hub's")
    tolerances: dict[str, Tolerance] = Field(
        default={}, description="The smallest error that matters, by field name or quantity"
    )


class Checks(Section):
    """The settings of the built-in monitor. It needs none."""

    ranges: dict[str, Range] = Field(
        default={}, description="[lowest, highest] by quantity, in place of the built-in limits"
    )
    off: frozenset[Check] = Field(default=frozenset(), description="Checks that all devices skip")
    sensitivity: Sensitivity = Field(Sensitivity.NORMAL, description="low, normal or high")
    tolerances: dict[str, Tolerance] = Field(
        default={}, description="The smallest error that matters, by quantity; it turns a model on"
    )
    adopt_after: SecondsOrNever = Field(
        259_200.0, description="Seconds after which a plausible new level is adopted, or never"
    )
    devices: dict[str, DeviceChecks] = Field(
        default={}, description="Exceptions by device id pattern (`*`, `?`); later ones win"
    )

    def range_for(self, device_id: str, name: str, quantity: str) -> tuple[float, float] | None:
        """Return the user's range for one field, if there is one."""
        span = self.ranges.get(quantity)
        for rule in self._matching(device_id):
            span = rule.ranges.get(name) or rule.ranges.get(quantity) or span
        return span

    def off_for(self, device_id: str) -> frozenset[Check]:
        return self.off.union(*(rule.off for rule in self._matching(device_id)))

    def rules_for(self, device_id: str, name: str, quantity: str) -> Rules:
        sensitivity, tolerance = self.sensitivity, self.tolerances.get(quantity)
        for rule in self._matching(device_id):
            sensitivity = rule.sensitivity or sensitivity
            tolerance = rule.tolerances.get(name) or rule.tolerances.get(quantity) or tolerance
        span = self.range_for(device_id, name, quantity)
        return Rules(self.off_for(device_id), sensitivity, span, tolerance)

    def _matching(self, device_id: str) -> list[DeviceChecks]:
        return [
            rule
            for pattern, rule in self.devices.items()
            if pattern == device_id or fnmatchcase(device_id, pattern)
        ]
