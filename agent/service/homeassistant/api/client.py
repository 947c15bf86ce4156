"""Keeps a connection to Home Assistant up, and runs the attached workers on it."""

import threading
import time
from collections.abc import Callable
from typing import Self

import structlog

from agent.addresses import HomeAssistantAddress
from agent.loading import SettingsError, read_secret
from agent.service.homeassistant.api.connection import (
    CommandError,
    Connection,
    ConnectionLostError,
    TokenRefusedError,
)
from agent.settings import Settings

log = structlog.get_logger()

FIRST_RETRY_SECONDS = 1.0
MAX_RETRY_SECONDS = 15.0
# Failed logins can get this machine banned, but a wrong clock also spoils a token for a while.
REFUSED_RETRY_SECONDS = 6 * 3600.0
TOKEN_CHECK_SECONDS = 5.0
STARTING_POLL_SECONDS = 1.0
# The API's own ping, since the Supervisor would answer the WebSocket's for a stalled core.
PING_SECONDS = 15.0
PONG_SECONDS = 30.0
TOKEN_REMEDY = (
    "In Home Assistant, open your profile, then Security, and create a long-lived access token. "
    "Put it in home_assistant_token_file or HUBTRUST_HOME_ASSISTANT_TOKEN"
)

Worker = Callable[[Connection], None]


def read_token(settings: Settings) -> str:
    """Raises SettingsError."""
    token = read_secret(
        "home_assistant_token", settings.home_assistant_token, settings.home_assistant_token_file
    )
    if token is None or not token.strip():
        raise SettingsError(f"home_assistant_url needs a token. {TOKEN_REMEDY}")
    return token.strip()


class Client:
    """`connection` is None, and `problem` says why, while Home Assistant cannot be used."""

    def __init__(self, address: HomeAssistantAddress, token: Callable[[], str]) -> None:
        self.address = address
        self.connection: Connection | None = None
        self.problem: str | None = None
        self.is_refused = False
        self.on_absence: Callable[[], None] = lambda: None
        self._read_token = token
        self._token = token()
        self._workers: list[tuple[str, Worker]] = []
        self._stopping = threading.Event()

    @classmethod
    def from_settings(cls, settings: Settings) -> Self | None:
        address = settings.home_assistant_address
        return None if address is None else cls(address, lambda: read_token(settings))

    def attach(self, name: str, worker: Worker) -> None:
        self._workers.append((name, worker))

    def start(self) -> None:
        threading.Thread(target=self._keep_connected, name="home-assistant", daemon=True).start()

    def close(self) -> None:
        self._stopping.set()
        if connection := self.connection:
            connection.close()

    def _keep_connected(self) -> None:
        pause = FIRST_RETRY_SECONDS
        while not self._stopping.is_set():
            began = time.monotonic()
            try:
                self._serve(Connection.open(self.address, self._token))
            except TokenRefusedError:
                self._wait_for_another_token()
                continue
            except (ConnectionLostError, CommandError, RuntimeError) as error:
                self._note_loss(str(error))
            if time.monotonic() - began > 2 * MAX_RETRY_SECONDS:
                pause = FIRST_RETRY_SECONDS
            self._stopping.wait(pause)
            pause = min(2 * pause, MAX_RETRY_SECONDS)

    def _serve(self, connection: Connection) -> None:
        """Use the connection until it is lost."""
        self.is_refused = False
        try:
            # While it starts, Home Assistant answers as if the home were empty.
            while connection.request({"type": "get_config"}, dict).get("state") != "RUNNING":
                self.problem = "Home Assistant is starting"
                self.on_absence()
                if self._stopping.wait(STARTING_POLL_SECONDS):
                    return
            log.info("home_assistant_connected", url=str(self.address))
            self.connection = connection
            self.problem = None
            for name, worker in self._workers:
                arguments = (worker, connection)
                threading.Thread(target=_work, args=arguments, name=name, daemon=True).start()
            while not self._stopping.is_set():
                connection.wait_closed(PING_SECONDS)
                connection.request({"type": "ping"}, timeout=PONG_SECONDS)
        finally:
            self.connection = None
            connection.close()

    def _note_loss(self, reason: str) -> None:
        problem = f"Home Assistant at {self.address} cannot be reached: {reason}"
        if self.problem is None and not self._stopping.is_set():
            log.warning("home_assistant_lost", problem=problem)
        self.problem = problem
        self.on_absence()

    def _wait_for_another_token(self) -> None:
        problem = f"Home Assistant at {self.address} refused the token"
        if not self.is_refused:
            log.error("home_assistant_token_refused", problem=problem, remedy=TOKEN_REMEDY)
        self.is_refused = True
        self.problem = f"{problem}. {TOKEN_REMEDY}"
        self.on_absence()
        refused, until = self._token, time.monotonic() + REFUSED_RETRY_SECONDS
        while self._token == refused and time.monotonic() < until:
            if self._stopping.wait(TOKEN_CHECK_SECONDS):
                return
            try:
                self._token = self._read_token()
            except SettingsError:
                continue  # the file is being replaced


def _work(worker: Worker, connection: Connection) -> None:
    try:
        worker(connection)
    except ConnectionLostError:
        pass
    except CommandError as error:
        connection.close(f"it refused a command: {error}")
    except Exception:
        log.exception("home_assistant_crashed")
        connection.close("an error in hubtrust")
