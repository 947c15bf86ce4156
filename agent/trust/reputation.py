"""The trust score of single devices: the guarded memory, for many devices at once."""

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
        slack, level = margins(risk, parameters, guards), alarm_level(parameters, guards)
        self._steps = np.zeros(max(Verdict) + 1)
        self._steps[[Verdict.OK, Verdict.COMPROMISED, Verdict.UNDECIDED]] = -np.array(slack) / level
        threshold = parameters.threshold
        self._floors = np.full(max(Verdict) + 1, threshold - ALARM_DEPTH * (1 + threshold))
        self._floors[Verdict.COMPROMISED] = -1.0

    def step(
        self, trust: Floats, gathered: Floats, verdicts: NDArray[np.integer], seconds: Floats
    ) -> tuple[Floats, Floats]:
        """Return the new trust and overrun sum (0 to 1) of devices that were just judged.

        `trust` is NaN for a device that has none yet. `seconds` is the time since its last verdict.
        """
        p = self._parameters
        gathered = np.minimum(np.maximum(gathered + self._steps[verdicts], 0.0), 1.0)
        score = 1 - (1 - p.threshold) * gathered
        previous = np.where(np.isnan(trust), score, trust)
        chi: Floats | float = p.reward
        if np.count_nonzero(previous <= p.threshold):
            redemption = -np.expm1(-seconds / self._recovery_seconds)
            chi = np.where(previous > p.threshold, p.reward, redemption)
        updated = previous + chi * (score - previous)
        if np.count_nonzero(gathered >= 1):
            low = np.minimum(previous, p.threshold)
            fallen = np.minimum(low, low + p.punishment * (self._floors[verdicts] - low))
            updated = np.where(gathered >= 1, fallen, updated)
        return updated, gathered
