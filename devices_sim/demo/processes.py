"""The demo's child processes and scratch folder, none of which may outlive it."""

import os
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from devices_sim.errors import SimulatorError

LOOPBACK = "127.0.0.1"
START_SECONDS, STOP_SECONDS = 40.0, 5.0
ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
# What would make the agent take up the user's settings, or report to their service manager.
OUTSIDE_VARIABLES = ("HUBTRUST_", "NOTIFY_SOCKET", "WATCHDOG_", "SUPERVISOR_")


class SignalledError(Exception):
    """A signal asked the demo to end."""


class Processes:
    """A context manager. Signals only leave a mark inside it, so none can cut clean-up short."""

    folder: Path

    def __init__(self) -> None:
        self.signal_number: int | None = None
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        for number in ENDING_SIGNALS:
            self._cleanup.callback(signal.signal, number, signal.signal(number, self._mark))
        scratch = tempfile.TemporaryDirectory(prefix="hubtrust-demo-")
        self.folder = Path(self._cleanup.enter_context(scratch))
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def start(self, name: str, command: Sequence[str], **variables: str) -> None:
        """Start a child in the scratch folder. It shares our process group, and so our fate."""
        inherited = {
            key: value
            for key, value in os.environ.items()
            if not key.upper().startswith(OUTSIDE_VARIABLES)
        }
        with self._log(name).open("wb") as log:
            child = self._children[name] = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self.folder,
                env=inherited | variables,
            )
        self._cleanup.callback(_stop, child)

    def check(self) -> None:
        """Raise if a signal came, or a child has ended."""
        if self.signal_number is not None:
            raise SignalledError
        for name, child in self._children.items():
            if child.poll() is not None:
                raise self._failure(name, f"stopped with status {child.returncode}")

    def wait_for(self, name: str, ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + START_SECONDS
        while not ready():
            self.check()
            if time.monotonic() > deadline:
                raise self._failure(name, f"was not ready within {START_SECONDS:g} s")
            time.sleep(0.05)

    def _failure(self, name: str, what: str) -> SimulatorError:
        last_lines = self._log(name).read_text("utf-8", errors="replace").splitlines()[-12:]
        return SimulatorError("\n  ".join([f"the {name} {what}", *last_lines]))

    def _log(self, name: str) -> Path:
        return self.folder / f"{name}.log"

    def _mark(self, number: int, _frame: object) -> None:
        self.signal_number = self.signal_number or number


def _stop(child: subprocess.Popen[bytes]) -> None:
    child.terminate()
    try:
        child.wait(STOP_SECONDS)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return int(probe.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0
