"""The built-in monitor: a predictive model of each field, and the checks on what it got wrong.

`QualityControl` runs it, and `Monitor` offers it as a library. The engine uses `interface`.
"""

from agent.monitor.channel import Channel
from agent.monitor.check import Flag
from agent.monitor.estimates import has_estimate
from agent.monitor.monitor import Findings, Monitor
from agent.monitor.options import Check, Checks, DeviceChecks, Sensitivity
from agent.monitor.quality_control import QualityControl
from agent.monitor.trusted import ESTIMATE, NONE, SENSOR, choose_value
from agent.monitor.verdicts import LEARNING, reasons_of, verdict_of

__all__ = [
    "ESTIMATE",
    "LEARNING",
    "NONE",
    "SENSOR",
    "Channel",
    "Check",
    "Checks",
    "DeviceChecks",
    "Findings",
    "Flag",
    "Monitor",
    "QualityControl",
    "Sensitivity",
    "choose_value",
    "has_estimate",
    "reasons_of",
    "verdict_of",
]
