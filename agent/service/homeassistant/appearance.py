"""How a device's entities are called, and where they are put."""

from typing import NamedTuple, Self

from agent.service.homeassistant.measurements import LONGEST_NAME
from agent.wording import printable


class Appearance(NamedTuple):
    """Unique ids are made of `lasting_id`, and new entity ids of `stem`."""

    lasting_id: str
    stem: str
    name: str = ""
    room: str = ""

    @classmethod
    def plain(cls, device: str, lasting_id: str = "") -> Self:
        return cls(lasting_id or device, printable(device, LONGEST_NAME))
