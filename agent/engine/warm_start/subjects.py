"""Chooses the entities whose recorded history is worth reading, each with its field.

Reading it loads Home Assistant's database, so it is done only for fields that are too young to
testify, and for the peers and heaters that would predict them.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from agent.engine.core import Engine
from agent.formats.home_assistant.links import Link
from agent.formats.naming import tokens_of
from agent.monitor import Channel
from agent.monitor.interface import TESTIFY_AFTER
from agent.vocabulary import DAY, Field

HISTORY_SECONDS = 10 * DAY  # what Home Assistant keeps by default


class Subject(NamedTuple):
    """`field` is None for a heater that measures nothing. A newcomer has much left to learn."""

    link: Link
    field: Field | None
    is_newcomer: bool = False


def subjects(engine: Engine, asked: Collection[str]) -> list[Subject]:
    """Return the newcomers that were not `asked` for yet, with their peers and the heaters.

    Peers are left out where their live model knows more than a history can.
    """
    links = engine.router.home_assistant.links.values()
    channels = dict(_channels_of(engine, links))
    young = (link for link, channel in channels.items() if channel.age < TESTIFY_AFTER)
    if not (newcomers := {link for link in young if link.entity.id not in asked}):
        return []
    kinds = {channels[link].field.quantity for link in newcomers}
    kinds -= {
        channel.field.quantity
        for device in engine.hub.devices
        for channel in device.channels
        if channel.age > HISTORY_SECONDS + TESTIFY_AFTER
    }
    heaters = engine.hub.rooms.heaters if "temperature" in kinds else None
    chosen = []
    for link in links:
        channel = channels.get(link)
        if channel is not None and (link in newcomers or channel.field.quantity in kinds):
            chosen.append(Subject(replace(link), channel.field, link in newcomers))
        elif heaters is not None and _is_heater(link, heaters):
            chosen.append(Subject(replace(link), None))
    return chosen


def _is_heater(link: Link, heaters: Collection[str]) -> bool:
    return link.is_climate or (link.entity.domain == "switch" and link.device in heaters)


def _channels_of(engine: Engine, links: Collection[Link]) -> Iterator[tuple[Link, Channel]]:
    by_id = engine.hub.devices.by_id
    unnamed: dict[tuple[str, str], list[Link]] = defaultdict(list)
    for link in links:
        if (device := by_id.get(link.device)) is None:
            continue
        if not link.is_read:
            unnamed[link.device, link.meaning(link.entity.unit).field.quantity].append(link)
        elif (channel := device.channel(link.field_name)) and channel.is_climate:
            yield link, channel
    for (name, quantity), rivals in unnamed.items():
        alike = [c for c in by_id[name].channels if c.field.quantity == quantity and c.is_climate]
        # A thermostat's temperature is rounded, so a sensor's own entity comes first.
        yield from _pairs([link for link in rivals if not link.is_climate] or rivals, alike)


def _pairs(links: list[Link], channels: list[Channel]) -> Iterator[tuple[Link, Channel]]:
    """Pair the entities and the fields of one MQTT device and quantity, by name if need be."""
    if len(links) == len(channels) == 1:
        yield links[0], channels[0]
        return
    for channel in channels:
        words = set(tokens_of(channel.field.name))
        named = [link for link in links if set(tokens_of(link.entity.name)) == words]
        if len(named) == 1:
            yield named[0], channel
