"""The home's rooms: which devices share one, what heats it, and what its people call things.

The setting `rooms` comes first, then the area that discovery or Home Assistant gives, then the
names. A room that only names suggest is listed once the data bear it out. A heater measures
nothing by being one, so it needs no place among the devices that vote.
"""

from collections import defaultdict
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from agent.engine.devices.registry import Devices
from agent.engine.reports import Publication, RoomList, RoomReport
from agent.engine.rooms.names import is_named_as_heater, room_in_name
from agent.engine.topics import Topics
from agent.formats import Described, Heating, HomeNews, Switched
from agent.monitor import QualityControl
from agent.monitor.interface import Heater, Room
from agent.settings import Settings
from agent.stored import dump, load

SETTING, AREA, NAMES, OWN = "setting", "area", "names", "own"


@dataclass(slots=True)
class _Occupancy:
    room: Room
    origin: str
    sensors: list[str]


class Rooms:
    """`heaters` holds each by its device's id."""

    def __init__(
        self, settings: Settings, devices: Devices, monitor: QualityControl, topics: Topics
    ) -> None:
        self.heaters: dict[str, Heater] = {}
        self._heard: dict[str, float] = {}  # when each heater last was
        self._areas: dict[str, str] = {}
        self._rooms: list[_Occupancy] = []
        self.published: list[RoomReport] = []
        self._arranged: int | None = None  # the devices' layout, or None after other changes
        self._settings = settings
        self._devices = devices
        self._monitor = monitor
        self._topics = topics

    def take(self, event: HomeNews, now: float) -> None:
        if isinstance(event, Heating):
            self._take_heating(event, now)
        elif isinstance(event, Switched):
            if self._matches(event.device, self._settings.heaters):
                self._take_heating(Heating(event.device, output=float(event.on)), now)
        elif isinstance(event, Described):
            self._describe(self._monitor.wording.labels, event.device, event.name)
            self._describe(self._areas, event.device, event.room)
        else:
            self._monitor.wording.fahrenheit = event.temperature == "°F"

    def _take_heating(self, event: Heating, now: float) -> None:
        name = event.device
        if name not in self.heaters:
            if name in self._devices.ignored or len(self.heaters) >= self._settings.limits.devices:
                return
            self.heaters[name] = Heater()
            self._arranged = None
        self.heaters[name].report(event.set_point, event.output, now)
        self._heard[name] = now

    def _describe(self, known: dict[str, str], device: str, text: str) -> None:
        limits = self._settings.limits
        text = text[: limits.id_length]
        if text == known.get(device, ""):
            return
        self._arranged = None
        if not text:
            del known[device]
        elif device in known or len(known) < limits.devices:
            known[device] = text

    def label(self, device: str) -> str:
        return self._monitor.wording.labels.get(device, device)

    def name_of(self, device: str) -> str | None:
        return next((room["name"] for room in self.published if device in room["sensors"]), None)

    def _matches(self, device: str, patterns: tuple[str, ...]) -> bool:
        names = {device, self.label(device)}
        return any(name == one or fnmatchcase(name, one) for one in patterns for name in names)

    def _room_of(self, device: str) -> tuple[str, str]:
        """Return the name and the origin of a device's room."""
        for name, patterns in self._settings.rooms.items():
            if self._matches(device, patterns):
                return name, SETTING
        if area := self._areas.get(device):
            return area, AREA
        name = room_in_name(self.label(device))
        return (name, NAMES) if name else (device, OWN)

    @property
    def is_outdated(self) -> bool:
        return self._arranged != self._devices.layout

    def arrange(self) -> bool:
        """Tell the monitor each channel's room, and say whether any may have changed."""
        if not self.is_outdated:
            return False
        self._arranged = self._devices.layout
        measuring = [device.id for device in self._devices if device.fields]
        members: dict[tuple[str, str], list[str]] = defaultdict(list)
        spellings: dict[str, tuple[str, str]] = {}
        for device in dict.fromkeys([*measuring, *self.heaters]):
            name, origin = key = self._room_of(device)
            if origin in (SETTING, AREA):
                key = spellings.setdefault(name.casefold(), key)
            members[key].append(device)
        self._rooms = []
        for (name, origin), devices in members.items():
            room = self._furnish(name, origin, devices)
            for member in filter(None, map(self._devices.by_id.get, devices)):
                for channel in member.channels:
                    self._monitor.place(channel, room)
        return True

    def _furnish(self, name: str, origin: str, devices: list[str]) -> Room | None:
        heaters = {device: self.heaters[device] for device in devices if device in self.heaters}
        is_alone = len(devices) == 1 and origin in (NAMES, OWN)
        if is_alone:
            return Room(name, heaters) if heaters else None
        sensors = [d for d in devices if (found := self._devices.by_id.get(d)) and found.fields]
        for device in sensors:
            if is_named_as_heater(self.label(device)):
                heaters.setdefault(device, Heater())  # one that does not say what it does
        room = Room(name, heaters, is_guessed=origin == NAMES)
        self._rooms.append(_Occupancy(room, origin, sensors))
        return room

    def reports(self) -> list[RoomReport]:
        return [
            {
                "name": each.room.name,
                "origin": each.origin,
                "sensors": sorted(each.sensors),
                "heaters": sorted(each.room.heaters),
            }
            for each in sorted(self._rooms, key=lambda each: each.room.name.casefold())
            if not each.room.is_guessed or self._monitor.is_borne_out(each.room)
        ]

    def publications(self, wall: float) -> list[Publication]:
        reports = self.reports()
        if reports == self.published:
            return []
        self.published = reports
        return [self._publication(wall)]

    def retained(self, wall: float) -> list[Publication]:
        return [self._publication(wall)] if self.published else []

    def _publication(self, wall: float) -> Publication:
        report: RoomList = {"time": wall, "rooms": self.published}
        return Publication("rooms", "", self._topics.rooms, report, wall)

    def rename(self, old: str, new: str) -> None:
        tables: list[dict[str, Any]] = [self.heaters, self._heard, self._areas]
        for known in (*tables, self._monitor.wording.labels):
            if old in known:
                known.setdefault(new, known.pop(old))
        self._arranged = None

    def forget_silent_heaters(self, now: float) -> None:
        """A heater that is off may rest all summer. One that is on cannot be believed so long."""
        for name, heard in list(self._heard.items()):
            is_gone = now - heard > self._settings.forget_after and self.heaters[name].output != 0
            if is_gone or name in self._devices.ignored:
                del self.heaters[name], self._heard[name]
                self._arranged = None

    def snapshot(self) -> dict[str, Any]:
        wording = self._monitor.wording
        return {
            "heaters": {name: [dump(h), self._heard[name]] for name, h in self.heaters.items()},
            "areas": dict(self._areas),
            "labels": dict(wording.labels),
            "fahrenheit": wording.fahrenheit,
            "published": self.published,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        for name, (state, heard) in saved["heaters"].items():
            self.heaters[name] = load(Heater(), state)
            self._heard[name] = heard
        self._areas = dict(saved["areas"])
        self.published = saved["published"]
        wording = self._monitor.wording
        wording.labels = dict(saved["labels"])
        wording.fahrenheit = saved["fahrenheit"]
