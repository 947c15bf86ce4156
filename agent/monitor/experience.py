"""What a channel has learned of its own habits, to be handed to another. No reading is in it."""

from math import inf, isnan
from typing import NamedTuple

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.vocabulary import HOUR, Certainty

# An export does not show how a device reports live, so its heir has most of a first day ahead.
OLDEST_HEIR = 8 * HOUR


class Experience(NamedTuple):
    envelopes: dict[str, list[float]]
    age: float
    usual_gap: float
    mean_gap: float
    certainty: Certainty


def experience_of(channel: Channel) -> Experience:
    envelopes = {c.name: [envelope.level for envelope in c.envelopes()] for c in channel.checks}
    return Experience(
        envelopes, channel.age, channel.usual_gap, channel.mean_gap, channel.certainty
    )


def hand_over(experience: Experience, heir: Channel) -> None:
    """Add to what the heir knows. It stays young, and so cautious in all but steps."""
    if not heir.samples:
        heir.certainty = experience.certainty
    for check in heir.checks:
        levels = experience.envelopes.get(check.name, ())
        for envelope, level in zip(check.envelopes(), levels, strict=False):
            envelope.admit(level)
    heir.studied = max(heir.studied, experience.age)
    heir.usual_gap = max(heir.usual_gap, experience.usual_gap)
    if not heir.is_warm:
        heir.samples = p.WARM_UP_SAMPLES
        heir.age = heir.lesson_age = min(heir.samples * experience.mean_gap, OLDEST_HEIR)


def is_unclaimed(channel: Channel) -> bool:
    """Say whether all that is known of a channel comes from a history."""
    return channel.samples > 0 and channel.heard == -inf and isnan(channel.value)
