"""The real agent on a clock that a test moves, so that days pass quickly on any machine.

`python -m tests.stepped FILE run …` reads the time from FILE, in place of the system's clock.
"""

import json
import math
import queue
import socket
import struct
import sys
from pathlib import Path

from tests.any_release import mapped
from tests.broker import PATIENCE, Listener
from tests.running import TRUST

START, HOUR, DAY = 1_780_012_800.0, 3600.0, 86_400.0
RESTING = "test/resting"


class ManualClock:
    """A clock for an agent, which moves when it is told to."""

    def __init__(self, port, folder):
        self.age = 0.0
        self._port = port
        self._path = folder / "clock"
        self._path.write_bytes(struct.pack("d", START))
        self._clock = mapped(self._path)

    def drive(self, agent):
        """Put an agent that has not started yet on this clock."""
        agent.command[1:3] = ["-m", "tests.stepped", self._path]
        return agent

    def move(self, seconds):
        self.age += seconds
        self._clock[0] = START + self.age + 5  # in mid-slot, after the grace for verdicts


class SyncedClock(ManualClock):
    """Sends messages, and lets no time pass before the agent has read them."""

    def __enter__(self):
        self._answers = queue.SimpleQueue()
        self._listener = Listener(self._port, "hubtrust/hub/reset")
        self._listener.client.on_message = lambda *message: self._answers.put(message)
        self._listener.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.publish = self._listener.client.publish
        return self

    def __exit__(self, *_):
        self._listener.__exit__()

    def catch_up(self):
        """Send a command that does nothing. Its answer follows all that came before."""
        self.publish("hubtrust/hub/command/reset", json.dumps({"group": "no such group"}))
        self._answers.get(timeout=PATIENCE)

    def sleep(self, seconds):
        self.catch_up()
        self.move(seconds)


class Stepper(ManualClock):
    """Moves the clock by `step` and calls `act`, each time the agent has caught up.

    It rests at the age `end`, and says so on the topic `RESTING`.
    """

    step, end = 60.0, math.inf

    def send(self, topic, payload):
        self._listener.client.publish(topic, json.dumps(payload))

    def resume(self, seconds):
        self.end = self.age + seconds
        self._advance()

    def _advance(self):
        if self.age >= self.end:
            self.send(RESTING, self.age)
            return
        self.move(self.step)
        self.act()

    def _on_report(self, _client, _data, message):
        if json.loads(message.payload)["time"] >= START + self.age:
            self._advance()

    def __enter__(self):
        self._listener = Listener(self._port, TRUST)
        self._listener.client.on_message = self._on_report
        self._advance()
        return self

    def __exit__(self, *_):
        self._listener.__exit__()


def main():
    from agent import cli
    from agent.service import runner

    time = mapped(Path(sys.argv.pop(1)))

    class SteppedClock:
        scale = 1000.0  # tells the loop not to let messages gather

        def __init__(self, _scale):
            pass

        def now(self):
            return time[0]

        def real_seconds_until(self, moment):
            return 0.0 if moment <= time[0] else 0.1

        def rewind_to(self, moment):
            pass

        def wall_offset(self):
            return 0.0

    runner.Clock = SteppedClock
    runner.uptime = lambda: 0.0  # so that a busy machine never looks like a frozen agent
    cli.main(prog_name="hubtrust")


if __name__ == "__main__":
    main()
