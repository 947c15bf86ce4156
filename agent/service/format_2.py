"""Brings a state file of format 2 to format 3, in which a drift is unusual and no longer a fault.

The tables stay as they are. A field that had drifted is told of but passes, and the distrust that
only its drift had earned is dropped.
"""

import sqlite3
import zlib
from collections.abc import Callable
from math import copysign, nan
from typing import Any

import msgspec

Record = dict[str, Any]

SLIGHT, SUSPECT, FAIL = 1, 2, 3
UNDECIDED, COMPROMISED = 2, 3
UNUSUAL = 1
LEAST_AREA = 600.0
# The step from format 1 writes a drift as an offset of this age, with no count of reports.
CARRIED_DRIFT_SECONDS = 14_400.0
# What the checks that format 3 dropped or merged kept of a step or a drift in progress.
RETIRED = {"jump": ("bursts", "concluded"), "drift": ("peak",)}


def upgrade(database: sqlite3.Connection) -> None:
    cleared: dict[str, bool] = {}

    def convert_devices(document: Any) -> None:
        for device in document if isinstance(document, list) else ():
            cleared[device["id"]] = _convert_device(device)
            for channel in device["channels"]:
                _drop_retired(channel)

    def convert_incidents(document: list[Any]) -> None:
        name, incidents = document
        for report in [incident["report"] for incident in incidents] if name == "open" else ():
            if report["kind"] == "faulty" and cleared.get(report["device"]):
                report["kind"] = "unusual"
                report["reason"] = report["reason"].partition(" Meanwhile ")[0]

    _rewrite(database, "parts", convert_devices)
    _rewrite(database, "devices", convert_devices)
    _rewrite(database, "incidents", convert_incidents)


def _rewrite(database: sqlite3.Connection, table: str, convert: Callable[[Any], None]) -> None:
    rows = database.execute(f"SELECT rowid, zlib FROM {table} ORDER BY rowid").fetchall()
    for row, packed in rows:
        document = msgspec.msgpack.decode(zlib.decompress(packed))
        convert(document)
        packed = zlib.compress(msgspec.msgpack.encode(document))
        database.execute(f"UPDATE {table} SET zlib = ? WHERE rowid = ?", (packed, row))


def _convert_device(device: Record) -> bool:
    """Say whether drift was all that was held against it."""
    state, channels = device["state"], device["channels"]
    drifted = [channel for channel in channels if _convert_drift(channel)]
    if not drifted or state.get("condemned") or state.get("by_external"):
        return False
    for channel in drifted:
        if not _has_failed(channel):
            channel["state"] |= {"trust": 1.0, "overrun": 0.0, "offences": 0.0, "pending": 0}
    if any(map(_has_failed, channels)):
        return False
    if all("reports" not in channel["checks"].get("jump", {}) for channel in drifted):
        # Format 1 kept trust by device, so all its fields shared the drifted one's.
        for channel in channels:
            channel["state"] |= {"trust": 1.0, "overrun": 0.0, "offences": 0.0}
    if any(channel["state"].get("trust", 1.0) <= 0 for channel in channels):
        return False
    state |= {"trust": nan, "overrun": 0.0, "first_accused": nan, "doubt": UNUSUAL}
    if state.get("standing") == COMPROMISED:
        state["standing"] = UNDECIDED
    return True


def _convert_drift(channel: Record) -> bool:
    checks = channel["checks"]
    jump, drift = checks.get("jump", {}), checks.get("drift", {})
    if jump.get("seconds") == CARRIED_DRIFT_SECONDS and "reports" not in jump:
        drift = {"flag": jump.pop("flag"), "peak": jump["size"], "origin": jump["before"]}
        drift["seconds"] = jump["seconds"]
    if drift.get("flag", 0) < SUSPECT:
        return False
    area = copysign(LEAST_AREA, drift["peak"]) if drift["peak"] else 0.0
    checks["drift"] = drift | {"flag": SLIGHT, "unusual": True, "area": area}
    return True


def _drop_retired(channel: Record) -> None:
    for check, names in RETIRED.items():
        for name in names:
            channel["checks"].get(check, {}).pop(name, None)
    (channel["forecast"] or {}).pop("in_event", None)


def _has_failed(channel: Record) -> bool:
    return any(check.get("flag") == FAIL for check in channel["checks"].values())
