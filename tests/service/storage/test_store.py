"""Saving and restoring."""

import ast
import contextlib
import itertools
import math
import random
import shutil
import sqlite3
import zlib
from pathlib import Path

import msgspec
import pytest

from agent.engine import Engine, snapshots
from agent.engine.queries import views
from agent.service import format_1
from agent.service.storage import schema
from agent.service.storage.persistence import Persistence
from agent.service.storage.store import Store, StoreRefusedError
from agent.settings import Settings
from tests.running import in_full
from tests.service.storage.home_life import (
    ATTACK,
    DAY,
    FIXTURES,
    MID_ATTACK,
    SETTINGS,
    live,
    open_keeper,
)

NEWEST = len(schema.MIGRATIONS)


def copy_fixture(folder, version):
    shutil.copy(FIXTURES / f"state-format-{version}.db", folder / "state.db")
    return folder


@pytest.fixture(params=range(1, NEWEST + 1))
def released(tmp_path, request):
    """A folder with the state file of each format, saved during the attack."""
    return copy_fixture(tmp_path, request.param)


@pytest.fixture
def oldest(tmp_path):
    return copy_fixture(tmp_path, 1)


@pytest.fixture
def newest(tmp_path):
    return copy_fixture(tmp_path, NEWEST)


def report_of(keeper, group="all"):
    return next(one["report"] for one in views.group_views(keeper.engine) if one["name"] == group)


def state_of(keeper, group="all"):
    report = report_of(keeper, group)
    return report["state"] if report else "unknown"


@pytest.mark.parametrize("profile", ["guarded", *in_full("paper")])
def test_restarts_in_mid_stream_change_nothing_that_is_published(tmp_path, profile):
    settings = Settings(slot=600, profile=profile, groups=SETTINGS.groups)
    end = ATTACK[1] + DAY / 2
    unbroken = live(open_keeper(tmp_path / "unbroken", settings)[0], 0, end)
    # While learning, within a slot's grace, in mid-slot, during the attack and in recovery.
    stops = [0, 4000, DAY + 1, 2 * DAY + 333, ATTACK[0] + 700, MID_ATTACK, ATTACK[1] + 3000, end]
    broken = []
    for start, stop in itertools.pairwise(stops):
        keeper, store = open_keeper(tmp_path / "broken", settings)
        broken += live(keeper, start, stop)
        keeper.save_for_stop()
        store.release()
    assert "unusable" in [p.payload["state"] for p in unbroken if p.subject == "alert"]
    assert broken == unbroken


def test_distrust_is_durable_before_it_is_published_without_a_full_save(tmp_path):
    keeper, store = open_keeper(tmp_path)
    live(keeper, 0, MID_ATTACK)
    announced = report_of(keeper)["trust"]
    store.release()
    revived, _ = open_keeper(tmp_path)
    assert revived.engine.now < DAY
    assert report_of(revived)["trust"] == pytest.approx(announced, abs=0.005)
    distrusted = [
        d["device"] for d in views.device_page(revived.engine)["devices"] if d["distrusted"]
    ]
    assert sorted(distrusted) == ["room0", "room1", "room2", "room3"]


def test_a_run_of_crashes_does_not_hasten_the_adoption_of_a_fault(newest):
    for step in range(20):
        keeper, store = open_keeper(newest)
        engine = keeper.engine
        engine.regain_hearing(engine.now, downtime=math.inf)
        lie = msgspec.json.encode({"temperature": 25.4 + step % 2 / 10})
        engine.receive("zigbee2mqtt/room0", lie, False, engine.now + 1)
        engine.advance(engine.now + 605)
        keeper.save_all()
        store.release()
        (values,) = [p.payload for p in engine.retained() if p[:2] == ("values", "room0")]
        assert values["fields"]["temperature"]["source"] != "sensor"


def test_a_file_that_goes_bad_before_the_first_save_is_replaced_at_once(released):
    keeper, store = open_keeper(released)
    keeper.save_if_lost()
    assert keeper.saves == 0
    store.path.write_bytes(b"junk" * 999)
    keeper.save_if_lost()
    store.release()
    assert state_of(open_keeper(released)[0]) == "unusable"


