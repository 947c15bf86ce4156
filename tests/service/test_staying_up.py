"""A state file that goes bad, a disk that turns read-only, and a port that is taken."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys

import pytest

from agent.service.storage.store import Store, StoreRefusedError
from tests.broker import wait_for
from tests.running import TRUST, Chatter, RunningAgent, hubtrust, in_full, wait_slots, wait_state

EXTERNAL = ("--monitor", "external")
CUT_OFF_SAVE = """
import os, sqlite3, sys
database = sqlite3.connect(sys.argv[1], isolation_level=None)
database.executescript("PRAGMA cache_size = 1; BEGIN; DELETE FROM groups; DELETE FROM parts")
database.execute("INSERT INTO parts VALUES (NULL, randomblob(500000))")
os._exit(0)
"""


def overwrite(folder):
    with (folder / "state.db").open("r+b") as file:
        file.write(b"junk" * 1024)


def truncate(folder):
    os.truncate(folder / "state.db", 0)


def remove_folder(folder):
    shutil.rmtree(folder.rename(folder.with_name("gone")))


def distrust(listener, chatter):
    wait_state(listener, "usable")
    chatter.bad = 8
    wait_for(lambda: listener.last(TRUST)["cause"] == "distrusted")
    chatter.bad = 0
    wait_for(lambda: listener.last(TRUST)["counts"]["ok"] == 10)


@pytest.mark.parametrize("harm", [overwrite, *in_full(remove_folder, truncate)])
def test_a_file_that_goes_bad_is_saved_afresh_from_memory(broker, listener, tmp_path, harm):
    agent = RunningAgent(broker.url, tmp_path, *EXTERNAL, web=True)
    file = agent.state_dir / "state.db"
    with agent, Chatter(broker.port) as chatter:
        distrust(listener, chatter)
        harm(agent.state_dir)
        wait_for(lambda: file.exists() and file.read_bytes().startswith(b"SQLite"), "a new file")
        wait_slots(listener, 3)
        assert "cannot save" not in str(agent.health())
        if harm is not remove_folder:
            assert agent.wait_problem("saved afresh")["status"] == "degraded"
            assert (agent.state_dir / "state.db.corrupt-1").exists()
        with pytest.raises(StoreRefusedError, match="another agent"):
            Store(agent.state_dir).claim()
        agent.stop(signal.SIGKILL)
        alerts = Store(agent.state_dir).load().alerts
        assert [a["state"] for a in alerts] == [a["state"] for a in agent.logged("state_changed")]
        agent.start().wait_connected()
        wait_slots(listener, 3)
        assert listener.last(TRUST)["cause"] == "distrusted"


def test_a_cut_off_save_on_a_read_only_disk_keeps_its_distrust(broker, listener, tmp_path):
    agent = RunningAgent(broker.url, tmp_path, *EXTERNAL, web=True)
    with Chatter(broker.port) as chatter:
        with agent:
            distrust(listener, chatter)
        subprocess.run(
            [sys.executable, "-c", CUT_OFF_SAVE, agent.state_dir / "state.db"], check=True
        )
        before = {path: path.read_bytes() for path in agent.state_dir.iterdir()}
        assert before[agent.state_dir / "state.db-journal"]
        for path in (*before, agent.state_dir):
            path.chmod(0o500)
        if os.geteuid() == 0:
            setpriv = shutil.which("setpriv") or pytest.skip("root needs setpriv to be refused")
            agent.command[:0] = [setpriv, "--bounding-set=-dac_override", "--inh-caps=-all"]
        with agent:
            assert agent.wait_problem("cannot save")["status"] == "degraded"
            wait_slots(listener, 3)
            assert listener.last(TRUST)["cause"] == "distrusted"
    agent.state_dir.chmod(0o700)
    assert {path: path.read_bytes() for path in agent.state_dir.iterdir()} == before


def test_a_taken_port_costs_the_page_only_until_it_is_free(broker, listener, tmp_path):
    agent = RunningAgent(broker.url, tmp_path, *EXTERNAL, web=True)
    holder = socket.create_server(("127.0.0.1", int(agent.web.partition(":")[2])))
    with holder, agent, Chatter(broker.port):
        wait_state(listener, "usable")
        wait_for(lambda: listener.last("hubtrust/hub/health").get("status") == "degraded")
        table = hubtrust("status", "--broker", broker.url).stdout
        assert f"degraded: cannot serve the page on {agent.web}" in table
        holder.close()
        wait_for(lambda: listener.last("hubtrust/hub/health")["status"] == "ok", "the retry")
        assert json.loads(agent.get("/healthz")[1])["status"] == "ok"
