"""The built-in checks that turn readings into verdicts with reasons."""

from agent.monitor.devices import LEARNING
from agent.monitor.monitor import Findings, Monitor
from agent.monitor.options import Check, Checks, DeviceChecks

__all__ = ["LEARNING", "Check", "Checks", "DeviceChecks", "Findings", "Monitor"]
