"""What the service asks of an engine for Home Assistant: entities to read, and entities to make.

Only devices and fields that have stayed get entities, since those of a passer-by would clutter the
home for good. A device has stayed once it has reported in two slots, and a field of it once it has
come twice. A history counts as one of these. A door or a leak sensor may take months to say
anything twice, so their first word is enough.
"""

from typing import NamedTuple

from agent.engine.core import Engine
from agent.engine.devices.device import Device
from agent.engine.devices.status import UNHEARD
from agent.engine.groups.fusion import ALARM_STATES
from agent.engine.output.values import on_the_wire
from agent.formats.home_assistant.originals import Original
from agent.monitor import NONE, Channel
from agent.monitor.interface import is_unclaimed
from agent.vocabulary import HOUR, Field


class ResidentField(NamedTuple):
    """`tolerance` is the smallest error that matters, or 0 where none is known."""

    field: Field
    is_climate: bool
    tolerance: float


class EntityValue(NamedTuple):
    """Only an estimate has a `basis`, or is `open_loop`."""

    value: float | bool | None
    source: str
    basis: str
    open_loop: bool


def residents(engine: Engine) -> list[str]:
    """Return the ids of the devices that have stayed, the longest known first."""
    stayed = [device for device in engine.hub.devices if _has_stayed(device)]
    return [device.id for device in sorted(stayed, key=lambda device: device.joined)]


def lasting_ids(engine: Engine) -> dict[str, str]:
    """Map each device that has stayed to an id of its own that no rename changes."""
    stayed = (device for device in engine.hub.devices if _has_stayed(device))
    return {device.id: device.lasting_id or device.id for device in stayed}


def resident_fields(engine: Engine, device: str) -> list[ResidentField] | None:
    """Return a device's fields that have stayed, or None if there is no such device."""
    found = engine.hub.devices.by_id.get(device)
    return None if found is None else [_describe(channel) for channel in _stayed(found)]


def resident_quantities(engine: Engine, group: str) -> dict[str, float]:
    """Return the quantities that have stayed in a group, each with its tolerance."""
    channels = (c for member in engine.hub.groups[group].members for c in _stayed(member))
    return {channel.field.quantity: channel.prior.tolerance for channel in channels}


def trusted_values(engine: Engine, device: str) -> dict[str, EntityValue]:
    """Return the trusted value of each of a known device's fields."""
    values = {}
    for record in engine.hub.devices.by_id[device].fields:
        field = record.channel.field
        value = on_the_wire(record.value, field.kind)
        source = record.source or NONE
        values[field.name] = EntityValue(value, source, record.basis, record.open_loop)
    return values


def announced_identifier(engine: Engine, device: str) -> str | None:
    """Return what identifies a device in Home Assistant, if discovery has named exactly one.

    One identifier is enough to find it. Several could merge two of Home Assistant's devices.
    """
    keys = engine.router.home_assistant_device(device) or {}
    return next(iter(keys.get("identifiers", ())), None)


def wanted_entities(engine: Engine) -> list[str]:
    return engine.router.home_assistant.wanted()


def has_new_names(engine: Engine) -> bool:
    return engine.router.home_assistant.has_new_names()


def originals(engine: Engine) -> dict[str, Original]:
    """Return how Home Assistant shows each device. Without its API, that is not known."""
    is_read = engine.settings.home_assistant_address is not None
    return engine.router.home_assistant.originals if is_read else {}


def forget_labels(engine: Engine) -> None:
    """Call this where the API is not set up, so that no label of an earlier run still counts."""
    engine.router.home_assistant.forget_labels()


def _has_stayed(device: Device) -> bool:
    if device.status == UNHEARD:
        return False
    return bool(device.cadence.gaps_seen) or any(c.age >= HOUR for c in device.channels)


def _stayed(device: Device) -> list[Channel]:
    if not _has_stayed(device):
        return []
    heard = [channel for channel in device.channels if not is_unclaimed(channel)]
    return [c for c in heard if c.samples > 1 or c.field.quantity in ALARM_STATES]


def _describe(channel: Channel) -> ResidentField:
    field = channel.field
    if channel.withdrawn:
        return ResidentField(field._replace(quantity="unknown", unit=""), False, 0.0)
    return ResidentField(field, channel.is_climate, channel.prior.tolerance)
