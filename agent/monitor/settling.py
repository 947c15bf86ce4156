"""Settling: the first live day of a model that was learned from a history.

How rooms move together outlasts a season, but their levels do not. So each channel's mean is set
from its first live reading, and is a running mean for a day. That would take in a sensor that is
off from the start. It is caught where all its peers still fit the history and it alone does not.
"""

from math import isnan, nan

import numpy as np

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.forecast import Forecast
from agent.monitor.regression import Floats, Mask, Regression
from agent.vocabulary import DAY, HOUR

SETTLING_TICKS = round(DAY / p.TICK)  # one daily cycle
COMPARING_TICKS = round(4 * HOUR / p.TICK)  # by then the sleepiest peers have spoken too
# About one honest start in a hundred passes all of these, and the jump check then has to agree.
LEAST_PEERS = 3
MISFIT_SPREADS = 4.0  # of the residual, that the one must be off by,
MISFIT_FLOOR = 1.5  # and tolerances
FIT_SPREADS = 3.0  # within which each of the others must lie
SAME_SEASON = 1.5  # standard deviations from their old means, for the median of the others


def is_on_probation(channel: Channel) -> bool:
    """Say whether only a history speaks for the model, which is too little to test slow change."""
    return channel.studied > 0 and channel.age < p.TESTIFY_AFTER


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

    if len(settling) > LEAST_PEERS and any(map(_awaits_comparison, settling.values())):
        _compare_with_history(model, unit, members, settling)
    for forecast in settling.values():
        forecast.ticks_settled += 1
        if forecast.ticks_settled >= SETTLING_TICKS:
            forecast.former_mean = nan
    return True


def _awaits_comparison(forecast: Forecast) -> bool:
    return not forecast.is_compared and forecast.ticks_settled < COMPARING_TICKS


def _compare_with_history(
    model: Regression, unit: float, members: list[Channel], settling: dict[int, Forecast]
) -> None:
    """Compare each channel once, as soon as the peers that predict it have spoken."""
    anomalies = np.full(len(members), nan)
    for index, forecast in settling.items():
        anomalies[index] = (members[index].value - forecast.former_mean) / unit
    errors, misfits, is_predicted = _compare(model, anomalies)
    worst = int(np.nanargmax(misfits))
    is_misfit = misfits[worst] > MISFIT_SPREADS and abs(errors[worst]) > MISFIT_FLOOR
    if is_misfit and is_predicted[worst] and _awaits_comparison(settling[worst]):
        anomalies[worst] = nan
        if _fit_history(model, anomalies):
            model.mean[worst] -= errors[worst]
            _present_as_step(members[worst], settling[worst], float(errors[worst]) * unit)
    for index, forecast in settling.items():
        forecast.is_compared |= bool(is_predicted[index])


def _fit_history(model: Regression, anomalies: Floats) -> bool:
    usual = np.sqrt(model.covariance.diagonal()) + p.LEAST_SPREAD
    is_same_season = np.nanmedian(np.abs(anomalies / usual)) < SAME_SEASON
    return bool(is_same_season and np.nanmax(_compare(model, anomalies)[1]) < FIT_SPREADS)


def _compare(model: Regression, anomalies: Floats) -> tuple[Floats, Floats, Mask]:
    """Return each channel's error, the same in spreads, and whether its peers predict it."""
    expected, fit = model.predict(model.mean + anomalies, (~np.isnan(anomalies)).tolist())
    errors = model.mean + anomalies - expected
    misfits = np.abs(errors) / np.maximum(model.spreads(fit)[0], p.LEAST_SPREAD)
    return errors, misfits, model.is_predicted(fit)


def _present_as_step(channel: Channel, forecast: Forecast, error: float) -> None:
    """Show the checks its reading as a step away from where it belongs."""
    reading = channel.value
    channel.value = forecast.expected = reading - error
    forecast.former_mean, forecast.residual = nan, 0.0
    channel.good, channel.good_at = nan, channel.heard  # estimates last from here
    channel.observe(reading, channel.heard)