def leaves(document, path=()):
    """Yield the path and the value of each entry in nested dictionaries and lists."""
    if isinstance(document, dict | list):
        for key, part in document.items() if isinstance(document, dict) else enumerate(document):
            yield from leaves(part, (*path, key))
    else:
        yield path, document


def test_after_a_crash_no_record_is_from_the_future(tmp_path):
    """The clock goes back to the snapshot's, while the distrusted were saved later."""
    epoch, store = 1.8e9, Store(tmp_path)  # so that no other number is mistaken for a time
    keeper = Persistence(SETTINGS, store, Engine, epoch)
    for step in range(12):
        payload = {
            "temperature": -127 if step > 2 else 21,
            "humidity": 50 + step,
            "battery": 30 - 3 * step,
        }
        news = keeper.engine.receive(
            "zigbee2mqtt/a", msgspec.json.encode(payload), False, epoch + step * 600 + 5
        )
        keeper.before_publishing(news)
        if step == 2:
            keeper.save_all()
    store.release()
    engine = open_keeper(tmp_path)[0].engine
    (record,) = snapshots.take_snapshot(engine).devices
    assert (engine.now, record["state"]["distrusted"]) == (epoch + 1205, True)
    numbers = {path: value for path, value in leaves(record) if isinstance(value, float)}
    later = [path for path, value in numbers.items() if engine.now < value < 2 * epoch]
    assert later == [("state", "deadline")]


def test_every_released_format_has_a_fixture():
    names = {path.name for path in FIXTURES.glob("state-format-*.db")}
    assert names == {f"state-format-{n + 1}.db" for n in range(len(schema.MIGRATIONS))}


def test_each_name_in_a_released_record_is_still_read(released):
    """A name that a file lacks starts blank, so a changed one would lose its value silently."""
    saved = Store(released).load().snapshot.devices
    today = snapshots.take_snapshot(open_keeper(released)[0].engine).devices
    assert dict(leaves(list(saved))).keys() <= dict(leaves(list(today))).keys()


def test_the_migration_imports_nothing_that_can_change():
    for path in Path(format_1.__file__).parent.glob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text())))
        modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        modules += [a.name for node in nodes if isinstance(node, ast.Import) for a in node.names]
        assert all(m.startswith(format_1.__name__) for m in modules if m.startswith("agent"))


def test_incidents_and_the_ignored_are_in_the_newest_format(newest):
    keeper, _ = open_keeper(newest)
    opened = [incident["device"] for incident in views.incident_views(keeper.engine)["open"]]
    assert sorted(opened) == ["room0", "room1", "room2", "room3"]
    (ignored,) = [p.payload for p in keeper.engine.retained() if p.subject == "ignored"]
    assert ignored["devices"] == ["neighbour"]
    assert not [p for p in live(keeper, MID_ATTACK, ATTACK[1]) if p.subject == "incident"]


def test_the_released_format_opens_whole(released):
    keeper, _ = open_keeper(released)
    assert keeper.damage is None
    assert (state_of(keeper), state_of(keeper, "north")) == ("unusable", "unusable")
    assert [a["state"] for a in keeper.history.alerts("all", 0)] == ["usable", "unusable"]
    assert keeper.history.points("all", 0, MID_ATTACK)[0]["start"] <= 0
    room = views.device_detail(keeper.engine, "room0")
    assert (room["distrusted"], room["usual_gap"]) == (True, 600)
    assert [field["name"] for field in room["fields"]] == ["temperature", "humidity"]
    live(keeper, MID_ATTACK, MID_ATTACK + 1200)
    assert views.device_detail(keeper.engine, "room5")["standing"] == "ok", "it must not relearn"
    live(keeper, MID_ATTACK + 1200, ATTACK[1] + DAY)
    assert state_of(keeper) == "usable"


