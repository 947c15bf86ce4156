"""What a trust model is told about a slot, and what it answers."""

from typing import Any, NamedTuple, Protocol

from agent.trust.outcomes import Outcomes


class Tally(NamedTuple):
    """Votes by outcome.

    `learning` devices have no verdict yet, and `absent` ones are overdue.
    """

    ok: float = 0.0
    compromised: float = 0.0
    undecided: float = 0.0
    learning: float = 0.0
    absent: float = 0.0


class Evidence(NamedTuple):
    """Every device's `standing` vote, and the part of them that was cast in this slot."""

    standing: Tally
    fresh: Tally

    @classmethod
    def of(cls, ok: float, compromised: float, undecided: float) -> "Evidence":
        """Describe a slot in which every device voted."""
        tally = Tally(ok, compromised, undecided)
        return cls(tally, tally)


class Assessment(NamedTuple):
    """One slot's result. `trust` is None until there is enough evidence for one."""

    beliefs: Outcomes
    utility: float
    score: float
    trust: float | None
    under_attack: bool = False
    recovery_seconds: float | None = None


class TrustModel(Protocol):
    """The memory of one group. `PaperModel` and `GuardedModel` are the two profiles."""

    @property
    def trust(self) -> float | None: ...

    def update(self, evidence: Evidence, seconds: float) -> Assessment:
        """Take a slot's evidence; `seconds` is the time since the last evidence."""
        ...

    def snapshot(self) -> dict[str, Any]: ...

    def restore(self, saved: dict[str, Any]) -> None: ...
