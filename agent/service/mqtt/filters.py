"""Which filters the agent asks for, and which it makes do with."""

from collections.abc import Sequence
from typing import NamedTuple

from agent.formats import Router
from agent.formats.patterns import overlap, without_overlap
from agent.formats.registry import FormatName
from agent.settings import Settings

EVERYTHING = "#"
# Where the formats without a base topic publish by default.
USUAL_PLACES: dict[FormatName, tuple[str, ...]] = {
    "tasmota": ("tele/#", "stat/#"),
    "esphome": ("+/sensor/+/state", "+/binary_sensor/+/state", "+/status"),
    "shelly_gen2": ("+/events/rpc", "+/status/+", "+/online"),
}


class Filters(NamedTuple):
    """`fallback` replaces `#` where that is refused. `system` is below `$`, which `#` leaves out.

    `inputs` are those of the first two that bring what is to be scored.
    """

    wanted: list[str]
    fallback: list[str]
    system: list[str]
    inputs: frozenset[str]


def choose_filters(settings: Settings, inputs: Sequence[str], own: Sequence[str]) -> Filters:
    """Take the engine's filters, and those that the service needs for itself."""
    system = [one for one in settings.bridge_topics if one.startswith("$")]
    own = [*own, *(one for one in settings.bridge_topics if one not in system)]
    wanted = without_overlap([*inputs, *own])
    bases: list[str] = []
    fallback: list[str] = []
    if EVERYTHING in wanted:
        bases, anywhere = _usual_filters(settings)
        # Merging those that begin with a wildcard would widen them to everything again.
        fallback = without_overlap([*bases, *own]) + anywhere
    needed = [one for one in (*inputs, *bases) if one not in own and one != EVERYTHING]
    carriers = {one for one in wanted + fallback if any(overlap(one, other) for other in needed)}
    return Filters(wanted, fallback, system, frozenset(carriers))


def _usual_filters(settings: Settings) -> tuple[list[str], list[str]]:
    """Return the filters below a base topic, and those that fit below any."""
    inputs = settings.inputs
    places = [f"{base}/#" for name in inputs.formats for base in inputs.bases(name)]
    places += [place for name in inputs.formats for place in USUAL_PLACES.get(name, ())]
    based = [place for place in places if not place.startswith("+")]
    narrowed = inputs.model_copy(update={"subscribe": (*based, f"{inputs.discovery_prefix}/#")})
    router = Router(narrowed, settings.limits, settings.prefix)
    return router.subscriptions(), [place for place in places if place not in based]
