"""A model in a stated condition. Values are in tolerances, and every mean is 0."""

import numpy as np

from agent.monitor.parameters import TICK
from agent.monitor.regression import MOMENTS, Regression
from agent.vocabulary import DAY


def saved_model(size=4, correlation=0.9, variance=1.0, days=60, **moments):
    moments = {
        **MOMENTS,
        "ticks": np.multiply(days, DAY / TICK),
        "swing_actual": 1,
        "swing_expected": 1,
        "swing_product": 0.9,
        **moments,
    }
    covariance = variance * (correlation + (1 - correlation) * np.eye(size))
    saved = {name: np.broadcast_to(value, size).tolist() for name, value in moments.items()}
    return {**saved, "covariance": covariance.astype("<f8").tobytes()}


def model(*arguments, **state):
    regression = Regression()
    regression.restore(saved_model(*arguments, **state))
    return regression
