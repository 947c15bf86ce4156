"""Feeds simulated verdicts to a profile's model, as the agent does slot by slot."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from agent.trust import Evidence, GuardedModel, PaperModel, Risk, TrustModel
from agent.trust.parameters import PAPER
from devices_sim.experiments.results import Counts, Effort, Floats
from devices_sim.monitor import Monitor

PROFILES: dict[str, Callable[[Risk], TrustModel]] = {"paper": PaperModel, "guarded": GuardedModel}
STYLES = {"paper": "C1s--", "guarded": "C0o-"}
ORDINARY_MONITOR = Monitor.of(detect=0.9, error=0.01)
GOOD_MONITOR = Monitor.of(detect=0.98, error=0.002)
THRESHOLD = PAPER.threshold


@dataclass(frozen=True)
class Trial:
    """One profile watching one fleet."""

    profile: str
    devices: int
    effort: Effort
    rng: np.random.Generator
    risk: Risk = Risk.OPTIMISTIC
    monitor: Monitor = ORDINARY_MONITOR
    slot_seconds: float = 10.0

    @classmethod
    def of(cls, profile: str, devices: int, effort: Effort) -> "Trial":
        """Begin a trial. Both profiles draw from the same seed."""
        return cls(profile, devices, effort, np.random.default_rng([effort.seed, devices]))

    def conservative(self) -> "Trial":
        return replace(self, risk=Risk.CONSERVATIVE, monitor=GOOD_MONITOR)

    def model(self) -> TrustModel:
        return PROFILES[self.profile](self.risk)

    def verdicts(self, attacked: ArrayLike) -> Counts:
        """Return the monitor's counts, given how many inputs are attacked in each slot."""
        return self.monitor.count(np.asarray(attacked, dtype=np.int64), self.devices, self.rng)

    def uniform(self, p_attack: float, slots: int) -> Counts:
        return self.verdicts(self.rng.binomial(self.devices, p_attack, slots))

    def follow(self, counts: Counts, model: TrustModel | None = None) -> Iterator[float]:
        """Yield the trust after each slot: NaN, neither usable nor unusable, while unknown."""
        model = model or self.model()
        for row in counts.tolist():
            trust = model.update(Evidence.of(*row), self.slot_seconds).trust
            yield math.nan if trust is None else trust

    def trust(self, counts: Counts, model: TrustModel | None = None) -> Floats:
        return np.fromiter(self.follow(counts, model), dtype=float)

    def slots_until(self, counts: Counts, model: TrustModel, *, usable: bool) -> float:
        """Return the number of the first slot that leaves the data in that state, or infinity."""
        for number, trust in enumerate(self.follow(counts, model), 1):
            if trust > THRESHOLD if usable else trust <= THRESHOLD:
                return number
        return math.inf
