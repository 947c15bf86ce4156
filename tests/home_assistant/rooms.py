"""A house whose rooms warm and cool together."""

import math
import random

from tests.broker import Listener, wait_for
from tests.stepped import DAY, RESTING, Stepper


class Rooms(Stepper):
    """Eight Zigbee sensors of one house. The first is restless; the `stuck` repeat themselves.

    `offsets` says how much warmer than usual a room really is.
    """

    NAMES = ("office", "kitchen", "hall", "study", "lounge", "attic", "nursery", "bedroom")

    def __init__(self, port, folder):
        self.stuck, self.dead, self.offsets = set(), set(), {}
        self._last, self._due = {}, dict.fromkeys(self.NAMES, 0.0)
        self._random = random.Random(0)
        super().__init__(port, folder)

    def truth(self, name):
        index, turn = self.NAMES.index(name), 2 * math.pi * self.age / DAY
        usual = 19.5 + index / 4 + (1.6 + index / 20) * math.sin(turn) + 0.5 * math.sin(2.7 * turn)
        return usual + self.offsets.get(name, 0.0)

    def act(self):
        for index, name in enumerate(self.NAMES):
            if self.age < self._due[name] or name in self.dead:
                continue
            self._due[name] = self.age + (300 if index else 60)
            if name not in self.stuck:
                temperature = self.truth(name) + self._random.gauss(0, 0.04)
                humidity = 90 - 2 * temperature + self._random.gauss(0, 0.3)
                self._last[name] = {
                    "temperature": round(temperature, 2),
                    "humidity": round(humidity, 1),
                    "linkquality": 90,
                }
            self.send(f"zigbee2mqtt/{name}", self._last[name])


def hear_rests(house, rooms):
    """Return a function that lets time pass, and waits until Home Assistant has caught up."""
    rests = house.hear(RESTING)
    with Listener(house.broker.port, "nothing") as caller:
        house.until(lambda: caller.publish(RESTING, "") or rests, "the topic")

    def live(seconds):
        rooms.resume(seconds)
        wait_for(lambda: rests[-1]["payload"] == str(rooms.end), "the rest", patience=600)

    rooms.end = rooms.age
    return live
