"""Finds the rooms of a history, and cuts out stretches in which one of them can be changed."""

import glob
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from agent.engine.rooms.names import is_named_as_heater, room_in_name
from agent.formats import Described, HomeUnits
from agent.settings import Settings
from agent.wording import duration
from devices_sim.drill.history import DecodedHistory, Entry, Sensor, indexed, without
from devices_sim.drill.plan import FAULT_SECONDS, MAX_TRIAL_GAP, RECOVERY_SECONDS
from devices_sim.home import DAY

# A room spends nine tenths of its time within these, and swings by no more on a typical day (°C).
ROOM_TEMPERATURES, MAX_DAILY_SWING = (10.0, 32.0), 8.0
UNNAMED_ROOM = "drilled room"  # for one that the settings do not name
ROOM_NEEDS = (
    f"an indoor thermometer, mostly between {ROOM_TEMPERATURES[0]:g} and "
    f"{ROOM_TEMPERATURES[1]:g} °C, with no gap of over {duration(MAX_TRIAL_GAP)} for "
    f"{duration(FAULT_SECONDS + RECOVERY_SECONDS)}"
)


class Room(NamedTuple):
    """`sensor` is the room's thermometer, and `others` are the further devices in it."""

    sensor: Sensor
    others: frozenset[str]


@dataclass(frozen=True)
class Stretch:
    """Days to learn in, and from `start` days in which something happens to one room.

    The room's other devices are left out, since they would have to feel what happens.
    `indoors` are all the devices that a change of the whole home reaches.
    """

    history: DecodedHistory
    settings: Settings
    device: str
    field: str
    indoors: frozenset[str]
    start: float
    room: str = UNNAMED_ROOM

    @property
    def thermometer(self) -> Sensor:
        return next(s for s in self.history.sensors if s.id == (self.device, self.field))

    def climate_of(self, device: str) -> list[Sensor]:
        own = (sensor for sensor in self.history.sensors if sensor.id.device == device)
        return [sensor for sensor in own if sensor.quantity in ("temperature", "humidity")]

    def joined_by(self, newcomer: str) -> "Stretch":
        """Return this stretch with settings that put another device into the room."""
        rooms = dict(self.settings.rooms)
        name = self.room
        rooms[name] = (*rooms.get(name, [glob.escape(self.device)]), newcomer)
        # It comes first, since another room's pattern may fit the newcomer too.
        ordered = {name: rooms[name]} | rooms
        return replace(self, settings=self.settings.model_copy(update={"rooms": ordered}))


class FloorPlan:
    """Which devices are indoors, and which share a room: by the settings, areas or names."""

    def __init__(self, history: DecodedHistory, settings: Settings) -> None:
        self._history = history
        self._settings = settings
        self._descriptions = [
            entry._replace(events=described)
            for entry in history.entries
            if (described := [e for e in entry.events if isinstance(e, Described | HomeUnits)])
        ]
        events = (event for entry in self._descriptions for event in entry.events)
        labels = [event for event in events if isinstance(event, Described)]
        self._areas = {event.device: event.room for event in labels if event.room}
        self._labels = {event.device: event.name for event in labels if event.name}
        self._first_words = Counter(map(_first_word, history.days))
        self._thermometers = [sensor for sensor in history.sensors if _is_indoors(sensor)]

    def rooms(self, sensors: Sequence[Sensor]) -> list[Room]:
        """Return the rooms of these sensors, each with the one that is least like a valve."""
        history = self._history
        chosen = {sensor.id.device for sensor in sensors}
        humid = {sensor.id.device for sensor in history.sensors if sensor.quantity == "humidity"}

        def rank(sensor: Sensor) -> tuple[bool, bool, int]:
            device = sensor.id.device
            is_valve = device in history.heaters or is_named_as_heater(device)
            return is_valve, device not in humid, len(str(sensor.id))

        places = {d: self._places(d) for d in (*history.days, *self._areas, *history.heaters)}
        rooms = []
        for sensor in sorted(self._thermometers, key=rank):
            if (device := sensor.id.device) in chosen:
                inside = frozenset(other for other in places if places[other] & places[device])
                rooms.append(Room(sensor, inside - {device}))
                chosen -= inside
        return sorted(rooms, key=lambda room: room.sensor.id)

    def stretch(self, room: Room, begins: float, start: float, until: float) -> Stretch:
        history = self._history
        known = [entry._replace(time=begins) for entry in self._descriptions if entry.time < begins]
        window = known + history.entries[history.position(begins) : history.position(until)]
        entries = _without_devices(window, room.others)
        indoors = frozenset(sensor.id.device for sensor in self._thermometers)
        device, field = room.sensor.id
        cut = indexed(entries, self._settings)
        name = self._configured_room(device)
        return Stretch(cut, self._settings, device, field, indoors, start, name or UNNAMED_ROOM)

    def _places(self, device: str) -> set[str]:
        """Return the words for a device's room. Too many only cost peers, whereas a room-mate
        that is overlooked would stay as it was, and so convict the sensor that is right.
        """
        if named := self._configured_room(device) or self._areas.get(device):
            return {named.casefold()}
        places = {room_in_name(self._labels.get(device, device)) or device}
        word = _first_word(device)
        # A word that most devices begin with, such as "sensor", is no room.
        is_common = 2 * self._first_words[word] >= len(self._history.days)
        return places if is_common else places | {word}

    def _configured_room(self, device: str) -> str | None:
        names = {device, self._labels.get(device, device)}
        for room, patterns in self._settings.rooms.items():
            if any(name == one or fnmatchcase(name, one) for one in patterns for name in names):
                return room
        return None


def _without_devices(entries: Iterable[Entry], devices: frozenset[str]) -> list[Entry]:
    kept = (without(devices, entry) for entry in entries)
    return [entry for entry in kept if entry.events or entry.command is not None]


def _first_word(device: str) -> str:
    """Return what may name a device's room.

    >>> [_first_word(name) for name in ("sensor.Study_valve", "bedroom 2 valve", "hall-air-5")]
    ['study', 'bedroom 2', 'hall']
    """
    words = re.search(r"[^\W_]+(?:[ _-]\d+(?![^\W_]))?", device.rpartition(".")[2])
    return (words[0] if words else device).casefold()


def _is_indoors(sensor: Sensor) -> bool:
    if sensor.quantity != "temperature":
        return False
    low, high = np.quantile(sensor.values, (0.05, 0.95))
    days = np.split(sensor.values, np.flatnonzero(np.diff(sensor.times // DAY)) + 1)
    swing = np.median([np.ptp(day) for day in days])
    coldest, warmest = ROOM_TEMPERATURES
    return bool(coldest <= low and high <= warmest and swing <= MAX_DAILY_SWING)
