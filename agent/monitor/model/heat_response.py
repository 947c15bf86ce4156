"""How a heated room's temperature answers to its heater and to the rest of the house.

It is a ridge regression on the heater's smoothed output and the other rooms' median anomaly. A
thermostat holds the level still, which hides the heater's gain: heat and house cancel, and no
effect of either would fit as well. So the changes within its cycles are fitted beside levels, and
the ridge pulls towards a room that follows the house one to one.

With it, a thermostat that runs on the estimate sees the room warm up, and stops.
"""

from collections.abc import Sequence
from math import sqrt
from typing import Any

import numpy as np

from agent.monitor import parameters as p
from agent.monitor.model.forecast import Outlook
from agent.monitor.model.regression import Floats, widening

# The columns: the temperature, the other rooms, and the heat over each span. All in tolerances.
_SIZE = 2 + len(p.HEAT_SPANS)
_HEAT = slice(1, None)  # among the weights, which lack the first column
_PRIOR_WEIGHTS = np.array([1.0] + [0.0] * len(p.HEAT_SPANS))
_RIDGES = np.array([p.RIDGE] + [p.HEAT_RIDGE] * len(p.HEAT_SPANS))
_ARRAYS = ("mean", "recent", "levels", "changes")


class HeatResponse:
    """`levels` and `changes` are covariances about the `mean` and about the `recent` level."""

    def __init__(self) -> None:
        self.ticks = 0
        self.squared_error = 0.0
        self.mean: Floats = np.zeros(_SIZE)
        self.recent: Floats = np.zeros(_SIZE)
        self.levels: Floats = np.zeros((_SIZE, _SIZE))
        self.changes: Floats = np.zeros((_SIZE, _SIZE))
        self._row: Floats = np.zeros(_SIZE)
        self._full_heat = 0.0

    @property
    def is_known(self) -> bool:
        """Say whether the heater has been seen to warm this sensor."""
        return self.ticks * p.TICK >= p.TESTIFY_AFTER and self._full_heat >= 1

    def predict(self, house: float, heat: Sequence[float]) -> Outlook:
        inputs = np.array([house, *(p.NOMINAL_HEAT * share for share in heat)])
        fitted = self.levels + p.CHANGE_WEIGHT * self.changes
        ridge = np.diag(_RIDGES * fitted.diagonal()[1:] + p.LEAST_SPREAD**2)
        weights = np.linalg.solve(fitted[1:, 1:] + ridge, fitted[1:, 0] + ridge @ _PRIOR_WEIGHTS)
        anomalies = inputs - self.mean[1:]
        expected = float(self.mean[0] + weights.dot(anomalies))
        self._row = np.array([expected, *inputs])
        self._full_heat = p.NOMINAL_HEAT * float(weights[_HEAT].sum())
        # More heat warms in proportion, so only the house can be unlike all that was learned.
        spread = sqrt(self.squared_error + p.LEAST_SPREAD**2)
        spread *= widening(float(anomalies[0]), sqrt(self.levels[1, 1]), p.BAND_SPREADS * spread)
        return Outlook(expected, spread, witnesses=p.LEAST_WITNESSES)

    def learn(self, value: float | None) -> None:
        """Take the reading that goes with the last prediction, or None if it is not to be used."""
        row, expected = self._row, self._row[0]
        if value is not None:
            row[0] = value
            self.ticks += 1
            if self.ticks == 1:
                self.mean, self.recent, expected = row.copy(), row.copy(), value
            gain = max(1 / self.ticks, p.TICK / p.HABIT_MEMORY)
            self.levels += gain * (np.outer(row - self.mean, row - self.mean) - self.levels)
            self.changes += gain * (np.outer(row - self.recent, row - self.recent) - self.changes)
            # The first days' errors are soon forgotten, since it was still learning then.
            gain = max(1 / self.ticks, p.TICK / p.TESTIFY_AFTER)
            self.squared_error += gain * (float(value - expected) ** 2 - self.squared_error)
        if self.ticks:
            self.mean += max(1 / self.ticks, p.TICK / p.MEAN_MEMORY) * (row - self.mean)
            self.recent += p.TICK / p.CALM_SECONDS * (row - self.recent)

    def shift(self, amount: float) -> None:
        self.mean[0] += amount
        self.recent[0] += amount
        self._row[0] += amount

    def snapshot(self) -> dict[str, Any]:
        numbers = {"ticks": self.ticks, "error": self.squared_error, "full_heat": self._full_heat}
        return numbers | {name: getattr(self, name).tolist() for name in _ARRAYS}

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "HeatResponse":
        response = cls()
        response.ticks, response.squared_error = saved["ticks"], saved["error"]
        response._full_heat = saved["full_heat"]
        for name in _ARRAYS:
            setattr(response, name, np.array(saved[name], np.float64))
        return response
