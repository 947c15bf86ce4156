"""The messages into which the service turns Home Assistant's news. Captures hold them too.

Their topics begin with `$`, which no wildcard matches. The agent drops them if a broker sends them.
"""

import msgspec

PREFIX = "$home_assistant/"
INVENTORY = f"{PREFIX}inventory"
STATE = f"{PREFIX}state/"  # and an entity's id; retained where it comes from a snapshot
UNCHANGED = f"{PREFIX}unchanged"  # the ids of the entities that have repeated their state
OVERHEARD = f"{PREFIX}overheard"
STATUS = f"{PREFIX}status"  # online or offline

UNAVAILABLE, UNKNOWN = "unavailable", "unknown"


class Device(msgspec.Struct, omit_defaults=True, frozen=True):
    """`name` is the user's, and `original_name` the integration's. `macs` are plain hex digits."""

    name: str = ""
    original_name: str = ""
    area: str = ""
    labels: tuple[str, ...] = ()
    macs: tuple[str, ...] = ()
    is_service: bool = False
    is_tracked: bool = False  # its integration follows its position, as for a phone or a car


class Entity(msgspec.Struct, omit_defaults=True, frozen=True):
    """`name` leaves out the device's name, which `title` includes.

    `registry_id` is empty without a registry entry. `topics` are those of an MQTT entity.
    """

    id: str
    registry_id: str = ""
    platform: str = ""
    device: str = ""
    name: str = ""
    title: str = ""
    translation_key: str = ""
    area: str = ""
    labels: tuple[str, ...] = ()
    device_class: str = ""
    unit: str = ""
    state_class: str = ""
    category: str = ""
    decimals: int | None = None  # as it is shown
    has_state: bool = True
    topics: tuple[str, ...] = ()

    @property
    def domain(self) -> str:
        return self.id.partition(".")[0]

    @property
    def object_id(self) -> str:
        return self.id.partition(".")[2]

    @property
    def key(self) -> str:
        """What stays the same when the user renames it."""
        return self.registry_id or self.id


class Inventory(msgspec.Struct, omit_defaults=True):
    """`helpers` names the integrations whose manifests say that they compute their values."""

    temperature_unit: str = "°C"
    helpers: list[str] = []
    devices: dict[str, Device] = {}
    entities: list[Entity] = []


class State(msgspec.Struct, omit_defaults=True, frozen=True):
    """The last three belong to a climate entity, whose `unit` may be left to the home's."""

    state: str
    unit: str = ""
    set_point: float | None = None
    temperature: float | None = None
    action: str | None = None

    @property
    def has_value(self) -> bool:
        return self.state not in (UNAVAILABLE, UNKNOWN)


class Overheard(msgspec.Struct):
    """The last message that Home Assistant heard on an MQTT topic."""

    topic: str
    payload: str
