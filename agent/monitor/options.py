"""The `[checks]` table of the configuration."""

from enum import StrEnum
from fnmatch import fnmatchcase
from typing import Annotated

from pydantic import AfterValidator, Field

from agent.section import Section


class Check(StrEnum):
    """The checks that can be turned off."""

    RANGE = "range"
    CODE = "code"
    MISSING = "missing"
    JUMP = "jump"
    NOISE = "noise"
    FROZEN = "frozen"
    DRIFT = "drift"
    COUNTER = "counter"


def _ordered(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] >= span[1]:
        raise ValueError(f"a range is [lowest, highest], but {span[0]:g} is not below {span[1]:g}")
    return span


Range = Annotated[tuple[float, float], AfterValidator(_ordered)]


class DeviceChecks(Section):
    """Exceptions for the devices whose id matches a pattern."""

    ranges: dict[str, Range] = Field(
        default={}, description="[lowest, highest] by field name or quantity, in canonical units"
    )
    off: frozenset[Check] = Field(default=frozenset(), description="Checks that these devices skip")


class Checks(Section):
    """The settings of the built-in monitor. It needs none."""

    ranges: dict[str, Range] = Field(
        default={}, description="[lowest, highest] by quantity, in place of the built-in limits"
    )
    off: frozenset[Check] = Field(default=frozenset(), description="Checks that all devices skip")
    devices: dict[str, DeviceChecks] = Field(
        default={}, description="Exceptions by device id pattern (`*`, `?`); later ones win"
    )

    def range_for(self, device_id: str, name: str, quantity: str) -> tuple[float, float] | None:
        """Return the user's range for one field, if there is one."""
        span = self.ranges.get(quantity)
        for rule in self._rules_for(device_id):
            span = rule.ranges.get(name) or rule.ranges.get(quantity) or span
        return span

    def off_for(self, device_id: str) -> frozenset[Check]:
        return self.off.union(*(rule.off for rule in self._rules_for(device_id)))

    def _rules_for(self, device_id: str) -> list[DeviceChecks]:
        return [
            rule
            for pattern, rule in self.devices.items()
            if pattern == device_id or fnmatchcase(device_id, pattern)
        ]
