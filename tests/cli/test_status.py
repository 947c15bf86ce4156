import json
import re
import signal
import subprocess

from tests.broker import free_port, wait_for
from tests.running import HUBTRUST, Chatter, RunningAgent, hubtrust, wait_state


def heed_ctrl_c():
    """A test run in a shell's background inherits that SIGINT is ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_status_shows_a_table_json_and_changes(broker, listener, tmp_path):
    agent = RunningAgent(broker.url, tmp_path, "--monitor", "external")
    with agent, Chatter(broker.port, names=["[bold]x", "b", "c"]) as chatter:
        wait_state(listener, "usable")
        command = [*HUBTRUST, "status", "--broker", broker.url, "--watch", "--json"]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c
        ) as watch:
            statuses = map(json.loads, watch.stdout)
            first = next(statuses)
            assert (first["status"], first["groups"]["all"]["state"]) == ("online", "usable")
            assert first["groups"]["all"]["values"]["temperature"]["value"] == 21
            chatter.bad = 2
            next(p for p in statuses if p["groups"]["all"]["state"] == "unusable")
            watch.send_signal(signal.SIGINT)
            watch.communicate(timeout=30)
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


def test_status_shows_incidents_and_values_only_while_they_are_current(broker, listener, tmp_path):
    def status(*flags):
        return hubtrust("status", "--broker", broker.url, *flags).stdout

    agent = RunningAgent(broker.url, tmp_path, "--monitor", "external")
    with agent, Chatter(broker.port, names=["[bold]x", "b", "c"]) as chatter:
        wait_state(listener, "usable")
        chatter.bad = 1
        wait_for(lambda: listener.last("hubtrust/hub/incidents").get("count"), "an incident")
        live, table = json.loads(status("--json")), status()
    assert [each["device"] for each in live["incidents"]["open"]] == ["[bold]x"]
    assert live["incidents"]["current"]
    wrong, right = (live["values"][device]["temperature"] for device in ("[bold]x", "b"))
    assert (wrong["raw"], wrong["value"], wrong["source"]) == (26, 21, "estimate")
    assert (right["value"], right["source"]) == (21, "sensor")
    assert table.index("1 open incident") < table.index("Group")
    assert re.search(r"\[bold\]x +temperature +21 °C +estimate +26 °C", table)

    old, table = json.loads(status("--json")), status()
    assert not old["incidents"]["current"]
    assert {fields["temperature"]["value"] for fields in old["values"].values()} == {None}
    assert old["groups"]["all"]["state"] != "usable"
    assert "when the agent was last heard" in table
    assert "temperature  21" not in table


def test_a_device_is_ignored_listed_and_watched_again(broker, listener, tmp_path):
    def run(*arguments):
        return hubtrust(*arguments, "--broker", broker.url)

    with RunningAgent(broker.url, tmp_path, "--monitor", "external"), Chatter(broker.port, 3):
        wait_state(listener, "usable")
        assert "d1: the device is ignored" in run("ignore", "d1").stdout
        assert run("ignore").stdout == "d1\n"
        wrong = run("unignore", "d11")
        assert (wrong.returncode, "did you mean d1?" in wrong.stderr) == (1, True)
        assert "watched again" in run("unignore", "d1").stdout
        wait_for(lambda: listener.last("hubtrust/hub/device/d1"), "the device to be back")
