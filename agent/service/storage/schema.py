"""The state file's format, and the steps that bring an older file up to it."""

import sqlite3
from collections.abc import Callable, Sequence

from agent.service import format_1, format_2

APPLICATION_ID = int.from_bytes(b"hubt")
Migration = Callable[[sqlite3.Connection], None]


def _create_tables(database: sqlite3.Connection) -> None:
    for statement in (
        f"PRAGMA application_id = {APPLICATION_ID}",
        "CREATE TABLE groups (name TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID",
        "CREATE TABLE distrusted (device TEXT PRIMARY KEY, trust REAL) WITHOUT ROWID",
        "CREATE TABLE alerts (id INTEGER PRIMARY KEY, name TEXT NOT NULL, json TEXT NOT NULL)",
        "CREATE TABLE parts (name TEXT PRIMARY KEY, zlib BLOB NOT NULL)",
    ):
        database.execute(statement)


# Step n turns format n into format n + 1, and an empty file is format 0. A released step never
# changes: a change to the tables, or to what a snapshot means, appends one.
MIGRATIONS: Sequence[Migration] = (_create_tables, format_1.upgrade, format_2.upgrade)


def version_of(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def migrate(database: sqlite3.Connection, steps: Sequence[Migration]) -> None:
    """Apply the missing steps, all or none."""
    database.execute("BEGIN IMMEDIATE")
    with database:
        for step in steps[version_of(database) :]:
            step(database)
        database.execute(f"PRAGMA user_version = {len(steps)}")
