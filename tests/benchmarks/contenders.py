"""The three subscribers of the throughput benchmark. Each yields (pid, count of messages)."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path

from tests.benchmarks.rig import metric
from tests.broker import free_port, wait_for
from tests.running import RunningAgent

NODE_RED = Path(os.environ.get("NODE_RED_DIR", Path(__file__).parents[2] / ".venv-node-red"))
NODE_RED_MAIN = NODE_RED / "node_modules" / "node-red" / "red.js"

# The callback does nothing but count, so that losses show.
BARE_PAHO = """
import itertools, signal, sys
import paho.mqtt.client as mqtt
counter = itertools.count()
client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, protocol=mqtt.MQTTv311)
client.on_connect = lambda client, *_: client.subscribe("devices/+/data")
client.on_subscribe = lambda *_: print("ready", flush=True)
client.on_message = lambda _client, _data, _message: next(counter)
signal.signal(signal.SIGUSR1, lambda *_: print(repr(counter)[6:-1], flush=True))
client.connect("127.0.0.1", int(sys.argv[1]))
client.loop_forever()
"""


@contextlib.contextmanager
def hubtrust(broker, folder):
    with RunningAgent(broker.url, folder, "--slot", 10, web=True) as agent:
        agent.get("/")
        yield agent.process.pid, lambda: metric(agent, "hubtrust_messages_total")


@contextlib.contextmanager
def _process(*command):
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def bare_paho(broker, folder):
    with _process(sys.executable, "-c", BARE_PAHO, str(broker.port)) as process:
        process.stdout.readline()

        def count():
            process.send_signal(signal.SIGUSR1)
            return int(process.stdout.readline())

        yield process.pid, count


def has_node_red():
    return shutil.which("node") is not None and NODE_RED_MAIN.exists()


def _flow(port):
    keep = "context.set(msg.topic, msg.payload); flow.set('n', (flow.get('n') || 0) + 1);"
    tell = "msg.payload = String(flow.get('n') || 0); return msg;"
    nodes = [
        {"id": "in", "type": "mqtt in", "topic": "devices/+/data", "qos": "0"}
        | {"datatype": "json", "broker": "broker", "wires": [["keep"]]},
        {"id": "keep", "type": "function", "func": keep, "outputs": 0, "wires": []},
        {"id": "ask", "type": "http in", "url": "/count", "method": "get", "wires": [["tell"]]},
        {"id": "tell", "type": "function", "func": tell, "outputs": 1, "wires": [["answer"]]},
        {"id": "answer", "type": "http response", "wires": []},
    ]
    broker = {"id": "broker", "type": "mqtt-broker", "broker": "127.0.0.1", "port": port}
    broker |= {"protocolVersion": "4", "cleansession": True, "autoConnect": True, "keepalive": 60}
    return [{"id": "tab", "type": "tab"}, broker, *({**node, "z": "tab"} for node in nodes)]


@contextlib.contextmanager
def node_red(broker, folder):
    folder.mkdir(parents=True, exist_ok=True)
    port = free_port()
    settings = {"uiHost": "127.0.0.1", "uiPort": port, "flowFile": "flows.json"}
    settings |= {"telemetry": {"enabled": False}, "credentialSecret": False}
    (folder / "settings.js").write_text(f"module.exports = {json.dumps(settings)};")
    (folder / "flows.json").write_text(json.dumps(_flow(broker.port)))
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with _process("node", NODE_RED_MAIN, "-u", folder, "-s", folder / "settings.js") as process:
        wait_for(lambda: "Connected to broker" in process.stdout.readline(), "Node-RED")
        yield process.pid, lambda: int(opener.open(f"http://127.0.0.1:{port}/count").read())
