"""A simulated home in which one thermometer goes wrong, and its page without a broker."""

import json

import numpy as np

from agent.engine import Engine
from agent.formats import Described
from agent.service.readings import ReadingLog
from agent.service.storage.group_history import History
from agent.service.web.dashboard import Dashboard
from agent.settings import Settings
from devices_sim.home import Home, as_reported
from tests.service.web.visits import serve_dashboard

HOUR, DAY = 3600, 86_400
START = 1_767_571_200
NAMES = ("living room", "study", "hall", "bedroom", "kitchen", "nursery", "attic")
FAULTY, COOLING = "bedroom", "nursery"


def home_traffic(days, offsets=(), silent=(), seed=1):
    """Yield ten-minute reports. `offsets` are (device, from, to, degrees), and `silent` are
    (device, from, to), with times in days."""
    home = Home(3 * len(NAMES), np.random.default_rng(seed))
    for time in range(START + 30, round(START + days * DAY), 600):
        day, readings = (time - START) / DAY, home.read(time)
        for room, name in enumerate(NAMES):
            if any(name == who and start <= day < end for who, start, end in silent):
                continue
            both = next(r for r in readings[3 * room :] if "humidity" in r)
            error = sum(by for who, start, end, by in offsets if who == name and start <= day < end)
            data = {"temperature": both["temperature"] + error, "humidity": both["humidity"]}
            yield time, f"devices/{name}/data", json.dumps(as_reported(data)).encode(), False


def with_heating(traffic, cooling):
    """Add a radiator valve to the study. `cooling` is (device, from, degrees a day), in days."""
    for time, topic, payload, retain in traffic:
        day, (name, start, rate) = (time - START) / DAY, cooling
        data = json.loads(payload)
        if topic == f"devices/{name}/data" and day > start:
            data["temperature"] = round(data["temperature"] - rate * (day - start), 2)
        yield time, topic, json.dumps(data).encode(), retain
        if topic == "devices/study/data":
            valve = {"current_heating_setpoint": 20, "pi_heating_demand": 40}
            yield time, "zigbee2mqtt/study valve", json.dumps(valve).encode(), False


class Scene:
    """An engine with the agent's records around it, on a clock that only messages move."""

    def __init__(self, folder, **settings):
        self.settings = Settings(**{"slot": 600, "web": "127.0.0.1:0", "hub": "home", **settings})
        self.engine, self.history = Engine(self.settings, START), History()
        self.readings = ReadingLog(self.engine, folder)
        self.dashboard = Dashboard(
            self.engine, self.history, "hub", reset=self.command, readings=self.readings
        )

    def play(self, messages):
        for time, topic, payload, retain in messages:
            self._observe(self.engine.advance(time))
            self._observe(self.engine.receive(topic, payload, retain, time))
        return self

    def describe(self, **names):
        """Give devices the names that their user knows."""
        events = [Described(device, name=name) for device, name in names.items()]
        self._observe(self.engine.receive_events("names", events, self.engine.now))
        return self

    def command(self, command):
        publications = self.engine.reset(command, self.engine.now)
        self._observe(publications)
        return publications[0].payload

    def serve(self):
        return serve_dashboard(self.settings, self.dashboard)

    def _observe(self, publications):
        self.history.observe(publications)
        self.readings.observe(publications)


def changing_home(folder, day=6.0, **settings):
    """Return a home with rooms and names, where one sensor has jumped and one room is cooling.

    Its `later` is the next hour's traffic.
    """
    rooms = {"Bedroom": FAULTY, "Nursery": COOLING, "Study": "study*", "Kitchen": "kitchen"}
    scene = Scene(folder, rooms=rooms, **settings)
    scene.describe(nursery="Nursery wall", study="Desk")
    traffic = home_traffic(day + 1 / 24, offsets=[(FAULTY, day - 1.4, 99, 3.0)])
    messages = list(with_heating(traffic, cooling=(COOLING, day - 0.5, 12.0)))
    scene.later = [message for message in messages if message[0] > START + day * DAY]
    return scene.play(messages[: -len(scene.later)])
