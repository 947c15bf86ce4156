"""Carries a device over to a new id, with its trust, its model and its incidents.

So a rename launders nothing, and leaves no silent member behind.
"""

from collections.abc import Callable
from math import isnan, nan

from agent.engine.devices.device import Device
from agent.engine.devices.status import UNHEARD
from agent.engine.hub import Hub
from agent.engine.ingest.intake import Intake
from agent.engine.moment import Moment
from agent.engine.reports import Publication
from agent.formats import Removed, Renamed
from agent.formats.identity.renames import in_safe_order


def carry_out(
    hub: Hub, intake: Intake, event: Renamed | Removed, moment: Moment
) -> list[Publication]:
    if isinstance(event, Removed):
        return remove(hub, intake, hub.devices.by_id.get(event.device), moment)
    return rename(hub, intake, event.old, event.new, moment)


def rename(hub: Hub, intake: Intake, old: str, new: str, moment: Moment) -> list[Publication]:
    """Rename a device. Where the new id is taken, the less trusted of the two lives on."""
    devices = hub.devices
    hub.rooms.rename(old, new)
    if old in devices.ignored:
        devices.ignored = devices.ignored - {old} | {new}
        hub.must_save_all = True
        return [
            hub.ignored_list(moment.wall),
            *remove(hub, intake, devices.by_id.get(new), moment),
        ]
    device, other = devices.by_id.get(old), devices.by_id.get(new)
    if device is None or device is other:
        return []
    if new in devices.ignored or (other is not None and _outranks(other, device)):
        return remove(hub, intake, device, moment)
    publications = remove(hub, intake, other, moment) + hub.clear_topics(device, moment.wall)
    intake.forget_placements()
    del devices.by_id[old]
    devices.keep_id(device, device.lasting_id or old)
    devices.by_id[new] = device
    device.id = new
    hub.incidents.rename(old, new)
    for record in device.fields:
        hub.monitor.reconfigure(record.channel)
        if record.source:
            record.source = "renamed"  # unlike any source, so that its values are news
    device.rate_scrutiny()
    device.announced = UNHEARD
    device.announced_trust = nan
    for group in hub.groups.values():
        group.dismiss({device})
        if device.status != UNHEARD:
            group.enrol(device)
    devices.changed[device] = None
    hub.must_save_all = True
    return publications + hub.values.publications([device], moment)


def _outranks(other: Device, device: Device) -> bool:
    if other.distrusted or device.distrusted:
        return other.distrusted and not device.trust < other.trust
    return not isnan(other.joined) and not device.joined <= other.joined


def remove(hub: Hub, intake: Intake, device: Device | None, moment: Moment) -> list[Publication]:
    if device is None:
        return []
    intake.withdraw(device)
    hub.must_save_all = True
    return hub.forget([device], moment.wall)


def apply_todays_ids(
    hub: Hub, intake: Intake, current_id: Callable[[str], str | None], moment: Moment
) -> None:
    """After a restore, drop the devices that the settings exclude, and rename those with an alias.

    The service clears the topics that this leaves behind.
    """
    by_id = hub.devices.by_id
    new_ids = {}
    for old in [*by_id, *hub.devices.ignored]:
        if (new := current_id(old)) is None:
            remove(hub, intake, by_id.get(old), moment)
        elif new != old:
            new_ids[old] = new
    # MQTT allows no NUL in a topic, so no device has such an id.
    for old, new in in_safe_order(new_ids, spare_name=lambda name: f"{name}\0"):
        rename(hub, intake, old, new, moment)
