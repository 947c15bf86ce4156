"""Tells systemd that the agent is ready, alive or stopping."""

import contextlib
import os
import socket
import time


class Notifier:
    """Does nothing outside a `Type=notify` unit."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        self._interval = int(microseconds) / 3e6 if microseconds.isdecimal() else None
        self._next_feed = 0.0

    def send(self, message: str) -> None:
        if not self._address:
            return
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as to:
            to.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)

    def feed_watchdog(self) -> None:
        if self._interval is not None and time.monotonic() >= self._next_feed:
            self._next_feed = time.monotonic() + self._interval
            self.send("WATCHDOG=1")
