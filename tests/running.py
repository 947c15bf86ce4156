"""The real agent as a process, and devices that keep talking to it."""

import json
import os
import signal
import subprocess
import sys
import threading
import urllib.error
import urllib.request

import pytest

from tests.broker import PATIENCE, Listener, free_port, wait_for

HUBTRUST = [sys.executable, "-m", "agent"]
STATUS = "hubtrust/hub/status"
TRUST = "hubtrust/hub/group/all/trust"
ALERT = "hubtrust/hub/group/all/alert"

both_versions = pytest.mark.parametrize(
    "version", ["5", pytest.param("3.1.1", marks=pytest.mark.full)]
)


def in_full(*values):
    """Return parameters that only the long form of the tests takes."""
    return [pytest.param(value, marks=pytest.mark.full) for value in values]


def hubtrust(*arguments, **options):
    """Run a command to its end."""
    command = [*HUBTRUST, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


class RunningAgent:
    """`hubtrust run` with quick slots. Later flags override the earlier ones."""

    def __init__(self, url, folder, *flags, config=None, env=None, web=False, command="run"):
        folder.mkdir(parents=True, exist_ok=True)
        self.state_dir, self.log_path = folder / "state", folder / "agent.log"
        self.web = f"127.0.0.1:{free_port()}" if web else "off"
        self.command = [*HUBTRUST, command, "--broker", url, "--state-dir", self.state_dir]
        self.command += ["--web", self.web, "--slot", "0.25", *map(str, flags)]
        if config is not None:
            (folder / "config.toml").write_text(config)
            self.command += ["--config", folder / "config.toml"]
        self.env, self.process = {**os.environ, **(env or {})}, None

    def start(self, **options):
        self._connections = len(self.logged("connected"))
        with self.log_path.open("a") as log:
            self.process = subprocess.Popen(self.command, stderr=log, env=self.env, **options)
        return self

    def wait_connected(self):
        def connected():
            assert self.process.poll() is None, self.log_path.read_text()
            return len(self.logged("connected")) > self._connections

        wait_for(connected, "the agent to connect")
        self._connections = len(self.logged("connected"))
        return self

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(PATIENCE)

    def logged(self, event):
        lines = self.log_path.read_text().splitlines() if self.log_path.exists() else []
        entries = (json.loads(line) for line in lines if line.startswith("{") and line[-1] == "}")
        return [entry for entry in entries if entry["event"] == event]

    def get(self, path):
        """Return the status and the text of a page."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(f"http://{self.web}{path}", timeout=PATIENCE) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def health(self):
        return json.loads(self.get("/healthz")[1])

    def wait_problem(self, words):
        """Wait for a problem with these words, and return the health that has it."""

        def found():
            health = self.health()
            return health if any(words in problem for problem in health["problems"]) else None

        return wait_for(found, f"health to say {words!r}")

    def __enter__(self):
        return self.start().wait_connected()

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.stop()


class Chatter:
    """Devices `d0`, `d1`, … that report all the time. The monitor accuses the first `bad`."""

    def __init__(self, port, count=10, period=0.08, names=None, prepare=None):
        self.bad = 0
        self.silent = False
        self.names = names or [f"d{index}" for index in range(count)]
        self._period = period
        self._listener = Listener(port, "nothing", prepare)
        self._listener.client.reconnect_delay_set(0.1, 0.2)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._talk, daemon=True)

    def _talk(self):
        publish = self._listener.client.publish
        while not self._stop.wait(self._period):
            bad = self.bad
            for index, name in enumerate([] if self.silent else self.names):
                temperature = 21.0 + (5.0 if index < bad else 0.0)
                publish(f"devices/{name}/data", json.dumps({"temperature": temperature}))
                publish(f"monitor/{name}/verdict", "compromised" if index < bad else "ok")

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self._listener.__exit__()


def wait_slots(listener, count=2):
    """Wait for more reports, so that all that the agent had received has been scored."""
    seen = len(listener.on(TRUST))
    wait_for(lambda: len(listener.on(TRUST)) >= seen + count, f"{count} more reports")


def wait_state(listener, state, topic=TRUST):
    """Wait for the latest report to have this state, and return it."""

    def reached():
        report = listener.last(topic)
        return report if report.get("state") == state else None

    return wait_for(reached, f"{topic} to be {state}")
