"""Creep: a sensor whose level parts from a close neighbour's over weeks is unusual.

The model's means follow so slow a change, and no residual shows it. So the gap to the neighbour's
mean is compared with what it was months ago. Which of the two is ageing, values cannot say.
"""

from dataclasses import dataclass
from math import exp, isnan, nan

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.check import PASS, SLIGHT, ChannelCheck
from agent.monitor.options import Check
from agent.monitor.priors import Prior
from agent.stored import stored
from agent.vocabulary import DAY, Field


@dataclass(slots=True)
class Creep(ChannelCheck[Channel]):
    name = "creep"
    setting = Check.DRIFT
    reviews = True

    neighbour: str = stored("neighbour", "")
    usual_gap: float = stored("usual_gap", nan)  # between the two means
    creep: float = stored("creep", 0.0)
    next_look: float = stored("next_look", p.MATURE_SECONDS)  # the channel's age by then

    @staticmethod
    def suits(field: Field, prior: Prior) -> bool:
        return prior.tolerance > 0 and not prior.switches

    def review(self, channel: Channel) -> None:
        if channel.age < self.next_look or channel.group is None or channel.is_suspect:
            return
        self.next_look = channel.age + DAY
        gaps = channel.group.neighbours(channel, self.neighbour)
        if self.neighbour not in gaps:
            self.neighbour, self.usual_gap = next(iter(gaps.items()), ("", nan))
        creep = gaps.get(self.neighbour, nan) - self.usual_gap
        if abs(creep - self.creep) > p.MAX_DAILY_CREEP * channel.prior.tolerance:
            self.accept(channel)
            return
        self.creep = 0.0 if isnan(creep) else creep
        self.usual_gap += (1 - exp(-DAY / p.CREEP_SECONDS)) * self.creep
        limit = channel.limit_factor * channel.prior.tolerance
        self.flag = (
            SLIGHT if abs(self.creep) > limit * (p.RETURN_SHARE if self.flag else 1) else PASS
        )

    def is_unusual(self) -> bool:
        return self.flag is SLIGHT

    def is_adoptable(self, channel: Channel) -> bool:
        return True

    def accept(self, channel: Channel) -> None:
        """Start afresh, once the means have settled at their new levels."""
        self.flag, self.neighbour, self.creep = PASS, "", 0.0
        self.next_look = channel.age + p.MATURE_SECONDS

    def explain(self, channel: Channel) -> str:
        side, other = "above" if self.creep > 0 else "below", channel.wording.name(self.neighbour)
        return f"has crept {channel.difference(self.creep)} {side} its usual place beside {other}"

    def advise(self, channel: Channel) -> str:
        return "That took weeks, so one of the two may be ageing. Compare them with a third."

    def companions(self, channel: Channel) -> list[str]:
        return [self.neighbour]
