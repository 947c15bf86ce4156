"""The paper's three moving averages. An array of scores is that many independent series."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agent.trust.outcomes import Numbers, plain
from agent.trust.parameters import PAPER, Parameters


class MovingAverage(ABC):
    """(1 − χ) previous + χ score, starting at the first score. Subclasses choose χ."""

    def __init__(self) -> None:
        self.value: Numbers | None = None
        self.count = 0

    @abstractmethod
    def factor(self, previous: Numbers, score: Numbers) -> Numbers:
        """Return χ, the weight of the new score."""

    def update(self, score: ArrayLike) -> Numbers:
        """Take one slot's score and return the new average."""
        scores = np.array(score, dtype=float)
        if not np.isfinite(scores).all():
            raise ValueError(f"a score must be finite, got {score!r}")
        self.count += 1
        new = plain(scores)
        if self.value is not None:
            chi = self.factor(self.value, new)
            new = (1 - chi) * self.value + chi * new
        self.value = new
        return new

    def run(self, scores: ArrayLike) -> NDArray[np.float64]:
        """Take a series, with time along the first axis, and return the average after each step."""
        return np.array([self.update(score) for score in np.asarray(scores, dtype=float)])


class Awma(MovingAverage):
    """The asymmetric weighted moving average: quick to fall, slow to forgive.

                        score > Γ     score ≤ Γ
        previous > Γ    reward        punishment
        previous ≤ Γ    redemption    retrogression

    >>> Awma().run([0.5, -0.5, 0.5]).round(3)
    array([ 0.5  , -0.499, -0.498])
    """

    def __init__(self, parameters: Parameters = PAPER) -> None:
        super().__init__()
        self.parameters = parameters

    def factor(self, previous: Numbers, score: Numbers) -> Numbers:
        p = self.parameters
        table = np.array([[p.retrogression, p.redemption], [p.punishment, p.reward]])
        trusted, good = np.greater(previous, p.threshold), np.greater(score, p.threshold)
        return plain(table[trusted.astype(int), good.astype(int)])


class Cwma(MovingAverage):
    """The cumulative average, χ = 1/t, in which all slots weigh the same.

    >>> Cwma().run([0.5, -0.5, 0.6]).round(3)
    array([0.5, 0. , 0.2])
    """

    def factor(self, previous: Numbers, score: Numbers) -> Numbers:
        return 1 / self.count


class Ewma(MovingAverage):
    """The exponential average, with a constant χ for which the paper gives no value.

    >>> Ewma(0.5).run([0.5, -0.5, 0.5])
    array([0.5 , 0.  , 0.25])
    """

    def __init__(self, smoothing: float = 0.3) -> None:
        if not 0 < smoothing <= 1:
            raise ValueError(f"smoothing must be above 0 and at most 1, got {smoothing}")
        super().__init__()
        self.smoothing = smoothing

    def factor(self, previous: Numbers, score: Numbers) -> Numbers:
        return self.smoothing
