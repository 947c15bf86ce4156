"""What the engine may use of the monitor, beside what the package exports. It is not promised.

Samples and `updates` go in. An `Assessment` and a `TrustedValue` come out. The engine holds each
`Channel` and may read what it is, but never changes one, nor looks at its checks or its forecast.
"""

from agent.monitor import updates
from agent.monitor.assessment import (
    Assessment,
    assess,
    band_of,
    describe_unusual,
    is_quiet,
    support_of,
)
from agent.monitor.estimates import is_heated
from agent.monitor.experience import Experience, experience_of, hand_over, is_unclaimed, take_over
from agent.monitor.model.room import Heater, Room
from agent.monitor.parameters import LONGEST_REST, TESTIFY_AFTER
from agent.monitor.slips import has_always_read_fahrenheit
from agent.monitor.trusted import HELD, TrustedValue, trusted_value
from agent.monitor.verdicts import is_merely_unusual

__all__ = [
    "HELD",
    "LONGEST_REST",
    "TESTIFY_AFTER",
    "Assessment",
    "Experience",
    "Heater",
    "Room",
    "TrustedValue",
    "assess",
    "band_of",
    "describe_unusual",
    "experience_of",
    "hand_over",
    "has_always_read_fahrenheit",
    "is_heated",
    "is_merely_unusual",
    "is_quiet",
    "is_unclaimed",
    "support_of",
    "take_over",
    "trusted_value",
    "updates",
]
