"""Saving and restoring."""

import itertools
import random
import shutil
import sqlite3
from pathlib import Path

import pytest

from agent.engine import views
from agent.service import schema
from agent.service.store import StoreRefusedError
from agent.settings import Settings
from tests.service.home_life import ATTACK, DAY, SETTINGS, live, open_keeper

FIXTURES = Path(__file__).parent / "fixtures"
MID_ATTACK = ATTACK[1] - 300


@pytest.fixture
def released(tmp_path):
    """A folder with the state file of format 1, saved during the attack."""
    shutil.copy(FIXTURES / "state-format-1.db", tmp_path / "state.db")
    return tmp_path


def state_of(keeper, group="all"):
    return keeper.engine.hub.groups[group].state


@pytest.mark.parametrize("profile", ["guarded", "paper"])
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
    announced = keeper.engine.hub.groups["all"].report["trust"]
    store.release()
    revived, _ = open_keeper(tmp_path)
    assert revived.engine.now < DAY
    assert revived.engine.hub.groups["all"].report["trust"] == pytest.approx(announced, abs=0.005)
    distrusted = [
        d["device"] for d in views.device_page(revived.engine)["devices"] if d["distrusted"]
    ]
    assert sorted(distrusted) == ["room0", "room1", "room2", "room3"]


def test_every_released_format_has_a_fixture():
    names = {path.name for path in FIXTURES.glob("state-format-*.db")}
    assert names == {f"state-format-{n + 1}.db" for n in range(len(schema.MIGRATIONS))}


def test_the_released_format_opens_whole(released):
    keeper, _ = open_keeper(released)
    assert keeper.damage is None
    assert (state_of(keeper), state_of(keeper, "north")) == ("unusable", "unusable")
    assert [a["state"] for a in keeper.history.alerts("all", 0)] == ["usable", "unusable"]
    assert keeper.history.points("all", 0, MID_ATTACK)[0]["start"] == 0
    room = views.device_detail(keeper.engine, "room0")
    assert (room["distrusted"], room["usual_gap"]) == (True, 600)
    assert [field["name"] for field in room["fields"]] == ["temperature", "humidity"]
    live(keeper, MID_ATTACK, MID_ATTACK + 1200)
    assert views.device_detail(keeper.engine, "room5")["standing"] == "ok", "it must not relearn"
    live(keeper, MID_ATTACK + 1200, ATTACK[1] + DAY)
    assert state_of(keeper) == "usable"


@pytest.mark.parametrize(
    "changed",
    [{"profile": "paper"}, {"slot": 60}, {"monitor": "external"}, {"risk": "conservative"}],
)
def test_changing_a_setting_launders_nothing(released, changed):
    keeper, _ = open_keeper(released, Settings(**{"slot": 600, **changed}))
    reports = [
        p.payload for p in live(keeper, MID_ATTACK, ATTACK[1] + 1800) if p.subject == "trust"
    ]
    assert {report["state"] for report in reports} == {"unusable"}


def test_a_group_that_is_removed_and_put_back_is_still_distrusted(released):
    keeper, store = open_keeper(released, Settings(slot=600))
    keeper.save_for_stop()
    store.release()
    assert state_of(open_keeper(released)[0], "north") == "unusable"


def add_a_table(database):
    database.execute("CREATE TABLE later (name TEXT)")


def test_an_older_file_is_migrated_and_a_copy_is_kept(released):
    original = (released / "state.db").read_bytes()
    keeper, store = open_keeper(released, migrations=(*schema.MIGRATIONS, add_a_table))
    assert state_of(keeper) == "unusable"
    keeper.save_for_stop()
    store.release()
    assert (released / "state.db.format-1").read_bytes() == original
    with pytest.raises(StoreRefusedError, match="newer"):
        open_keeper(released)


def test_a_migration_that_fails_leaves_the_file_as_it_was(released):
    def broken(database):
        add_a_table(database)
        raise sqlite3.OperationalError("disk I/O error")

    database = sqlite3.connect(released / "state.db", isolation_level=None)
    with pytest.raises(sqlite3.OperationalError):
        schema.migrate(database, (*schema.MIGRATIONS, broken))
    assert schema.version_of(database) == 1
    assert not database.execute("SELECT * FROM sqlite_master WHERE name = 'later'").fetchall()


@pytest.mark.parametrize("seed", range(40))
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
