"""The model's parameters, with the paper's defaults and ranges."""

from enum import StrEnum
from typing import Self

from pydantic import Field, model_validator

from agent.section import Section


class Risk(StrEnum):
    """How much an undecided input is feared."""

    OPTIMISTIC = "optimistic"
    CONSERVATIVE = "conservative"


class Parameters(Section):
    """The parameters of the published model."""

    cost_ok: float = Field(0.01, gt=0, description="c_n, the cost of an ok input")
    cost_compromised: float = Field(0.1, gt=0, description="c_c, the cost of a compromised input")
    optimistic_weight: float = Field(0.5, gt=0, le=0.5, description="w₂ of an optimistic group")
    conservative_weight: float = Field(
        8 / 9, gt=0.5, le=1, description="w₂ of a conservative group"
    )
    loss_aversion: float = Field(2.0, gt=1, description="λ, how much more a loss weighs")
    curvature: float = Field(0.5, gt=0, lt=1, description="γ, the value function's exponent")
    gain_weighting: float = Field(0.69, ge=0.5, lt=1, description="φ, bends the beliefs in gains")
    loss_weighting: float = Field(0.63, ge=0.5, lt=1, description="ω, bends the beliefs in losses")
    reward: float = Field(0.99, gt=0, lt=1, description="χ for a good slot while trusted")
    punishment: float = Field(0.999, gt=0, lt=1, description="χ for a bad slot while trusted")
    redemption: float = Field(0.001, gt=0, lt=1, description="χ for a good slot while distrusted")
    retrogression: float = Field(0.001, gt=0, lt=1, description="χ for a bad slot while distrusted")
    threshold: float = Field(0.0, gt=-1, lt=1, description="Γ; data is usable above it")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for lower, upper in (("cost_ok", "cost_compromised"), ("redemption", "punishment")):
            if getattr(self, lower) >= getattr(self, upper):
                raise ValueError(
                    f"{lower} ({getattr(self, lower)}) must be below "
                    f"{upper} ({getattr(self, upper)})"
                )
        return self

    def undecided_weight(self, risk: Risk | str) -> float:
        """Return w₂, the share of an undecided input that is priced as compromised."""
        optimistic = Risk(risk) is Risk.OPTIMISTIC
        return self.optimistic_weight if optimistic else self.conservative_weight


class Guards(Section):
    """What the guarded profile adds to the published model."""

    tolerance: float = Field(
        16 / 90,
        gt=0,
        lt=0.5,
        description="Where the tolerated cost lies between c_n (0) and c_c (1); 0.026 by default",
    )
    alarm_after: float = Field(
        4.0, gt=0, description="Cost overrun that raises the alarm, in compromised inputs' worth"
    )
    prior: float = Field(0.01, gt=0, le=1, description="Pseudo-count of each outcome in a belief")
    recovery_seconds: float = Field(10_000.0, gt=0, description="Time constant of redemption")
    repeat_limit: float = Field(
        8.0, ge=1, description="The most that repeat offences multiply the recovery time"
    )
    offence_memory_seconds: float = Field(
        604_800.0, gt=0, description="Time constant with which past offences are forgotten"
    )
    probation_seconds: float = Field(
        21_600.0, ge=0, description="Time in which a new device earns its full vote"
    )
    newcomer_share: float = Field(
        0.25, ge=0, le=1, description="The most that all new devices weigh in a trusted value"
    )
    quorum: float = Field(
        0.5, gt=0, le=1, description="Share of the votes that must be present for usable data"
    )


PAPER = Parameters()
GUARDS = Guards()
