"""A field's trusted value: what an automation should use in place of its reading.

1. An honest reading passes unchanged, and a suspect one never does.
2. An unusual one may be true. It passes, or for a conservative user is null, but is never replaced.
3. In place of a suspect or missing one comes an estimate, where there is one.
4. Failing that, the last good reading will do for a short while. After that there is no value.
5. A leak, smoke, gas, door or motion field is never replaced.
"""

from math import inf, isnan, nan

import msgspec

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import SUSPECT
from agent.monitor.estimates import estimate_of, is_heated
from agent.monitor.priors import HUGE
from agent.vocabulary import Kind

SENSOR, ESTIMATE, NONE = "sensor", "estimate", "none"
HELD = "held"


class TrustedValue(msgspec.Struct, frozen=True):
    """`value` is NaN for none. Only an estimate has the rest, as `Estimate` describes it."""

    value: float
    source: str
    basis: str = ""
    open_loop: bool = False
    margin: float = nan


NO_VALUE = TrustedValue(nan, NONE)


def choose_value(channel: Channel, now: float) -> tuple[float, str]:
    """Return the value, NaN for none, and its source. A reading that passes is kept as good."""
    chosen = trusted_value(channel, now)
    return chosen.value, chosen.source


def trusted_value(channel: Channel, now: float, conservative: bool = False) -> TrustedValue:
    """Do as `choose_value`, and say on what an estimate rests."""
    is_valid = channel.invalid_from < channel.heard
    if channel.field.kind is Kind.BOOLEAN:
        # A door may stay shut for months, so only the agent's own break makes its state unknown.
        is_known = is_valid and not isnan(channel.raw) and channel.heard > -inf
        return TrustedValue(channel.raw, SENSOR) if is_known else NO_VALUE
    is_present = is_valid and not channel.device.is_absent
    if channel.prior.is_safety and is_present and abs(channel.raw) < HUGE:
        return TrustedValue(channel.raw, SENSOR)
    if channel.is_suspect:
        _doubt_the_past(channel)
    elif is_valid and _is_current(channel, now):
        channel.good, channel.good_at = channel.raw, channel.heard
        is_withheld = conservative and channel.is_undecided
        return NO_VALUE if is_withheld else TrustedValue(channel.raw, SENSOR)
    if (estimate := estimate_of(channel, now)) is not None:
        value, margin, basis, open_loop = estimate
        return TrustedValue(value, ESTIMATE, basis, open_loop, margin)
    if is_valid and now - channel.good_at <= p.HOLD_SECONDS and not isnan(channel.good):
        return TrustedValue(channel.good, ESTIMATE, HELD, is_heated(channel))
    return NO_VALUE


def _is_current(channel: Channel, now: float) -> bool:
    if channel.device.is_absent and not channel.device.may_rest:
        return False
    if not channel.has_lapsed(now):
        return True
    # A load or a total that is sent on change can rightly rest for a day; air cannot.
    return not channel.is_climate and now - channel.heard <= p.LONGEST_REST


def _doubt_the_past(channel: Channel) -> None:
    """Drop the last good reading where the trouble reaches back to it."""
    reaches_back = any(check.retroactive and check.flag >= SUSPECT for check in channel.checks)
    if reaches_back or channel.good_at == channel.heard:
        channel.good = nan
        if channel.forecast is not None:
            channel.forecast.residual = 0.0
