"""A field's trusted value: what an automation should use in place of its reading.

1. An honest reading passes unchanged, and a suspect one never does.
2. In its place comes an estimate, if trusted peers have predicted the field well.
3. Failing that, the last good reading will do for a short while. After that there is no value.
4. A leak, smoke, gas, door or motion field is never replaced.
"""

from math import inf, nan

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import SUSPECT
from agent.monitor.priors import HUGE
from agent.vocabulary import Kind

SENSOR, ESTIMATE, NONE = "sensor", "estimate", "none"
_BOOLEAN = Kind.BOOLEAN  # an enum's members are slow to look up


def choose_value(channel: Channel, now: float) -> tuple[float, str]:
    """Return the value, NaN for none, and its source. A reading that passes is kept as good."""
    if channel.field.kind is _BOOLEAN:
        # A door may stay shut for months, so only the agent's own break makes its state unknown.
        is_known = channel.raw == channel.raw and channel.heard > -inf
        return (channel.raw, SENSOR) if is_known else (nan, NONE)
    if channel.prior.is_safety and abs(channel.raw) < HUGE and not channel.device.is_absent:
        return channel.raw, SENSOR
    if channel.is_suspect:
        _doubt_the_past(channel)
    elif not (
        (channel.device.is_absent and not channel.device.may_rest)
        or (channel.has_lapsed(now) and _cannot_rest(channel, now))
    ):
        channel.good, channel.good_at = channel.raw, channel.heard
        return channel.raw, SENSOR
    forecast, prior, age = channel.forecast, channel.prior, now - channel.good_at
    if forecast is not None and has_estimate(channel) and age <= p.ESTIMATE_SECONDS:
        estimate = min(max(forecast.estimate, prior.low), prior.high)
        return round(estimate, prior.decimals), ESTIMATE
    if age <= p.HOLD_SECONDS and channel.good == channel.good:
        return channel.good, ESTIMATE
    return nan, NONE


def has_estimate(channel: Channel) -> bool:
    """Say whether the peers that are present have earned the right to stand in."""
    forecast = channel.forecast
    return (
        forecast is not None
        and forecast.witnesses > 0
        and not forecast.in_event
        and forecast.spread <= p.ESTIMATE_SPREAD * channel.prior.tolerance
    )


def _cannot_rest(channel: Channel, now: float) -> bool:
    # A load or a total that is sent on change can rightly rest for a day; air cannot.
    return channel.is_climate or now - channel.heard > p.LONGEST_REST


def _doubt_the_past(channel: Channel) -> None:
    """Drop the last good reading where the trouble reaches back to it."""
    reaches_back = any(check.retroactive and check.flag >= SUSPECT for check in channel.checks)
    if reaches_back or channel.good_at == channel.heard:
        channel.good = nan
        if channel.forecast is not None:
            channel.forecast.residual = 0.0
