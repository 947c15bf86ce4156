import json
import signal
import subprocess

from tests.broker import free_port
from tests.running import HUBTRUST, Chatter, RunningAgent, hubtrust, wait_state


def test_status_shows_a_table_json_and_changes(broker, listener, tmp_path):
    agent = RunningAgent(broker.url, tmp_path, "--monitor", "external")
    with agent, Chatter(broker.port, names=["[bold]x", "b", "c"]) as chatter:
        wait_state(listener, "usable")
        command = [*HUBTRUST, "status", "--broker", broker.url, "--watch", "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watch:
            pictures = map(json.loads, watch.stdout)
            first = next(pictures)
            assert (first["status"], first["groups"]["all"]["state"]) == ("online", "usable")
            assert first["groups"]["all"]["values"]["temperature"]["value"] == 21
            chatter.bad = 2
            next(p for p in pictures if p["groups"]["all"]["state"] == "unusable")
            watch.send_signal(signal.SIGINT)
        assert watch.returncode == 0
    listener.publish("hubtrust/hub/group/junk/trust", "{", retain=True)
    table = hubtrust("status", "--broker", broker.url).stdout
    assert "the agent is offline" in table
    assert "2 of 3 devices compromised" in table
    assert "[bold]x" in table
    other = hubtrust("status", "--broker", broker.url, "--hub", "shed")
    assert (other.returncode, "it knows hub" in other.stderr) == (1, True)


def test_an_unreachable_broker_is_named():
    url = f"mqtt://127.0.0.1:{free_port()}"
    for command in (["status"], ["record"], ["reset", "all"]):
        done = hubtrust(*command, "--broker", url)
        assert (done.returncode, f"cannot reach {url}" in done.stderr) == (1, True)
