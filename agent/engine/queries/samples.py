"""Every field's reading and trusted value at one moment, for whoever keeps their history.

The engine keeps no long history itself: that would take a file, or the memory of a small hub.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from agent.engine.core import Engine
from agent.engine.devices.device import Device
from agent.engine.devices.fields import FieldRecord
from agent.engine.output.values import field_value
from agent.engine.reports import FieldValue
from agent.monitor import SENSOR
from agent.monitor.interface import assess
from agent.vocabulary import Field


class FieldSample(NamedTuple):
    """`trusted` has no `raw` while the sensor is silent, since that would be an old reading."""

    device: str
    field: Field
    trusted: FieldValue


class Sampler:
    """It remembers the devices that it has sampled, and so can tell where they went."""

    def __init__(self, engine: Engine) -> None:
        self._devices = engine.hub.devices
        self._ids = {device: device.id for device in self._devices}

    def sample_all(self) -> Iterator[FieldSample]:
        self._ids.update((device, device.id) for device in self._devices)
        return _samples(self._devices)

    def sample(self, device: str) -> Iterator[FieldSample]:
        found = self._devices.by_id.get(device)
        return _samples([] if found is None else [found])

    def take_moves(self) -> dict[str, str | None]:
        """Return the new id of each device that was renamed, and None for each that is gone."""
        moves: dict[str, str | None] = {}
        for device, old in list(self._ids.items()):
            if self._devices.by_id.get(device.id) is not device:
                moves[old] = None
                del self._ids[device]
            elif device.id != old:
                moves[old] = self._ids[device] = device.id
        return moves


def is_silent(record: FieldRecord) -> bool:
    """Say whether its reading is out of use for being old, and not for being wrong or unusual."""
    if record.source == SENSOR:
        return False
    found = assess(record.channel)
    return record.channel.device.is_absent or not (found.is_suspect or found.is_undecided)


def _samples(devices: Iterable[Device]) -> Iterator[FieldSample]:
    for device in devices:
        for record in device.fields:
            if record.source:
                trusted = field_value(record)
                if is_silent(record):
                    trusted["raw"] = None
                yield FieldSample(device.id, record.channel.field, trusted)
