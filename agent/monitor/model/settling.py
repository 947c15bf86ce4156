"""Settling: the first live day of a model that was learned from a history.

How rooms move together outlasts a season, but their levels do not. So each channel's mean is set
from its first live reading, and is a running mean for a day. That would take in a sensor that is
off from the start, so the new levels are compared with the history's, in two ways:

- A first reading that is far off, while every peer still fits the history, counts as a step.
- A running mean that alone stays off is unusual. The room may have changed since, so it passes.
"""

from math import isnan, nan

import numpy as np

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.checks.drift import Drift
from agent.monitor.model.forecast import Forecast
from agent.monitor.model.regression import Floats, Mask, Regression
from agent.vocabulary import HOUR

SETTLING_TICKS = round(p.DAILY_CYCLE / p.TICK)
COMPARING_TICKS = round(4 * HOUR / p.TICK)  # by then sleepy peers have spoken, and a shower is over
LEAST_PEERS = 3
MISFIT_FLOOR = 1.5  # tolerances that the one must be off by; honest rooms seldom are
ALONE = 2.0  # times as far as any other level; all of them part as the seasons do
SAME_SEASON = 1.5  # standard deviations from their old means, for the median of the others


def is_on_probation(channel: Channel) -> bool:
    """Say whether only a history speaks for the model, which is too little to test slow change."""
    return channel.studied > 0 and channel.age < p.TESTIFY_AFTER and not channel.is_unusual


def settle(model: Regression, unit: float, members: list[Channel], live: list[bool]) -> bool:
    """Move the means of the members that are settling, and say whether there may be any.

    Call it before the tick's prediction.
    """
    settling = {
        index: channel.forecast
        for index, channel in enumerate(members)
        if channel.forecast is not None and not isnan(channel.forecast.former_mean)
        if live[index] and not channel.is_suspect
    }
    if not settling:
        return any(c.forecast and not isnan(c.forecast.former_mean) for c in members)
    values = np.array([channel.value for channel in members]) / unit
    for index, forecast in settling.items():
        if not forecast.ticks_settled:
            model.mean[index] = values[index]
    sound = [is_live and not c.is_suspect for c, is_live in zip(members, live, strict=True)]
    residuals = values - model.predict(values, sound).expected
    for index, forecast in settling.items():
        model.mean[index] += residuals[index] / (forecast.ticks_settled + 1)

    if len(settling) > LEAST_PEERS:
        _compare_levels(model, unit, members, settling)
        if any(map(_awaits_comparison, settling.values())):
            _compare_first_readings(model, unit, members, settling)
    for forecast in settling.values():
        forecast.ticks_settled += 1
        if forecast.ticks_settled >= SETTLING_TICKS:
            forecast.former_mean = nan
    return True


def _compare_levels(
    model: Regression, unit: float, members: list[Channel], settling: dict[int, Forecast]
) -> None:
    shifts = np.full(len(members), nan)
    for index, forecast in settling.items():
        shifts[index] = model.mean[index] - forecast.former_mean / unit
    errors = _level_errors(model, shifts)
    worst = int(np.argmax(np.abs(errors)))
    shifts[worst] = nan  # it has no say in what is expected of the others
    limit = max(MISFIT_FLOOR, ALONE * np.abs(_level_errors(model, shifts)).max())
    is_misfit = abs(errors[worst]) > limit * members[worst].limit_factor
    if is_misfit and settling[worst].ticks_settled >= COMPARING_TICKS:
        _present_as_drift(members[worst], settling.pop(worst), float(errors[worst]) * unit)


def _level_errors(model: Regression, shifts: Floats) -> Floats:
    """Return zero for a channel that is not settling, or that its peers do not predict."""
    errors, _, is_predicted = _compare(model, shifts)
    return np.where(is_predicted, np.nan_to_num(errors), 0.0)


def _awaits_comparison(forecast: Forecast) -> bool:
    return not forecast.is_compared and forecast.ticks_settled < COMPARING_TICKS


def _compare_first_readings(
    model: Regression, unit: float, members: list[Channel], settling: dict[int, Forecast]
) -> None:
    """Compare each channel once, as soon as the peers that predict it have spoken."""
    anomalies = np.full(len(members), nan)
    for index, forecast in settling.items():
        anomalies[index] = (members[index].value - forecast.former_mean) / unit
    errors, spreads, is_predicted = _compare(model, anomalies)
    worst = int(np.nanargmax(np.abs(errors) / spreads))
    is_misfit = abs(errors[worst]) > max(MISFIT_FLOOR, p.OUTLIER_SPREADS * spreads[worst])
    # Rooms follow the garden loosely, and may not overrule it.
    is_known = is_predicted[worst] and spreads[worst] <= p.ESTIMATE_SPREAD
    if is_misfit and is_known and _awaits_comparison(settling[worst]):
        anomalies[worst] = nan
        if _fit_history(model, anomalies):
            model.mean[worst] -= errors[worst]
            _present_as_step(members[worst], settling[worst], float(errors[worst]) * unit)
    for index, forecast in settling.items():
        forecast.is_compared |= bool(is_predicted[index])


def _fit_history(model: Regression, anomalies: Floats) -> bool:
    usual = np.sqrt(model.covariance.diagonal()) + p.LEAST_SPREAD
    is_same_season = np.nanmedian(np.abs(anomalies / usual)) < SAME_SEASON
    errors, spreads, _ = _compare(model, anomalies)
    return bool(is_same_season and np.nanmax(np.abs(errors) / spreads) < p.LEARN_SPREADS)


def _compare(model: Regression, anomalies: Floats) -> tuple[Floats, Floats, Mask]:
    """Return each channel's error, its usual spread, and whether its peers predict it."""
    expected, fit = model.predict(model.mean + anomalies, (~np.isnan(anomalies)).tolist())
    errors = model.mean + anomalies - expected
    spreads = np.maximum(model.spreads(fit)[0], p.LEAST_SPREAD)
    return errors, spreads, model.is_predicted(fit)


def _present_as_step(channel: Channel, forecast: Forecast, error: float) -> None:
    """Show the checks its reading as a step away from where it belongs."""
    reading = channel.value
    channel.value = forecast.expected = reading - error
    forecast.former_mean, forecast.residual = nan, 0.0
    channel.good, channel.good_at = nan, channel.heard  # estimates last from here
    channel.observe(reading, channel.heard)


def _present_as_drift(channel: Channel, forecast: Forecast, error: float) -> None:
    """Expect it where the history does, and have its distance from there told."""
    forecast.former_mean = nan
    for check in channel.checks:
        if isinstance(check, Drift):
            channel.shift_level(-error)
            check.seconds = forecast.ticks_settled * p.TICK
            check.convict(channel)
    channel.refresh_flag()
