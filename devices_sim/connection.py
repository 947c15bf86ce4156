"""One MQTT connection that says plainly when it fails. A simulation does not reconnect."""

import socket
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

from agent.addresses import BrokerAddress
from devices_sim.errors import SimulatorError

PATIENCE_SECONDS = 10.0


@dataclass(frozen=True)
class Broker:
    """An address, and what is needed to log in there."""

    host: str
    port: int
    tls: bool = False
    ca_file: Path | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, url: str) -> "Broker":
        """Read an address as the agent does, but without a login in it."""
        if "@" in url:
            raise SimulatorError(
                "the broker's address must not hold a login; use --username and --password-file"
            )
        try:
            address = BrokerAddress.parse(url)
        except ValueError:
            raise SimulatorError(f"the broker must be mqtt[s]://host[:port], got {url!r}") from None
        return cls(address.host, address.port, address.tls)

    def __str__(self) -> str:
        return str(BrokerAddress(self.host, self.port, self.tls))


class Connection:
    """A context manager that is connected inside, and has sent everything when it ends."""

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._answered = threading.Event()
        self._failure: str | None = None
        self._last: mqtt.MQTTMessageInfo | None = None
        self._client = mqtt.Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self._client.on_connect = self._on_connect
        self._client.on_disconnect = self._on_disconnect
        self._client.on_socket_open = _send_at_once

    def __enter__(self) -> Self:
        broker = self._broker
        try:
            if broker.username is not None:
                self._client.username_pw_set(broker.username, broker.password)
            if broker.tls:
                self._client.tls_set(str(broker.ca_file) if broker.ca_file else None)
            self._client.connect(broker.host, broker.port)
        except (OSError, UnicodeError) as error:
            raise SimulatorError(f"cannot connect to {broker}: {error}") from None
        self._client.loop_start()
        try:
            if not self._answered.wait(PATIENCE_SECONDS):
                raise SimulatorError(f"{broker} does not answer; is it an MQTT broker?")
            self._check()
        except BaseException:
            self._close()
            raise
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self.flush()
        finally:
            self._close()

    def publish(self, topic: str, payload: str, qos: int = 0) -> None:
        self._check()
        self._last = self._client.publish(topic, payload, qos)

    def flush(self) -> None:
        """Wait until everything published so far has left, which bounds the queue."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        try:
            while self._last is not None and not self._last.is_published():
                self._check()
                if time.monotonic() > deadline:
                    raise SimulatorError(f"{self._broker} stopped taking messages")
                self._last.wait_for_publish(0.1)
        except (RuntimeError, ValueError) as error:
            raise SimulatorError(f"{self._broker} did not take a message: {error}") from None

    def listen(self, pattern: str, receive: Callable[[str, bytes], None]) -> None:
        """Subscribe, and call `receive` with each topic and payload on the network thread."""
        self._client.on_message = lambda _client, _data, got: receive(got.topic, bytes(got.payload))
        self._client.subscribe(pattern)

    def _check(self) -> None:
        if self._failure is not None:
            raise SimulatorError(f"{self._broker} {self._failure}")

    def _close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, reason: Any, _more: Any) -> None:
        if reason.is_failure:
            self._failure = f"refused the connection: {reason}"
        self._answered.set()

    def _on_disconnect(self, *_: Any) -> None:
        self._failure = self._failure or "closed the connection"
        self._answered.set()


def _send_at_once(_client: Any, _data: Any, sock: Any) -> None:
    # Nagle's algorithm holds small packets back for up to 40 ms, which is much of a short slot.
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
