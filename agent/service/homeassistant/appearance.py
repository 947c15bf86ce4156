"""How a device's entities are called and shown: as its original is, where that is known."""

import re
from typing import NamedTuple, Self

from agent.formats.home_assistant.originals import Original
from agent.service.homeassistant import measurements
from agent.service.homeassistant.feed import Json
from agent.vocabulary import Field
from agent.wording import printable

# As in 0x00158d0001a2b3c4 or shellyht-84FCE6.
_SERIAL_NUMBER = re.compile(r"(?=[a-f]{0,5}\d)[\da-f]{6}", re.IGNORECASE)


def has_serial_number(device: str) -> bool:
    return _SERIAL_NUMBER.search(device) is not None


class Appearance(NamedTuple):
    """Unique ids are made of `lasting_id`, which no rename changes."""

    device: str
    lasting_id: str
    original: Original | None = None

    @classmethod
    def plain(cls, device: str) -> Self:
        return cls(device, device)

    @property
    def name(self) -> str:
        return printable(self.original.name, measurements.LONGEST_NAME) if self.original else ""

    @property
    def area(self) -> str:
        return self.original.area if self.original else ""

    @property
    def stem(self) -> str:
        """What the ids of new entities say of the device: its own id, where that says something.

        >>> [Appearance(id, id, Original("Hall")).stem for id in ("hall_2", "0x00158d0001")]
        ['hall_2', 'Hall']
        """
        if self.name and has_serial_number(self.device):
            return self.name
        return printable(self.device, measurements.LONGEST_NAME)

    def describe(self, field: Field) -> Json:
        """Return the name, the class, the unit and the precision of a field's entity."""
        entity = measurements.describe(field)
        # Statestream names both a device and its only field after the entity.
        repeats_device = self.original is not None and field.name == self.device
        label = measurements.label(field._replace(name=field.quantity) if repeats_device else field)
        entity["name"] = f"Trusted {label}"
        precisions = self.original.precisions if self.original else {}
        found = precisions.get(field.name) or precisions.get(entity.get("device_class", ""))
        # Degrees are all of one size, near enough. Two decimals of kW would not suit W.
        is_alike = found and (found.unit == field.unit or field.quantity == "temperature")
        if found and is_alike:
            entity["suggested_display_precision"] = found.decimals
        return {option: setting for option, setting in entity.items() if setting is not None}
