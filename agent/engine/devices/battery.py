"""Says whether a device's battery is low.

The charge that coin cells report sags in the cold and under load, and comes back. So one low
report is not enough, and a battery is good again only well above where it was low.
"""

from dataclasses import dataclass
from math import isnan, nan

from agent.formats import Battery
from agent.stored import stored

LOW_PERCENT = 10.0  # leaves days to weeks on most cells
GOOD_PERCENT = 40.0  # further than a cell recovers by itself
# Low reports must span this long; or one must stand this long, as some devices report daily.
CONFIRM_SECONDS = 600.0
UNCONTRADICTED_SECONDS = 21_600.0


@dataclass(slots=True)
class BatteryState:
    percent: float = stored("percent", nan)
    warns: bool = stored("warns", False)  # the device's own flag
    first_low: float = stored("first_low", nan)
    last_low: float = stored("last_low", nan)
    accepted: bool = stored("accepted", False)  # the user knows that it is low

    def note(self, report: Battery, now: float) -> None:
        if report.is_void:
            self.percent = nan
            self.warns = False
        if report.percent is not None:
            self.percent = report.percent
        if report.low is not None:
            self.warns = report.low
        if self.warns or self.percent <= LOW_PERCENT:
            self.last_low = now
            if isnan(self.first_low):
                self.first_low = now
        else:
            self.first_low = nan
            self.accepted &= not self.is_good

    def is_low(self, now: float) -> bool:
        return (
            self.last_low - self.first_low >= CONFIRM_SECONDS
            or now - self.first_low >= UNCONTRADICTED_SECONDS
        )

    @property
    def is_good(self) -> bool:
        return not (self.warns or self.percent < GOOD_PERCENT)
