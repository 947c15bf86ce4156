"""Reads and writes the tables of the state file's current format.

Each row holds a MessagePack document, compressed by zlib, whose checksum shows damage. Names
stand within the documents too, since nothing guards the other columns.

| Table | A row |
|---|---|
| `parts` | The snapshot: packs of devices, and last the head with everything else |
| `devices` | Devices that were saved since the snapshot. A later row wins |
| `groups`, `alerts` | A group's trust and state; one of its alerts |
| `incidents` | One of the engine's lists of incidents, or the events that are still unsent |
"""

import sqlite3
import zlib
from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

import msgspec

from agent.engine import Alert
from agent.engine.reports import IncidentReport
from agent.engine.snapshots import PendingChanges, Record, Snapshot
from agent.service.storage.group_history import MAX_ALERTS

# Devices are packed so many at a time: enough to compress well, and little to hold in memory.
DEVICES_IN_A_PART = 50
UNSENT = "unsent"


class Saved(NamedTuple):
    """`notes` is the service's own part: the history and the time of the save.

    `unsent` are the events of incidents of which the broker is not known to have got a copy.
    """

    snapshot: Snapshot | None
    notes: dict[str, Any]
    changes: PendingChanges
    alerts: list[Alert]
    unsent: Sequence[IncidentReport] = ()


def read_all(database: sqlite3.Connection) -> Saved:
    """Read a file that `integrity.verify` has passed."""
    packs = [packed for (packed,) in database.execute("SELECT zlib FROM parts ORDER BY id")]
    changes, alerts, unsent = _read_changes(database)
    if not packs:
        return Saved(None, {}, changes, alerts, unsent)
    head = _unpack(packs.pop())
    snapshot = Snapshot(head["facts"], (record for p in packs for record in _unpack(p)))
    return Saved(snapshot, head["notes"], changes, alerts, unsent)


def _read_changes(
    database: sqlite3.Connection,
) -> tuple[PendingChanges, list[Alert], list[IncidentReport]]:
    def named(table: str) -> Record:
        return dict(_unpack(packed) for (packed,) in database.execute(f"SELECT zlib FROM {table}"))

    def in_order(table: str) -> list[Any]:
        return [_unpack(p) for (p,) in database.execute(f"SELECT zlib FROM {table} ORDER BY id")]

    devices = {record["id"]: record for records in in_order("devices") for record in records}
    incidents = named("incidents")
    unsent = incidents.pop(UNSENT, [])
    return PendingChanges(named("groups"), devices, incidents or None), in_order("alerts"), unsent


def write_changes(
    database: sqlite3.Connection,
    changes: PendingChanges,
    alerts: Sequence[Alert],
    unsent: Sequence[IncidentReport] | None,
) -> None:
    _write_named(database, "groups", changes.groups)
    _write_named(database, "incidents", changes.incidents or {})
    if unsent is not None:
        _write_named(database, "incidents", {UNSENT: list(unsent)})
    if changes.devices:
        _append(database, "devices", list(changes.devices.values()))
    for alert in alerts:
        name = alert["group"]
        database.execute("INSERT INTO alerts VALUES (NULL, ?, ?)", (name, _pack(alert)))
        database.execute(
            "DELETE FROM alerts WHERE id IN "
            "(SELECT id FROM alerts WHERE name = ? ORDER BY id DESC LIMIT -1 OFFSET ?)",
            (name, MAX_ALERTS),
        )


def write_snapshot(database: sqlite3.Connection, snapshot: Snapshot, notes: Record) -> None:
    """Replace the snapshot, and with it the devices that were saved since the last one.

    The old one goes last. The new one then lands on pages that were free before the transaction,
    of which SQLite keeps no copy in its journal. That halves the writes.
    """
    (last_old,) = database.execute("SELECT max(id) FROM parts").fetchone()
    # Each is encoded as it comes. Fifty at once, as dictionaries, would double the time of a save.
    records = (msgspec.Raw(msgspec.msgpack.encode(record)) for record in snapshot.devices)
    packs = 0
    while some := list(islice(records, DEVICES_IN_A_PART)):
        _append(database, "parts", some)
        packs += 1
    _append(database, "parts", {"facts": snapshot.facts, "notes": notes, "packs": packs})
    database.execute("DELETE FROM parts WHERE id <= ?", (last_old,))
    database.execute("DELETE FROM devices WHERE id")


def _append(database: sqlite3.Connection, table: str, document: Any) -> None:
    database.execute(f"INSERT INTO {table} VALUES (NULL, ?)", (_pack(document),))


def _write_named(database: sqlite3.Connection, table: str, documents: Record) -> None:
    """Write those that differ from what the table holds."""
    for name, document in documents.items():
        packed = _pack([name, document])
        old = database.execute(f"SELECT zlib FROM {table} WHERE name = ?", (name,)).fetchone()
        if old is None:
            database.execute(f"INSERT INTO {table} VALUES (?, ?)", (name, packed))
        elif old[0] != packed:
            database.execute(f"UPDATE {table} SET zlib = ? WHERE name = ?", (packed, name))


def _pack(document: Any) -> bytes:
    return zlib.compress(msgspec.msgpack.encode(document))


def _unpack(packed: bytes) -> Any:
    return msgspec.msgpack.decode(zlib.decompress(packed))
