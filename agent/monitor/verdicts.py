"""Turns the flags of a device's channels into its one verdict, and says why.

A failed check makes it compromised, and a suspect or unusual one undecided. A field without a
number counts only if no other field has one, because one dead probe says nothing about the rest.
"""

from math import isnan

from agent.monitor import parameters as p
from agent.monitor.assessment import is_quiet
from agent.monitor.channel import Channel, Owner
from agent.monitor.check import SUSPECT
from agent.vocabulary import Verdict

LEARNING = 4  # a code beside those of `Verdict`: there is no basis to judge yet
_OK, _UNDECIDED, _COMPROMISED = map(int, Verdict)


def verdict_of(device: Owner, now: float) -> int:
    if device.warmed_up and all(map(is_quiet, device.channels)):
        return _OK
    if objections := _objections(device, now):
        failed = any(channel.has_failed for channel in objections)
        return _COMPROMISED if failed else _UNDECIDED
    if is_unusual(device, now):
        return _UNDECIDED
    device.warmed_up = device.warmed_up or _is_warm(device)
    return _OK if device.warmed_up else LEARNING


def is_unusual(device: Owner, now: float) -> bool:
    """Say whether it is unlike its peers, in a way that no room-mate vouches for."""
    return any(c.is_unusual and c.is_undecided and not c.has_lapsed(now) for c in device.channels)


def is_merely_unusual(device: Owner, now: float) -> bool:
    return is_unusual(device, now) and not _objections(device, now)


def reasons_of(device: Owner, now: float) -> list[str]:
    """Return, in plain words, why the verdict is not ok."""
    doubted = _objections(device, now) or [c for c in device.channels if c.is_undecided]
    found = [reason for channel in doubted for reason in channel.reasons()]
    if found or device.warmed_up or not device.channels:
        return found
    # No count is given, since a verdict is published only when it changes.
    return [f"still learning: that takes {p.WARM_UP_SAMPLES} readings or a day at most"]


def _objections(device: Owner, now: float) -> list[Channel]:
    found = [c for c in device.channels if c.flag >= SUSPECT or c.glitch]
    if not found:
        return found
    # A field that is no longer sent must not weigh on its device for ever.
    current = [c for c in device.channels if not c.has_lapsed(now)]
    works = any(not isnan(c.raw) and not c.prior.optional for c in current)
    return [c for c in found if c in current and not (works and _is_only_blank(c))]


def _is_only_blank(channel: Channel) -> bool:
    return isnan(channel.raw) and not channel.glitch


def _is_warm(device: Owner) -> bool:
    """A device is judged once its best-checked fields are known. Loads and doors need no time."""
    measured = [channel for channel in device.channels if channel.samples or channel.prior.optional]
    if climate := [channel for channel in measured if channel.is_climate]:
        # A field that is hardly ever sent must not keep a busy device learning.
        return any(c.is_warm for c in climate) or any(c.age >= p.DAILY_CYCLE for c in measured)
    return any(channel.prior.recognised or channel.is_warm for channel in measured)
