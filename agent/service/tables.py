"""Reads and writes the tables of the state file's current format.

Documents that hold NaN or bytes are MessagePack, compressed by zlib. The rest is JSON.
"""

import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from itertools import count, islice
from typing import Any, NamedTuple

import msgspec

from agent.engine import Alert
from agent.engine.snapshots import Record, Snapshot, Standing
from agent.service.history import MOST_ALERTS

# Devices are packed so many at a time: enough to compress well, and little to hold in memory.
DEVICES_IN_A_PART = 50


class Saved(NamedTuple):
    """`notes` is the service's own part: the history and the time of the save."""

    snapshot: Snapshot | None
    notes: dict[str, Any]
    standing: Standing
    alerts: list[Alert]


def read_all(database: sqlite3.Connection) -> Saved:
    parts = dict(database.execute("SELECT name, zlib FROM parts"))
    snapshot = None
    if "engine" in parts:
        packs = [parts[name] for name in sorted(parts) if name.startswith("devices:")]
        for packed in packs:
            zlib.decompress(packed)  # so that damage shows now, and not halfway through a restore
        snapshot = Snapshot(_unpack(parts["engine"]), (r for p in packs for r in _unpack(p)))
    notes = _unpack(parts["service"]) if "service" in parts else {}
    return Saved(snapshot, notes, *read_standing(database))


def read_standing(database: sqlite3.Connection) -> tuple[Standing, list[Alert]]:
    decode = msgspec.json.decode
    groups = {name: decode(text) for name, text in database.execute("SELECT * FROM groups")}
    devices = {name: _unpack(packed) for name, packed in database.execute("SELECT * FROM devices")}
    incidents = [_unpack(packed) for (packed,) in database.execute("SELECT zlib FROM incidents")]
    alerts = [decode(text) for (text,) in database.execute("SELECT json FROM alerts ORDER BY id")]
    return Standing(groups, devices, incidents[0] if incidents else None), alerts


def write_standing(
    database: sqlite3.Connection, standing: Standing, alerts: Sequence[Alert]
) -> None:
    groups = [(name, _text(saved)) for name, saved in standing.groups.items()]
    database.executemany("REPLACE INTO groups VALUES (?, ?)", groups)
    devices = ((name, _pack(record)) for name, record in standing.devices.items())
    database.executemany("REPLACE INTO devices VALUES (?, ?)", devices)
    if standing.incidents is not None:
        database.execute("REPLACE INTO incidents VALUES (1, ?)", (_pack(standing.incidents),))
    for alert in alerts:
        name = alert["group"]
        database.execute("INSERT INTO alerts (name, json) VALUES (?, ?)", (name, _text(alert)))
        database.execute(
            "DELETE FROM alerts WHERE id IN "
            "(SELECT id FROM alerts WHERE name = ? ORDER BY id DESC LIMIT -1 OFFSET ?)",
            (name, MOST_ALERTS),
        )


def write_snapshot(database: sqlite3.Connection, snapshot: Snapshot, notes: Record) -> None:
    """Replace the snapshot, and with it the devices that were saved since the last one."""

    def parts() -> Iterator[tuple[str, bytes]]:
        yield "engine", _pack(snapshot.facts)
        yield "service", _pack(notes)
        records = iter(snapshot.devices)
        for number in count():
            if not (some := list(islice(records, DEVICES_IN_A_PART))):
                return
            yield f"devices:{number:06}", _pack(some)

    database.execute("DELETE FROM devices")
    database.execute("DELETE FROM parts")
    database.executemany("INSERT INTO parts VALUES (?, ?)", parts())


def _text(document: Any) -> str:
    return msgspec.json.encode(document).decode()


def _pack(document: Any) -> bytes:
    return zlib.compress(msgspec.msgpack.encode(document))


def _unpack(packed: bytes) -> Any:
    return msgspec.msgpack.decode(zlib.decompress(packed))
