"""Moves hubtrust's own devices along when their originals go to another area.

Discovery can suggest an area only for a device that is new.
"""

import threading
from pathlib import Path

import msgspec
import structlog

from agent.service.homeassistant.api import CommandError, Connection
from agent.service.homeassistant.saved import SavedFile

log = structlog.get_logger()

FILE_NAME = "home-assistant-areas.json"
TURN_SECONDS = 2.0


class _Followed(msgspec.Struct):
    """By device identifier: the area that its original was last seen in."""

    areas: dict[str, str] = {}


class _Area(msgspec.Struct):
    area_id: str
    name: str


class _Device(msgspec.Struct):
    id: str
    identifiers: list[list[object]] = []
    area_id: str | None = None


class AreaFollower:
    """The loop replaces `wanted`, which maps our devices' identifiers to the names of areas.

    A device that its user has put somewhere else stays there.
    """

    def __init__(self, folder: Path) -> None:
        self.wanted: dict[str, str] = {}
        self._path = folder / FILE_NAME
        self._working = threading.Lock()

    def work(self, connection: Connection) -> None:
        changed, tried = threading.Event(), None
        with self._working:
            file = SavedFile(self._path, _Followed, "a move may not be followed")
            try:
                command = {"type": "subscribe_events", "event_type": "device_registry_updated"}
                connection.subscribe(command, lambda _: changed.set(), msgspec.Raw)
                while not connection.wait_closed(TURN_SECONDS):
                    wanted = self.wanted
                    is_behind = not wanted.items() <= file.content.areas.items()
                    if is_behind and (wanted != tried or changed.is_set()):
                        changed.clear()
                        tried = wanted
                        _follow(connection, wanted, file.content.areas)
                        file.save()
            except CommandError as error:
                detail = "moving hubtrust's own devices takes an admin's token"
                log.warning("areas_not_followed", detail=detail, problem=str(error))


def _follow(connection: Connection, wanted: dict[str, str], followed: dict[str, str]) -> None:
    areas = connection.request({"type": "config/area_registry/list"}, list[_Area])
    ids = {area.name.strip(): area.area_id for area in areas}
    devices = connection.request({"type": "config/device_registry/list"}, list[_Device])
    ours = {
        str(pair[-1]): device
        for device in devices
        for pair in device.identifiers
        if pair[:1] == ["mqtt"]
    }
    for identifier in followed.keys() - ours.keys():
        del followed[identifier]
    for identifier in wanted.keys() & ours.keys():
        device, area = ours[identifier], wanted[identifier]
        if followed.get(identifier) == area:
            continue
        is_ours_to_move = device.area_id in (None, ids.get(followed.get(identifier, "")))
        if is_ours_to_move and device.area_id != ids.get(area):
            move = {"device_id": device.id, "area_id": ids.get(area)}
            connection.request({"type": "config/device_registry/update", **move})
        followed[identifier] = area