@pytest.mark.parametrize(
    "changed",
    [
        *({"profile": "paper"}, {"slot": 60}, {"monitor": "external"}, {"risk": "conservative"}),
        *({"checks": {"off": ["jump"]}}, {"checks": {"sensitivity": "low"}}),
    ],
)
def test_changing_a_setting_launders_nothing(released, changed):
    keeper, _ = open_keeper(released, Settings(**{"slot": 600, **changed}))
    published = live(keeper, MID_ATTACK, ATTACK[1] + 1800) + keeper.engine.retained()
    reports = [p.payload for p in published if p.subject == "trust"]
    assert {report["state"] for report in reports} == {"unusable"}
    liar = [p.payload["fields"] for p in published if p[:2] == ("values", "room0")]
    assert "sensor" not in [fields["temperature"]["source"] for fields in liar]
    assert views.device_detail(keeper.engine, "room0")["distrusted"]


def test_a_group_that_is_removed_and_put_back_is_still_distrusted(released):
    keeper, store = open_keeper(released, Settings(slot=600))
    keeper.save_for_stop()
    store.release()
    assert state_of(open_keeper(released)[0], "north") == "unusable"


def add_a_table(database):
    database.execute("CREATE TABLE later (name TEXT)")


def test_an_older_file_is_migrated_and_a_copy_is_kept(oldest):
    original = (oldest / "state.db").read_bytes()
    keeper, store = open_keeper(oldest, migrations=(*schema.MIGRATIONS, add_a_table))
    assert state_of(keeper) == "unusable"
    keeper.save_for_stop()
    store.release()
    assert (oldest / "state.db.format-1").read_bytes() == original
    with pytest.raises(StoreRefusedError, match="newer"):
        open_keeper(oldest)


def test_a_migration_that_fails_leaves_the_file_as_it_was(oldest):
    def broken(database):
        add_a_table(database)
        raise sqlite3.OperationalError("disk I/O error")

    database = sqlite3.connect(oldest / "state.db", isolation_level=None)
    with pytest.raises(sqlite3.OperationalError):
        schema.migrate(database, (*schema.MIGRATIONS, broken))
    assert schema.version_of(database) == 1
    assert not database.execute("SELECT * FROM sqlite_master WHERE name = 'later'").fetchall()


@pytest.mark.parametrize("seed", [*range(8), *in_full(*range(8, 40))])
def test_a_damaged_file_is_either_read_right_or_set_aside(released, seed):
    rng, path = random.Random(seed), released / "state.db"
    data = bytearray(path.read_bytes())
    if seed % 4:
        at, size = rng.randrange(100, len(data)), rng.choice((1, 64, 4096))
        data[at : at + size] = rng.randbytes(size)
    else:
        del data[rng.randrange(len(data)) if seed else 0 :]
    path.write_bytes(data)
    keeper, _ = open_keeper(released)
    if keeper.damage:
        assert state_of(keeper) == "unknown"
        assert (released / "state.db.corrupt-1").read_bytes() == data
    else:
        assert state_of(keeper) == "unusable"
    assert live(keeper, MID_ATTACK, MID_ATTACK + 1200)


@pytest.mark.parametrize("mistake", [AttributeError, TypeError, KeyError, ValueError])
def test_a_mistake_in_restoring_leaves_a_sound_file_alone(released, monkeypatch, mistake):
    def restore(*_):
        raise mistake("a slip")

    monkeypatch.setattr(snapshots, "restore", restore)
    assert_refused_and_untouched(released, "a slip")


@pytest.mark.parametrize(
    "step", [lambda database: database.slip, lambda database: database.execute("SELECT slip")]
)
def test_a_mistake_in_a_migration_leaves_a_sound_file_alone(released, step):
    assert_refused_and_untouched(released, "slip", migrations=(*schema.MIGRATIONS, step))


def assert_refused_and_untouched(folder, cause, **how):
    original = (folder / "state.db").read_bytes()
    with pytest.raises(StoreRefusedError, match=cause):
        open_keeper(folder, **how)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == {"state.db": original}


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE groups SET json = replace(json, 'unrewarded', 'unrewardee')",
        "UPDATE groups SET json = replace(json, 'calm_slots', 'calm_slotz')",
        "UPDATE alerts SET json = replace(json, 'devices', 'devicez')",
        "UPDATE distrusted SET trust = 'low'",
        "UPDATE parts SET zlib = x'00' WHERE name = 'engine'",
        "DELETE FROM parts WHERE name = 'service'",
    ],
)
def test_damage_to_the_first_format_is_found_before_the_migration(oldest, statement):
    with contextlib.closing(sqlite3.connect(oldest / "state.db")) as database, database:
        database.execute(statement)
    assert "corrupt" in open_keeper(oldest)[0].damage


