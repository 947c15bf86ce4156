"""A real Mosquitto on loopback, and a client that remembers what it hears."""

import getpass
import json
import os
import shutil
import signal
import subprocess
import sysconfig
import threading
import time
from typing import NamedTuple

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from devices_sim.demo.processes import free_port, is_listening

PATIENCE = 40
SEARCH_PATH = os.pathsep.join(
    [
        sysconfig.get_path("scripts"),
        os.environ.get("PATH", ""),
        *("/usr/sbin", "/usr/local/sbin", "/opt/homebrew/sbin"),
    ]
)
# These come with the operating system, and `make test` does not install them.
SYSTEM_PROGRAMS = {"openssl", "systemd-analyze"}


def program(name):
    path = shutil.which(name, path=SEARCH_PATH)
    if path is None and name in SYSTEM_PROGRAMS:
        pytest.skip(f"{name} is not installed")
    if path is None:
        pytest.fail(f"{name} is not installed; `make test` installs it")
    return path


def wait_for(condition, what="the condition", patience=PATIENCE):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + patience
    while not (result := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"gave up waiting for {what}")
        time.sleep(0.02)
    return result


class Broker:
    """`extra` is appended to a configuration with one anonymous listener."""

    def __init__(self, folder, extra="", anonymous=True):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.port, self.process = folder, free_port(), None
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.config = folder / "mosquitto.conf"
        self.config.write_text(
            f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n"
            f"allow_anonymous {str(anonymous).lower()}\n{extra}\n"
        )

    def start(self):
        with (self.folder / "mosquitto.log").open("a") as log:
            command = [program("mosquitto"), "-c", self.config]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_for(lambda: is_listening(self.port), "the broker to listen")
        return self

    def stop(self, number=signal.SIGTERM):
        if self.process is not None:
            self.process.send_signal(number)
            self.process.wait(PATIENCE)
            self.process = None

    __enter__ = start

    def __exit__(self, *_):
        self.stop()


def retained_on(port, topic="#", prepare=None):
    """Return the retained payloads by topic, as a client that comes now would find them."""
    with Listener(port, topic, prepare) as late:
        late.catch_up()
        return {message.topic: message.payload for message in late.heard if message.retain}


class Heard(NamedTuple):
    topic: str
    payload: bytes
    retain: bool
    qos: int

    @property
    def json(self):
        return json.loads(self.payload)


class Listener:
    """A client that keeps every message on `topic`, and can publish."""

    def __init__(self, port, topic="hubtrust/#", prepare=None, client_id=""):
        self.heard = []
        self.client = Client(CallbackAPIVersion.VERSION2, client_id)
        if prepare is not None:
            prepare(self.client)
        subscribed = threading.Event()
        self.client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda _c, _d, m: self.heard.append(
            Heard(m.topic, m.payload, bool(m.retain), m.qos)
        )
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert subscribed.wait(PATIENCE)

    def publish(self, topic, payload, retain=False, qos=0):
        data = json.dumps(payload) if isinstance(payload, dict | list) else payload
        self.client.publish(topic, data, qos, retain).wait_for_publish(PATIENCE)

    def catch_up(self):
        """Wait for all that the broker has queued, by a request that it answers afterwards."""
        answered = threading.Event()
        self.client.on_unsubscribe = lambda *_: answered.set()
        self.client.unsubscribe("nothing")
        assert answered.wait(PATIENCE)

    def on(self, topic):
        return [message for message in list(self.heard) if message.topic == topic]

    def payloads(self, topic):
        return [message.json for message in self.on(topic) if message.payload]

    def last(self, topic):
        """Return the latest JSON payload on a topic, or an empty dictionary."""
        return (self.payloads(topic) or [{}])[-1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()
