"""The real agent on a clock that a test moves, so that days pass quickly on any machine.

`python -m tests.stepped FILE run …` reads the time from FILE, in place of the system's clock.
"""

import json
import math
import mmap
import struct
import sys
from pathlib import Path

from tests.broker import Listener
from tests.running import TRUST

START, HOUR, DAY = 1_780_012_800.0, 3600.0, 86_400.0
RESTING = "test/resting"


def _mapped(path):
    with path.open("r+b") as file:
        return memoryview(mmap.mmap(file.fileno(), 0)).cast("d")


class Stepper:
    """Moves the clock by `step` and calls `act`, each time the agent has caught up.

    It rests at the age `end`, and says so on the topic `RESTING`.
    """

    step, end = 60.0, math.inf

    def __init__(self, port, folder):
        self.age, self._port, self._path = 0.0, port, folder / "clock"
        self._path.write_bytes(struct.pack("d", START))
        self._clock = _mapped(self._path)

    def drive(self, agent):
        """Put an agent that has not started yet on this clock."""
        agent.command[1:3] = ["-m", "tests.stepped", self._path]
        return agent

    def send(self, topic, payload):
        self._listener.client.publish(topic, json.dumps(payload))

    def resume(self, seconds):
        self.end = self.age + seconds
        self._advance()

    def _advance(self):
        if self.age >= self.end:
            self.send(RESTING, self.age)
            return
        self.age += self.step
        self._clock[0] = START + self.age + 5  # in mid-slot, after the grace for verdicts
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

    time = _mapped(Path(sys.argv.pop(1)))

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
    cli.main(prog_name="hubtrust")


if __name__ == "__main__":
    main()
