"""Devices that live on an agent's own clock, however fast that runs."""

import json
import math
import random

from tests.broker import Listener
from tests.running import TRUST

HOUR, DAY = 3600.0, 86_400.0


class Paced:
    """Calls `act` after each report. `age` is the agent's time since the first."""

    def __init__(self, port):
        self.age, self._first = 0.0, None
        self._listener = Listener(port, TRUST)
        self._listener.client.on_message = self._on_report

    def _on_report(self, _client, _data, message):
        time = json.loads(message.payload)["time"]
        self._first = self._first or time
        self.age = time - self._first
        self.act()

    def send(self, topic, payload):
        self._listener.client.publish(topic, json.dumps(payload))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._listener.__exit__()


class Rooms(Paced):
    """Eight Zigbee sensors of one house. The first is restless; the `stuck` repeat themselves."""

    NAMES = ("office", "kitchen", "hall", "study", "lounge", "attic", "nursery", "bedroom")

    def __init__(self, port):
        self.stuck = set()
        self._last, self._due = {}, dict.fromkeys(self.NAMES, 0.0)
        self._random = random.Random(0)
        super().__init__(port)

    def truth(self, name):
        index, turn = self.NAMES.index(name), 2 * math.pi * self.age / DAY
        return 19.5 + index / 4 + (1.6 + index / 20) * math.sin(turn) + 0.5 * math.sin(2.7 * turn)

    def act(self):
        for index, name in enumerate(self.NAMES):
            if self.age < self._due[name]:
                continue
            self._due[name] = self.age + (300 if index else 30)
            if name not in self.stuck:
                temperature = self.truth(name) + self._random.gauss(0, 0.04)
                humidity = 90 - 2 * temperature + self._random.gauss(0, 0.3)
                self._last[name] = {
                    "temperature": round(temperature, 2),
                    "humidity": round(humidity, 1),
                    "linkquality": 90,
                }
            self.send(f"zigbee2mqtt/{name}", self._last[name])
