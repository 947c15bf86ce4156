"""Reads the tables of format 1, and writes those of format 2 in their place."""

import io
import json
import sqlite3
import zlib
from math import inf
from typing import Any

import msgspec
import numpy as np

from agent.service.format_1 import devices
from agent.service.format_1.columns import Arrays, Record

OLD_TABLES = ("groups", "distrusted", "alerts", "parts")
NEW_TABLES = (
    "groups (name TEXT PRIMARY KEY, zlib BLOB NOT NULL) WITHOUT ROWID",
    "alerts (id INTEGER PRIMARY KEY, name TEXT NOT NULL, zlib BLOB NOT NULL)",
    "incidents (name TEXT NOT NULL, zlib BLOB NOT NULL)",
    "devices (id INTEGER PRIMARY KEY, zlib BLOB NOT NULL)",
    "parts (id INTEGER PRIMARY KEY, zlib BLOB NOT NULL)",
)
ARRAY = "array:"
DEVICES_IN_A_PART = 50


def upgrade(database: sqlite3.Connection) -> None:
    groups = database.execute("SELECT name, json FROM groups").fetchall()
    alerts = [
        json.loads(text) for (text,) in database.execute("SELECT json FROM alerts ORDER BY id")
    ]
    distrusted = dict(database.execute("SELECT device, trust FROM distrusted"))
    parts = {name: zlib.decompress(data) for name, data in database.execute("SELECT * FROM parts")}
    for table in OLD_TABLES:
        database.execute(f"DROP TABLE {table}")
    for table in NEW_TABLES:
        database.execute(f"CREATE TABLE {table}")

    for name, text in groups:
        database.execute(
            "INSERT INTO groups VALUES (?, ?)", (name, _pack([name, json.loads(text)]))
        )
    for alert in alerts:
        database.execute("INSERT INTO alerts VALUES (NULL, ?, ?)", (alert["group"], _pack(alert)))
    for document in _snapshot(parts, distrusted) if parts else ():
        database.execute("INSERT INTO parts VALUES (NULL, ?)", (_pack(document),))


def _snapshot(parts: dict[str, bytes], distrusted: Record) -> list[Any]:
    """Return the packs of devices, and then the head."""
    old = json.loads(parts["engine"])
    notes = json.loads(parts["service"])
    arrays: Arrays = {
        name.removeprefix(ARRAY): np.load(io.BytesIO(raw), allow_pickle=False)
        for name, raw in parts.items()
        if name.startswith(ARRAY)
    }
    records, unscreened = devices.records_of(old, arrays, distrusted)
    facts = {name: old[name] for name in ("now", "deaf_since", "slot", "router")}
    facts |= {
        "devices": {
            "ignored": [],
            "external_monitor_seen": old["devices"]["external_monitor_seen"],
            "first_vote": old["devices"]["first_vote"],
        },
        "monitor": None,
        "next_review": -inf,
        "open": _slot(old["open"], records),
        "closing": old["closing"] and _slot(old["closing"], records),
    }
    (facts["closing"] or facts["open"])["reports"] = unscreened
    listed = list(records.values())
    starts = range(0, len(listed), DEVICES_IN_A_PART)
    packs = [listed[start : start + DEVICES_IN_A_PART] for start in starts]
    return [*packs, {"facts": facts, "notes": notes, "packs": len(packs)}]


def _slot(old: Record, records: dict[int, Record]) -> Record:
    """Keep a slot's votes. Its readings are in the channels already."""
    return {
        "end": old["end"],
        "spoke": {records[row]["id"]: time for row, time in old["spoke"]},
        "verdicts": {records[row]["id"]: verdict for row, verdict in old["verdicts"]},
        "outages": {records[row]["id"]: [kind, time] for row, kind, time in old["outages"]},
        "refused": [records[row]["id"] for row in old["refused"]],
        "reports": [],
    }


def _pack(document: Any) -> bytes:
    return zlib.compress(msgspec.msgpack.encode(document))
