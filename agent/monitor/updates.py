"""What the engine tells the monitor about a channel, other than its samples."""

from math import inf, isnan, nan

from agent.monitor.channel import Channel
from agent.monitor.check import PASS, SUSPECT
from agent.monitor.checks.confirmed import Confirmed
from agent.monitor.checks.creep import Creep
from agent.vocabulary import Certainty

_PAST_TIMES = ("heard", "measured", "good_at", "changed", "invalid_from", "off_since")


def begin_report(channel: Channel) -> None:
    """Its device has spoken again, so the last slot's glitch no longer stands."""
    channel.glitch = ""


def declare(channel: Channel, certainty: Certainty) -> None:
    """Take how sure a message is of the field's quantity. The surest so far counts."""
    channel.certainty = max(certainty, channel.certainty) if channel.samples else certainty
    channel.withdrawn &= channel.certainty is Certainty.GUESSED


def recall(channel: Channel, value: float) -> None:
    """Keep a value of unknown age for display, unless a fresh one is known."""
    if channel.heard == -inf:
        channel.raw = value


def prolong(channel: Channel, now: float) -> None:
    """Its last value still holds."""
    if channel.invalid_from < channel.heard < now:
        channel.heard = now


def invalidate(channel: Channel, now: float) -> None:
    channel.invalid_from = now


def switch(channel: Channel, on: bool, now: float) -> None:
    """The relay ahead of this meter is on or off."""
    channel.off_since = inf if on or channel.ignores_relay else min(channel.off_since, now)


def miss(channel: Channel, forget: bool) -> None:
    """Messages may have been missed. With `forget`, its last value says nothing any more."""
    channel.missed, channel.off_since = True, inf
    if forget:
        channel.heard = -inf


def distrust(channel: Channel, is_distrusted: bool) -> None:
    channel.distrusted = is_distrusted


def accept(channel: Channel, seconds: float | None) -> None:
    """The user says that it is right: from now on, or for so many seconds."""
    if seconds is None:
        channel.accept()
    else:
        channel.accept_for(seconds)


def confirm(channel: Channel) -> None:
    """The user says that it is wrong."""
    for check in channel.checks:
        if isinstance(check, Creep) and check.flag:
            channel.shift_level(-check.creep)  # which the model has followed
    offset = channel.value - channel.witnessed
    for check in channel.checks:
        if check.flag >= SUSPECT and not isnan(truth := check.corrected(channel)):
            offset = channel.value - truth
    for check in channel.checks:
        if isinstance(check, Confirmed):
            check.begin(channel, offset)
            channel.good, channel.accepted_until = nan, 0.0
        elif check.is_unusual():
            check.flag = PASS
    channel.refresh_flag()


def set_back(channel: Channel, now: float) -> None:
    """Bring a record that was saved after `now` back to that time."""
    for name in _PAST_TIMES:
        if now < getattr(channel, name) < inf:
            setattr(channel, name, now)
