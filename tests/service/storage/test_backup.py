"""A copy of a running agent's state, and the round trip through Home Assistant's backup."""

import contextlib
import shlex
import shutil
import sqlite3

import pytest

from agent.service.homeassistant import areas
from agent.service.homeassistant.notifications import ledger as home_assistant_ledger
from agent.service.notifications import ledger
from agent.service.storage import backup
from tests.deploy.app import MANIFEST
from tests.running import hubtrust
from tests.service.storage.home_life import FIXTURES, open_keeper


@pytest.fixture
def state(tmp_path):
    folder = tmp_path / "data" / "state"
    folder.mkdir(parents=True)
    shutil.copy(FIXTURES / "state-format-2.db", folder / "state.db")
    (folder / "notified.json").write_text("{}")
    return folder


def assert_whole(folder):
    kept, store = open_keeper(folder)
    store.release()
    assert kept.damage is None
    assert [alert["state"] for alert in kept.history.alerts("all", 0)] == ["usable", "unusable"]


@contextlib.contextmanager
def half_saved(folder):
    """Stop within a save whose first pages have reached the file."""
    with contextlib.closing(sqlite3.connect(folder / "state.db", isolation_level=None)) as database:
        database.executescript(
            "PRAGMA cache_size = 1; BEGIN; DELETE FROM parts; DELETE FROM alerts"
        )
        database.execute("INSERT INTO parts VALUES (NULL, zeroblob(1000000))")
        yield


def test_a_copy_made_within_a_save_holds_the_save_before(state, tmp_path):
    with half_saved(state):
        done = hubtrust("backup", tmp_path / "copy", "--state-dir", state)
    assert "Copied notified.json and state.db" in done.stdout
    assert {path.name for path in (tmp_path / "copy").iterdir()} == {"notified.json", "state.db"}
    assert_whole(tmp_path / "copy")


def test_the_apps_backup_leaves_out_the_live_files_and_is_taken_up(state, tmp_path):
    def excluded(folder, names):
        """The Supervisor matches each pattern against the end of a file's full path."""
        patterns = MANIFEST["backup_exclude"]
        return [n for n in names if any((state / folder / n).match(p) for p in patterns)]

    _, *arguments = shlex.split(MANIFEST["backup_pre"].replace("/data", str(state.parent)))
    with half_saved(state):
        assert hubtrust(*arguments).returncode == 0
        restored = shutil.copytree(state, tmp_path / "restored", ignore=excluded)
    assert [path.name for path in restored.iterdir()] == [backup.INNER_COPY]
    assert MANIFEST["backup_post"].endswith(f"/data/state/{backup.INNER_COPY}")
    backup.take_up_restored(restored)
    assert {path.name for path in restored.iterdir()} == {"notified.json", "state.db"}
    assert_whole(restored)


def test_the_notes_beside_the_state_are_copied_too(state, tmp_path):
    names = {areas.FILE_NAME, home_assistant_ledger.FILE_NAME, ledger.FILE_NAME}
    for name in names:
        (state / name).write_text("{}")
    assert {copy.name for copy in backup.back_up(state, tmp_path / "copy")} == {*names, "state.db"}


def test_a_leftover_copy_never_replaces_the_live_state(state):
    backup.back_up(state, state / backup.INNER_COPY)
    (state / "notified.json").write_text("newer")
    backup.take_up_restored(state)
    assert (state / "notified.json").read_text() == "newer"
    assert not (state / backup.INNER_COPY).exists()


def test_a_wrong_folder_is_named(state, tmp_path):
    done = hubtrust("backup", tmp_path / "copy", "--state-dir", tmp_path / "typo")
    assert (done.returncode, "holds no saved state" in done.stderr) == (1, True)
    with pytest.raises(backup.BackupError, match="the state folder itself"):
        backup.back_up(state, state / ".." / "state")
