"""Which of a channel's checks take part in each step, so that no other is called."""

from functools import cache
from typing import NamedTuple

from agent.monitor.check import ChannelCheck


class Checklist(NamedTuple):
    """Positions among the checks. All channels with the same kinds of check share one."""

    screens: list[int]  # see every sample
    tests: list[int]  # see the samples that are measurements
    reviews: list[int]
    learners: list[int]  # have envelopes


@cache
def checklist_of(kinds: tuple[type, ...]) -> Checklist:
    def overriding(name: str) -> list[int]:
        default = getattr(ChannelCheck, name)
        return [index for index, kind in enumerate(kinds) if getattr(kind, name) != default]

    screens = overriding("screens")
    tests = [index for index in overriding("observe") if index not in screens]
    return Checklist(screens, tests, overriding("reviews"), overriding("envelopes"))
