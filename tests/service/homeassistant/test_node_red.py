"""The Node-RED recipe, run in a real Node-RED where `node-red` is on the PATH."""

import json
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from tests.broker import PATIENCE, Listener, wait_for
from tests.running import ALERT, STATUS, Chatter, RunningAgent, wait_state

FLOW = Path(__file__).parents[3] / "integrations" / "node-red" / "flow.json"
SETTINGS = "module.exports = {httpAdminRoot: false, httpNodeRoot: false, uiHost: '127.0.0.1'};"


@pytest.fixture
def outputs(broker, tmp_path):
    """Run the flow with its debug nodes turned into publishers, and listen to those."""
    program = shutil.which("node-red") or pytest.skip("Node-RED is not installed")
    nodes = json.loads(FLOW.read_text())
    for node in nodes:
        if node["type"] == "mqtt-broker":
            node["port"] = str(broker.port)
        elif node["type"] == "debug":
            node |= {"type": "mqtt out", "topic": f"flow/{node['name']}"}
            node["broker"] = "hubtrust-broker"
    (tmp_path / "flows.json").write_text(json.dumps(nodes))
    (tmp_path / "settings.js").write_text(SETTINGS)
    command = [program, "--userDir", tmp_path, "--settings", tmp_path / "settings.js", "flows.json"]
    with Listener(broker.port, "flow/#") as heard, subprocess.Popen(command, cwd=tmp_path) as red:
        yield heard
        red.terminate()
        red.wait(PATIENCE)


@pytest.mark.full
def test_the_flow_passes_readings_only_while_they_are_usable(broker, listener, outputs, tmp_path):
    def passes(marker):
        """Send a reading, then an alarm to mark that the flow has dealt with it."""
        listener.publish("devices/d0/data", {"marker": marker}, qos=1)
        alarm = {"state": "unusable", "reason": marker}
        listener.publish("hubtrust/hub/group/all/alert", alarm, qos=1)
        wait_for(lambda: marker.encode() in [m.payload for m in outputs.on("flow/alarm")], marker)
        return {"marker": marker} in outputs.payloads("flow/usable reading")

    agent = RunningAgent(broker.url, tmp_path / "agent", "--monitor", "external")
    with agent, Chatter(broker.port) as chatter:
        wait_for(lambda: outputs.on("flow/usable reading"), "a reading")
        chatter.bad = 6
        [alarm] = wait_for(lambda: outputs.on("flow/alarm"), "the alarm")
        assert b"of 10 devices compromised" in alarm.payload
        assert not passes("under attack")

        chatter.bad = 0
        wait_for(lambda: listener.last("hubtrust/hub/group/all/trust")["counts"]["ok"] == 10)
        listener.publish("hubtrust/hub/command/reset", {"group": "all"})
        wait_state(listener, "usable")
        outputs.heard.clear()
        wait_for(lambda: outputs.on("flow/usable reading"), "readings after the reset")
        agent.stop()
        wait_for(lambda: listener.on(STATUS)[-1].payload == b"offline", "the agent to go")
        assert not passes("without the agent")


@pytest.mark.full
def test_the_flow_stops_passing_readings_when_the_reports_stop(broker, listener, outputs, tmp_path):
    agent = RunningAgent(broker.url, tmp_path / "agent", "--monitor", "external")
    with agent, Chatter(broker.port):
        wait_for(lambda: len(outputs.on("flow/usable reading")) > 300, "readings")
        # Frozen, it leaves what a power cut leaves: `online` and `usable`, and no last will.
        agent.process.send_signal(signal.SIGSTOP)
        try:
            [alarm] = wait_for(lambda: outputs.on("flow/alarm"), "the alarm", patience=15)
            assert b"stopped reporting" in alarm.payload
            assert listener.on(STATUS)[-1].payload == b"online"
            outputs.heard.clear()
            listener.publish("devices/d0/data", {"marker": "late"}, qos=1)
            listener.publish(ALERT, {"state": "unusable", "reason": "marker"}, qos=1)
            wait_for(lambda: outputs.on("flow/alarm"), "the marker")
            assert not outputs.on("flow/usable reading")
        finally:
            agent.process.send_signal(signal.SIGCONT)
        wait_for(lambda: outputs.on("flow/usable reading"), "readings again")


@pytest.mark.full
def test_the_flow_gives_a_trusted_value_and_incidents(broker, outputs, tmp_path):
    def values():
        return [message.payload for message in outputs.on("flow/trusted value")]

    agent = RunningAgent(broker.url, tmp_path / "agent", "--monitor", "external")
    with agent, Chatter(broker.port, names=["kitchen", *"abcdefghi"]) as chatter:
        wait_for(lambda: b"21" in values(), "the value")
        chatter.bad = 1
        [incident] = wait_for(lambda: outputs.payloads("flow/incident"), "the incident")
        assert (incident["device"], incident["event"]) == ("kitchen", "opened")
        assert values()[-1] == b"21"
        agent.process.send_signal(signal.SIGSTOP)
        try:
            wait_for(lambda: values()[-1] == b"", "the value to be withdrawn", patience=15)
        finally:
            agent.process.send_signal(signal.SIGCONT)
        assert b"26" not in values()
