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

SETTLING_TICKS = round(p.DAY / p.TICK)  # one daily cycle
COMPARING_TICK = 1  # by a channel's second tick, most of its peers have spoken too
# One honest start in a hundred passes all of these, and the jump check then has to agree.
LEAST_PEERS = 3
MISFIT_SPREADS = 4.0  # of the residual, that the one must be off by,
MISFIT_FLOOR = 1.5  # and tolerances
FIT_SPREADS = 3.0  # within which each of the others must lie
SAME_SEASON = 1.5  # standard deviations from their old means, for the median of the others


def settle(model: Regression, unit: float, members: list[Channel], live: list[bool]) -> None:
    """Move the means of the members that are settling. Call it before the tick's prediction."""
    settling = {
        index: channel.forecast
        for index, channel in enumerate(members)
        if channel.forecast is not None and not isnan(channel.forecast.former_mean)
        if live[index] and not channel.is_suspect
    }
    if not settling:
        return
    values = np.array([channel.value for channel in members]) / unit
    for index, forecast in settling.items():
        if not forecast.ticks_settled:
            model.mean[index] = values[index]
    sound = np.array(live) & [not channel.is_suspect for channel in members]
    residuals = values - model.predict(values, sound).expected
    for index, forecast in settling.items():
        model.mean[index] += residuals[index] / (forecast.ticks_settled + 1)

    if any(forecast.ticks_settled == COMPARING_TICK for forecast in settling.values()):
        former = np.full(len(members), nan)
        former[list(settling)] = [forecast.former_mean / unit for forecast in settling.values()]
        misfit = _lone_misfit(model, values - former)
        if misfit is not None and settling[misfit[0]].ticks_settled == COMPARING_TICK:
            index, error = misfit
            model.mean[index] -= error
            _present_as_step(members[index], settling[index], error * unit)
    for forecast in settling.values():
        forecast.ticks_settled += 1
        if forecast.ticks_settled >= SETTLING_TICKS:
            forecast.former_mean = nan


def _lone_misfit(model: Regression, anomalies: Floats) -> tuple[int, float] | None:
    """Return the index and the error of the one channel that contradicts the history, if any."""
    present: Mask = ~np.isnan(anomalies)
    errors, misfits, is_predicted = _compare(model, anomalies, present)
    worst = int(np.nanargmax(misfits))
    if not (is_predicted[worst] and misfits[worst] > MISFIT_SPREADS):
        return None
    present[worst] = False
    if abs(errors[worst]) < MISFIT_FLOOR or np.count_nonzero(present) < LEAST_PEERS:
        return None
    usual = np.sqrt(model.covariance.diagonal()) + p.LEAST_SPREAD
    is_same_season = np.median(np.abs(anomalies / usual)[present]) < SAME_SEASON
    others_fit = _compare(model, anomalies, present)[1][present].max() < FIT_SPREADS
    return (worst, float(errors[worst])) if is_same_season and others_fit else None


def _compare(model: Regression, anomalies: Floats, present: Mask) -> tuple[Floats, Floats, Mask]:
    prediction = model.predict(model.mean + anomalies, present)
    errors = model.mean + anomalies - prediction.expected
    misfits = np.abs(errors) / np.maximum(model.spreads(prediction)[0], p.LEAST_SPREAD)
    return errors, misfits, model.is_predicted(prediction)


def _present_as_step(channel: Channel, forecast: Forecast, error: float) -> None:
    """Show the checks its reading as a step away from where it belongs."""
    reading = channel.value
    channel.value = forecast.expected = reading - error
    forecast.former_mean, forecast.residual = nan, 0.0
    channel.observe(reading, channel.heard)
