"""Hands what one channel has learned to another: its habits alone, or its whole state."""

from math import inf, isnan
from typing import NamedTuple

from agent.monitor import parameters as p
from agent.monitor.channel import Channel
from agent.monitor.checks.frozen import Frozen
from agent.stored import dump
from agent.vocabulary import HOUR, Certainty

# An export does not show how a device reports live, so its heir has most of a first day ahead.
OLDEST_HEIR = 8 * HOUR

# What only the live engine can know of a channel.
LIVE_FACTS = ("distrusted", "certainty", "fits", "withdrawn", "off_since", "ignores_relay")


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


def take_over(studied: Channel, heir: Channel, with_forecast: bool) -> None:
    """Make the heir what a channel has become that read its history, on the same clock.

    A history holds only changes, so the heir still has to learn how often it repeats itself.
    """
    raw, heard, invalid_from = heir.raw, heir.heard, heir.invalid_from
    saved, live = studied.snapshot(), dump(heir)
    saved["state"] |= {name: live[name] for name in LIVE_FACTS} | {"glitch": ""}
    saved["checks"] |= {c.name: dump(c) for c in heir.checks if isinstance(c, Frozen)}
    heir.restore(saved if with_forecast else saved | {"forecast": None})
    if heard > -inf and (raw != heir.raw or heir.invalid_from >= heir.heard):
        # The last seconds are not in the history yet.
        heir.observe(raw, max(heard, heir.heard + p.ECHO_SECONDS))
    heir.heard = max(heir.heard, heard)
    heir.invalid_from = invalid_from if heard > -inf else heir.invalid_from


def is_unclaimed(channel: Channel) -> bool:
    """Say whether all that is known of a channel comes from a history."""
    return channel.samples > 0 and channel.heard == -inf and isnan(channel.value)
