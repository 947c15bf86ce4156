"""The real agent as a process on a real broker, with a clock that the test moves.

So ten minutes of a home cost a few milliseconds, however loaded the machine is. Agents are forked
from a server that has done the imports, which makes a restart cheap too.
"""

import itertools
import json
import multiprocessing
import os
import signal
import time
from types import SimpleNamespace

from agent.service import clock, runner
from agent.service.logs import configure_logs
from agent.settings import Settings
from tests.broker import PATIENCE, Listener, wait_for
from tests.service.household import STEP

ROOT = "hubtrust/hub"
RESET = f"{ROOT}/command/reset"
START = 1_800_000_000

_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload([__name__])


def _serve(settings, now, log_path):
    os.dup2(os.open(log_path, os.O_WRONLY | os.O_APPEND | os.O_CREAT), 2)
    clock.time = SimpleNamespace(**{**vars(time), "time": lambda: now.value})
    clock.time.monotonic = clock.time.time
    runner.CHECK_SECONDS = 0.0
    configure_logs(settings)
    runner.Agent(settings).run()


class Lockstep:
    """`heard` is all that came below the hub's root, across restarts of the broker."""

    def __init__(self, broker, folder, url=None, **settings):
        self.broker, self.state_dir, self.log_path = broker, folder / "state", folder / "agent.log"
        self.settings = {"broker": url or broker.url, "state_dir": self.state_dir, **settings}
        self.heard, self.process, self.listener = [], None, None
        self._now = _forks.RawValue("d", START + 60)
        self._requests = itertools.count()

    @property
    def now(self):
        return self._now.value

    def __enter__(self):
        self._listen()
        return self

    def __exit__(self, *_):
        if self.process is not None:
            self.stop(signal.SIGKILL)
        self.listener.__exit__()

    def _listen(self):
        self.listener = Listener(self.broker.port, f"{ROOT}/#")
        self.listener.heard = self.heard

    def start(self, **changes):
        self.settings |= changes
        settings, seen = Settings(slot=STEP, web="off", **self.settings), len(self.heard)
        self.process = _forks.Process(target=_serve, args=(settings, self._now, self.log_path))
        self.process.start()
        self.wait_online(seen)

    def wait_online(self, seen):
        def is_online():
            assert self.process.is_alive(), self.log_path.read_text()[-3000:]
            return (f"{ROOT}/status", b"online", False) in [m[:3] for m in self.heard[seen:]]

        wait_for(is_online, "the agent to come online")
        self.settle()

    def stop(self, number=signal.SIGTERM):
        os.kill(self.process.pid, number)
        self.process.join(PATIENCE)
        assert self.process.exitcode == (-number if number == signal.SIGKILL else 0)
        self.process = None

    def kill_broker(self):
        self.listener.__exit__()
        self.broker.stop(signal.SIGKILL)

    def start_broker(self, before_the_agent=lambda: None):
        """Bring the broker back. The agent waits meanwhile, so that the listener misses nothing."""
        os.kill(self.process.pid, signal.SIGSTOP)
        self.broker.start()
        self._listen()
        before_the_agent()
        seen = len(self.heard)
        os.kill(self.process.pid, signal.SIGCONT)
        self.wait_online(seen)

    def send(self, topic, payload, retain=False):
        self.listener.client.publish(topic, json.dumps(payload), retain=retain)

    def report(self, readings):
        """Send readings by device, and wait until the agent has read them."""
        for name, values in readings.items():
            self.send(f"zigbee2mqtt/{name}", values)
        self.settle()

    def pass_time(self, seconds=STEP):
        self._now.value += seconds

    def step(self, readings):
        self.report(readings)
        self.pass_time()
        self.settle()

    def settle(self):
        """Wait for the answer to a command that does nothing, which comes after all else."""
        request, seen = f"settle-{next(self._requests)}-", len(self.heard)
        self.send(RESET, {"group": "no such group", "request": request})

        def is_answered():
            notices = (m for m in self.heard[seen:] if m.topic == f"{ROOT}/reset")
            return any(request.encode() in m.payload for m in notices)

        wait_for(is_answered, "the agent to answer")

    def payloads(self, leaf):
        return [m.json for m in list(self.heard) if m.topic == f"{ROOT}/{leaf}" and m.payload]

    def last(self, leaf):
        return (self.payloads(leaf) or [{}])[-1]
