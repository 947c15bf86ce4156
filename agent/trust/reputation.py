"""The trust score of single devices: the guarded memory, fed by one device's verdicts."""

import math

import numpy as np
from numpy.typing import NDArray

from agent.trust.guarded import ALARM_DEPTH, alarm_level
from agent.trust.parameters import GUARDS, PAPER, Guards, Parameters, Risk
from agent.trust.utility import margins
from agent.vocabulary import Verdict

Floats = NDArray[np.float64]


class Reputation:
    """Moves each device's trust by its own verdicts.

    A device's score is the room left in its own overrun sum, so one glitch costs a fifth and is
    soon made up. At the alarm its trust falls at once, and redemption is as slow as a group's.

    >>> rule, trust, gathered = Reputation(), np.full(1, np.nan), np.zeros(1)
    >>> for _ in range(5):
    ...     verdicts = np.array([Verdict.COMPROMISED])
    ...     trust, gathered = rule.step(trust, gathered, verdicts, seconds=np.array([10.0]))
    ...     print(trust.round(2))
    [0.79]
    [0.59]
    [0.39]
    [0.18]
    [-1.]
    """

    def __init__(
        self,
        risk: Risk | str = Risk.OPTIMISTIC,
        parameters: Parameters = PAPER,
        guards: Guards = GUARDS,
    ) -> None:
        self._parameters = parameters
        self._recovery_seconds = guards.recovery_seconds
        slack = margins(risk, parameters, guards)
        level = alarm_level(parameters, guards)
        verdicts = (Verdict.OK, Verdict.COMPROMISED, Verdict.UNDECIDED)
        self._steps = {int(v): -margin / level for v, margin in zip(verdicts, slack, strict=True)}
        self._mild_floor = parameters.threshold - ALARM_DEPTH * (1 + parameters.threshold)

    def update(
        self, trust: float, gathered: float, verdict: int, seconds: float
    ) -> tuple[float, float]:
        """Return the new trust and overrun sum (0 to 1) of a device that was just judged.

        `trust` is NaN for a device that has none yet. `seconds` is the time since its last verdict.
        """
        p = self._parameters
        gathered = min(max(gathered + self._steps[verdict], 0.0), 1.0)
        score = 1 - (1 - p.threshold) * gathered
        previous = score if math.isnan(trust) else trust
        if gathered >= 1:
            low = min(previous, p.threshold)
            floor = -1.0 if verdict == Verdict.COMPROMISED else self._mild_floor
            return min(low, low + p.punishment * (floor - low)), gathered
        chi = p.reward if previous > p.threshold else -math.expm1(-seconds / self._recovery_seconds)
        return previous + chi * (score - previous), gathered

    def step(
        self, trust: Floats, gathered: Floats, verdicts: NDArray[np.integer], seconds: Floats
    ) -> tuple[Floats, Floats]:
        """Do the same for arrays of devices."""
        each = np.vectorize(self.update, otypes=[float, float])
        updated, summed = each(trust, gathered, verdicts, seconds)
        return updated, summed
