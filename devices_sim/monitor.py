"""The paper's imperfect monitor, which knows the truth and tells it only so often."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.vocabulary import Verdict
from devices_sim.errors import SimulatorError


class Accuracy(NamedTuple):
    """How often the monitor is right, undecided and wrong about one kind of input."""

    detect: float = 0.9
    uncertain: float = 0.1
    error: float = 0.0

    def amended(
        self,
        detect: float | None = None,
        uncertain: float | None = None,
        error: float | None = None,
    ) -> "Accuracy":
        """Return these probabilities with some replaced, and the others fitted to a sum of 1.

        >>> Accuracy().amended(detect=0.5)
        Accuracy(detect=0.5, uncertain=0.5, error=0.0)
        >>> Accuracy().amended(error=0.01)
        Accuracy(detect=0.9, uncertain=0.09, error=0.01)
        """
        given = [p for p in (detect, uncertain, error) if p is not None]
        left = round(1 - sum(given), 9)
        if left < 0 or (len(given) == 3 and left > 0) or not all(0 <= p <= 1 for p in given):
            terms = " + ".join(f"{p:g}" for p in given)
            raise SimulatorError(
                "the probabilities of right, undecided and wrong must each be from 0 to 1 "
                f"and add up to 1, got {terms}"
            )
        if error is None:
            error = left if len(given) == 2 else min(self.error, left)
            left = round(left - error, 9)
        if detect is None:
            detect = min(self.detect, left) if uncertain is None else left
            left = round(left - detect, 9)
        return Accuracy(detect, left if uncertain is None else uncertain, error)


@dataclass(frozen=True)
class Monitor:
    """The paper's a₁, a₂, a₃ for `attacked` inputs, and b₁, b₂, b₃ for `honest` ones."""

    attacked: Accuracy
    honest: Accuracy

    @classmethod
    def of(cls, detect: float, error: float = 0.0) -> "Monitor":
        """Return a monitor that is as good on attacked inputs as on honest ones."""
        accuracy = Accuracy().amended(detect=detect, error=error)
        return cls(accuracy, accuracy)

    def judge(self, attacked: NDArray[np.bool_], rng: np.random.Generator) -> list[Verdict]:
        """Return a verdict on each input."""
        verdicts = []
        for hit, draw in zip(attacked, rng.random(len(attacked)), strict=True):
            accuracy = self.attacked if hit else self.honest
            if draw >= math.fsum((accuracy.detect, accuracy.error)):
                verdicts.append(Verdict.UNDECIDED)
            else:
                right = draw < accuracy.detect
                verdicts.append(Verdict.COMPROMISED if hit == right else Verdict.OK)
        return verdicts

    def count(
        self, attacked: NDArray[np.int64], devices: int, rng: np.random.Generator
    ) -> NDArray[np.int64]:
        """Return a row of (ok, compromised, undecided) for each slot's number of attacked."""
        caught, doubted, missed = rng.multinomial(attacked, self.attacked).T
        cleared, suspected, framed = rng.multinomial(devices - attacked, self.honest).T
        return np.column_stack((cleared + missed, caught + framed, doubted + suspected))
