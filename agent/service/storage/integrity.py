"""Tells a damaged state file from a sound one, before anything migrates or restores it.

Only what fails here is damage. A document that passes its checksum is what was written, so its
outline is enough. Format 1 kept groups and alerts without a checksum, so they are checked in full.
"""

import sqlite3
import zlib
from collections.abc import Callable
from typing import Any, Literal, TypeVar

import msgspec
from msgspec import Struct

T = TypeVar("T")
State = Literal["usable", "unusable", "unknown"]


class StoreDamagedError(Exception):
    """The file is not a whole state file."""


class _Device(Struct):
    id: str
    state: dict[str, Any]
    channels: list[msgspec.Raw]


class _Head(Struct):
    facts: dict[str, msgspec.Raw]
    notes: dict[str, msgspec.Raw]
    packs: int


class _Alert(Struct):
    time: float
    group: str
    state: State
    previous: State
    cause: str
    reason: str
    devices: list[str]
    trust: float
    recovery_seconds: float | None


class _Outcomes(Struct):
    ok: float
    compromised: float
    undecided: float


class _OldReport(Struct):
    time: float
    group: str
    state: State
    cause: str
    reason: str
    since: float
    trust: float
    score: float
    utility: float
    counts: _Outcomes
    heard: int
    beliefs: _Outcomes
    recovery_seconds: float | None
    profile: str
    risk: str
    slot: float


class _OldModel(Struct, forbid_unknown_fields=True):
    trust: float | None
    gathered: float = 0.0
    offences: dict[Literal["past", "held", "ongoing", "calm_slots", "calm_seconds"], Any] = {}
    outlook: float = 0.0
    outlook_slots: int = 0


class _OldGroup(Struct):
    model: _OldModel
    unrewarded: float
    cause: Literal["trusted", "distrusted", "silent", "learning", "waiting"]
    offence: str | None
    assessment: tuple[tuple[float, float, float], Any, Any, Any, Any, Any]
    report: _OldReport | None
    alert: _Alert | None


_NAMED_TABLES: dict[str, type[tuple[str, Any]]] = {
    "groups": tuple[str, dict[str, Any]],
    "incidents": tuple[str, list[Any]],
}


def verify(database: sqlite3.Connection, version: int) -> None:
    """Raise StoreDamagedError unless all that the file holds is as its format has it."""
    if version == 1:
        _verify_format_1(database)
    elif version > 1:
        verify_changes(database)
        _verify_snapshot(database)


def verify_changes(database: sqlite3.Connection) -> None:
    """Verify the tables that a full save does not replace."""
    for table, shape in _NAMED_TABLES.items():
        for key, packed in database.execute(f"SELECT name, zlib FROM {table}").fetchall():
            if _unpacked(table, packed, shape)[0] != key:
                raise StoreDamagedError(f"a name in the table {table} is damaged")
    for packed in _documents(database, "alerts"):
        _unpacked("alerts", packed, _Alert)
    for packed in _documents(database, "devices"):
        _unpacked("devices", packed, list[_Device])


def _verify_snapshot(database: sqlite3.Connection) -> None:
    packs = _documents(database, "parts")
    if not packs:
        for table in ("groups", "devices"):
            if database.execute(f"SELECT 1 FROM {table}").fetchone():
                raise StoreDamagedError("the snapshot is missing")
        return
    head = _unpacked("parts", packs.pop(), _Head)
    if head.packs != len(packs):
        raise StoreDamagedError(f"the snapshot has {len(packs)} of its {head.packs} parts")
    for packed in packs:
        _unpacked("parts", packed, list[_Device])


def _verify_format_1(database: sqlite3.Connection) -> None:
    # Unlike the quick check, this compares the names of the parts with their index.
    (verdict,) = database.execute("PRAGMA integrity_check(1)").fetchone()
    if verdict != "ok":
        raise StoreDamagedError(verdict)
    for table, shape in (("groups", _OldGroup), ("alerts", _Alert)):
        rows = database.execute(f"SELECT name, json FROM {table}").fetchall()
        for _, text in _checked(table, msgspec.convert, rows, list[tuple[str, str]]):
            _checked(table, msgspec.json.decode, text, shape)
    rows = database.execute("SELECT device, trust FROM distrusted").fetchall()
    _checked("distrusted", msgspec.convert, rows, list[tuple[str, float | None]])
    parts = dict(database.execute("SELECT name, zlib FROM parts"))
    if parts and not parts.keys() >= {"engine", "service"}:
        raise StoreDamagedError("a part of the snapshot is missing")
    for packed in parts.values():
        _decompressed("parts", packed)


def _documents(database: sqlite3.Connection, table: str) -> list[object]:
    return [packed for (packed,) in database.execute(f"SELECT zlib FROM {table} ORDER BY id")]


def _unpacked(table: str, packed: object, shape: type[T]) -> T:
    return _checked(table, msgspec.msgpack.decode, _decompressed(table, packed), shape)


def _decompressed(table: str, packed: object) -> bytes:
    if not isinstance(packed, bytes):
        raise StoreDamagedError(f"a row of the table {table} holds no document")
    try:
        return zlib.decompress(packed)
    except zlib.error as error:
        raise StoreDamagedError(f"a row of the table {table} fails its checksum: {error}") from None


def _checked(table: str, decode: Callable[..., T], content: object, shape: type[T]) -> T:
    try:
        return decode(content, type=shape)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise StoreDamagedError(f"a row of the table {table} is malformed: {error}") from None
