"""Turns a state file of format 1 into one of format 2.

This package is frozen. It imports nothing else of hubtrust, and spells out the names and numbers
of both formats, so that no later change to the engine can alter what it does. It writes only what
format 1 knew; a name that it leaves out is blank.
"""

from agent.service.format_1.upgrade import upgrade

__all__ = ["upgrade"]
