"""The file in the state folder that says what has been told through Home Assistant."""

from pathlib import Path

import msgspec

from agent.service.homeassistant.saved import SavedFile

FILE_NAME = "notified-home-assistant.json"


class Push(msgspec.Struct):
    """`tag` is that of the message which told of an incident, or None if the blueprint did."""

    tag: str | None = None
    was_urgent: bool = False


class Ledger(msgspec.Struct):
    """`unwanted` has the incidents whose entry was dismissed, or left to the blueprint.

    `pushed` has, for each phone, the incidents that it was told of.
    """

    unwanted: set[str] = set()
    pushed: dict[str, dict[str, Push]] = {}


def open_ledger(folder: Path) -> SavedFile[Ledger]:
    return SavedFile(folder / FILE_NAME, Ledger, "a restart may repeat notifications")
