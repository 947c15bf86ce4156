"""Takes any release through the same four days of a home, and keeps all that it shows."""

import json
import queue
import socket
import struct
import time
from pathlib import Path
from typing import NamedTuple

from tests import any_release
from tests.broker import PATIENCE, Broker, Listener, wait_for
from tests.running import STATUS, RunningAgent, hubtrust
from tests.service.household import DAY, Household

ROOT = "hubtrust/hub"
SLOT = 1800
ROUTES = (
    "/healthz",
    "/api/v1/overview",
    "/api/v1/history",
    "/api/v1/devices",
    "/api/v1/device?id=room0",
    "/api/v1/incidents",
    "/api/v1/readings?id=room0",
)
# Hours. All is learned by then, and each trouble is one that no release may miss.
BROKEN, SILENT, FLAT, ATTACK = range(72, 76), range(66, 80), range(60, 99), range(90, 93)
LOOK, END = 75, 94
HONEST = [f"room{number}" for number in range(3, 10)]


class View(NamedTuple):
    """`documents` are the answers of the routes and of `status`, by name."""

    heard: list
    documents: list
    metrics: list
    start: float

    def payloads(self, leaf):
        return [m.json for m in self.heard if m.topic == f"{ROOT}/{leaf}" and m.payload]


def messages_at(hour, readings):
    """room0 gives an error code, room1 falls silent, room2 runs flat, and then most are accused."""
    if hour in BROKEN:
        readings["room0"]["temperature"] = -127
    if hour in SILENT:
        del readings["room1"]
    readings["room2"]["battery"] = 4 if hour in FLAT else 30
    for name, values in readings.items():
        yield f"devices/{name}/data", json.dumps(values)
        if hour in ATTACK and name in HONEST:
            yield f"monitor/{name}/verdict", "compromised"


class _Hub:
    def __init__(self, broker, folder, env):
        # In the future, so that `status` takes no report for a stale one.
        self.start = (time.time() // DAY + 1) * DAY
        (folder / "clock").write_bytes(struct.pack("d", self.start + 60))
        self.clock = any_release.mapped(folder / "clock")
        # At any scale but 1, a leap between two looks at the clock is no step of the wall clock.
        env = {**(env or {}), "HUBTRUST_KEEPALIVE": "3600", "HUBTRUST_TIME_SCALE": "1.000000001"}
        self.agent = RunningAgent(broker.url, folder, "--slot", SLOT, web=True, env=env)
        self.agent.command[1:3] = ["-P", Path(any_release.__file__), folder / "clock"]
        self.sender, self._answers = Listener(broker.port, f"{ROOT}/reset"), queue.Queue()
        self.sender.client.on_message = lambda *message: self._answers.put(message)

    def command(self, **command):
        """Send a command and await its answer, which follows all that came before."""
        self.sender.client.publish(f"{ROOT}/command/reset", json.dumps(command))
        self._answers.get(timeout=PATIENCE)

    def live(self, home, hours):
        for slot in range(hours.start * 3600 // SLOT, hours.stop * 3600 // SLOT):
            self.clock[0] = self.start + slot * SLOT + 60
            readings = [home.step() for _ in range(3)][-1]
            for topic, payload in messages_at(slot * SLOT // 3600, readings):
                self.sender.client.publish(topic, payload)
            self.command(group="no such group")


def view_of(folder, env=None, **options):
    home, documents = Household(10), []
    with (
        Broker(folder / "broker", "set_tcp_nodelay true") as broker,
        Listener(broker.port, "#") as listener,
    ):
        hub = _Hub(broker, folder, env)
        hub.sender.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            hub.agent.start(**options).wait_connected()
            wait_for(lambda: listener.on(STATUS), "the agent to come online")
            hub.live(home, range(LOOK))
            for route in ROUTES:
                status, text = hub.agent.get(route)
                documents += [(route, json.loads(text))] if status == 200 else []
            metrics = hub.agent.get("/metrics?sensors=1")[1].splitlines()
            shown = hubtrust("status", "--json", "--broker", broker.url, env=env, **options)
            documents.append(("status", json.loads(shown.stdout)))
            hub.live(home, range(LOOK, END))
            hub.command(group="all")
            hub.live(home, range(END, END + 1))
        finally:
            hub.agent.stop()
            hub.sender.__exit__()
        listener.catch_up()
    own = [m for m in listener.heard if m.topic.startswith(("hubtrust/", "homeassistant/"))]
    return View(own, documents, metrics, hub.start)