def flip_a_bit(packed):
    middle = len(packed) // 2
    return packed[:middle] + bytes([packed[middle] ^ 1]) + packed[middle + 1 :]


HARMS = {
    "a flipped bit": flip_a_bit,
    "cut short": lambda packed: packed[:-5],
    "a number": lambda _: 7,
    "no MessagePack": lambda _: zlib.compress(b"\xc1"),
    "another shape": lambda _: zlib.compress(msgspec.msgpack.encode([[1], 2])),
    "too deep": lambda _: zlib.compress(b"\x91" * 100_000),
}


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("table", ["groups", "alerts", "incidents", "devices", "parts"])
@pytest.mark.parametrize("end", [-1, *in_full(0)])
def test_a_damaged_document_is_reported_as_damage(newest, table, harm, end):
    keeper, store = open_keeper(newest)
    store.save(snapshots.take_changes(keeper.engine, also=["room0"]), [])
    store.release()
    with contextlib.closing(sqlite3.connect(store.path)) as database, database:
        (packed,) = database.execute(f"SELECT zlib FROM {table}").fetchall()[end]
        database.execute(
            f"UPDATE {table} SET zlib = ? WHERE zlib = ?", (HARMS[harm](packed), packed)
        )
    keeper, _ = open_keeper(newest)
    assert "corrupt" in keeper.damage
    assert state_of(keeper) == "unknown"


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM parts",
        "DELETE FROM parts WHERE id = (SELECT min(id) FROM parts)",
        "DELETE FROM parts WHERE id = (SELECT max(id) FROM parts)",
        "UPDATE groups SET name = 'alm' WHERE name = 'all'",
    ],
)
def test_a_lost_part_or_name_is_reported_as_damage(newest, statement):
    with contextlib.closing(sqlite3.connect(newest / "state.db")) as database, database:
        database.execute(statement)
    assert "corrupt" in open_keeper(newest)[0].damage


@pytest.mark.parametrize(
    ("aliases", "liars"),
    [
        ({"room0": "room4", "room4": "room0"}, ["room1", "room2", "room3", "room4"]),
        ({"room0": "room4", "room4": "hall"}, ["room1", "room2", "room3", "room4"]),
        ({"room0": "hall", "room4": "hall"}, ["hall", "room1", "room2", "room3"]),
    ],
    ids=["swapped", "in a chain", "joined"],
)
def test_new_aliases_move_distrust_with_the_device(newest, aliases, liars):
    engine = open_keeper(newest, Settings(slot=600, inputs={"aliases": aliases}))[0].engine
    devices = views.device_page(engine)["devices"]
    assert len(devices) == 6 + len(set(aliases.values()))
    assert sorted(d["device"] for d in devices if d["distrusted"]) == liars
    assert sorted(one["device"] for one in views.incident_views(engine)["open"]) == liars
    values = [p.payload["fields"] for p in engine.retained() if p.subject == "values"]
    assert {f["source"] for one in values for f in one.values()} <= {"sensor", "estimate", "none"}


def test_an_alias_keeps_a_device_ignored(newest):
    keeper, _ = open_keeper(newest, Settings(inputs={"aliases": {"neighbour": "next door"}}))
    (ignored,) = [p.payload for p in keeper.engine.retained() if p.subject == "ignored"]
    assert ignored["devices"] == ["next door"]


def test_excluding_a_faulty_device_closes_its_incident_once(newest):
    settings, events = Settings(slot=600, inputs={"exclude": ["room0"]}), []
    for start, end in (
        (MID_ATTACK, MID_ATTACK),
        (MID_ATTACK, ATTACK[1] + 9),
        (ATTACK[1] + 9, ATTACK[1] + 700),
    ):
        keeper, store = open_keeper(newest, settings)
        events += [p.payload for p in live(keeper, start, end) if p.subject == "incident"]
        keeper.save_for_stop()
        store.release()
    assert [(event["device"], event["outcome"]) for event in events] == [("room0", "removed")]
