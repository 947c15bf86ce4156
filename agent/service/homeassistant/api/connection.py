"""One authenticated connection: commands with their answers, and subscriptions."""

import contextlib
import itertools
import logging
import socket
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, Self

import msgspec
import structlog

from agent.addresses import HomeAssistantAddress

if TYPE_CHECKING:
    from websockets.sync.connection import Connection as WebSocket

log = structlog.get_logger()

OPEN_SECONDS = 10.0
ANSWER_SECONDS = 60.0
# What the Supervisor lets through. A registry or a history easily exceeds the library's 1 MiB.
MAX_MESSAGE_BYTES = 64 * 2**20
# The agent tells people things, and never controls a device.
ALLOWED_SERVICE_DOMAINS = ("notify", "persistent_notification")

Command = Mapping[str, Any]
_NULL = msgspec.Raw(b"null")

# The library's log would show every frame, the token's included.
_SILENT = logging.getLogger("hubtrust.websocket")
_SILENT.disabled = True


class ConnectionLostError(Exception):
    """Home Assistant cannot be reached, has closed the connection, or does not answer."""


class TokenRefusedError(Exception):
    """Home Assistant refused the token. It shows its owner each such attempt, and may ban."""


class CommandError(Exception):
    """Home Assistant refused one command. `code` is its own, such as `unauthorized`."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(f"{message} ({code})")
        self.code = code


class _Failure(msgspec.Struct):
    code: str | int = "unknown_error"
    message: str = ""


class _Message(msgspec.Struct):
    type: str
    id: int | None = None
    result: msgspec.Raw = _NULL
    event: msgspec.Raw = _NULL
    error: _Failure | None = None


_decode_message = msgspec.json.Decoder(_Message).decode


class Connection:
    """Any thread may use it. A thread of its own reads the answers and the events.

    Results and events are decoded as `shape`, which is any type that msgspec knows.
    """

    def __init__(self, websocket: "WebSocket") -> None:
        self._websocket = websocket
        self._ids = itertools.count(1)
        # Ids must increase on the wire, so taking one and sending it are one step.
        self._sending = threading.Lock()
        self._answers: dict[int, Future[msgspec.Raw]] = {}
        self._listeners: dict[int, Callable[[msgspec.Raw], None]] = {}
        self._closed = threading.Event()
        self.close_reason = ""
        threading.Thread(target=self._read, name="home-assistant-reader", daemon=True).start()

    @classmethod
    def open(cls, address: HomeAssistantAddress, token: str) -> Self:
        """Connect and log in. Raises ConnectionLostError or TokenRefusedError."""
        # An agent without Home Assistant is spared the library's 4 MB.
        from websockets.exceptions import WebSocketException
        from websockets.sync.client import connect

        try:
            with contextlib.ExitStack() as on_failure:
                websocket = on_failure.enter_context(
                    connect(
                        address.websocket_url,
                        proxy=None,
                        compression=None,
                        open_timeout=OPEN_SECONDS,
                        close_timeout=1.0,
                        ping_interval=None,
                        max_size=MAX_MESSAGE_BYTES,
                        logger=_SILENT,
                    )
                )
                _log_in(websocket, token)
                on_failure.pop_all()
        except (OSError, EOFError, WebSocketException, UnicodeError) as error:
            raise ConnectionLostError(getattr(error, "strerror", None) or str(error)) from None
        return cls(websocket)

    @property
    def is_closed(self) -> bool:
        return self._closed.is_set()

    def wait_closed(self, seconds: float | None = None) -> bool:
        return self._closed.wait(seconds)

    def request(self, command: Command, shape: Any = Any, timeout: float = ANSWER_SECONDS) -> Any:
        """Send a command and wait for its result. Raises CommandError or ConnectionLostError."""
        _, result = self._exchange(command, None, timeout)
        try:
            return msgspec.json.decode(result, type=shape)
        except msgspec.MsgspecError as error:
            raise CommandError("unreadable", f"{command['type']}: {error}") from None

    def subscribe(self, command: Command, on_event: Callable[[Any], None], shape: Any = Any) -> int:
        """Start a subscription, and return its id. `on_event` must not block or make requests."""
        decode = msgspec.json.Decoder(shape).decode
        return self._exchange(command, lambda event: on_event(decode(event)), ANSWER_SECONDS)[0]

    def unsubscribe(self, subscription: int) -> None:
        self._listeners.pop(subscription, None)
        with contextlib.suppress(CommandError):
            self.request({"type": "unsubscribe_events", "subscription": subscription})

    def close(self, reason: str = "the connection was closed") -> None:
        """End the connection without waiting for a peer that may be stalled."""
        self.close_reason = self.close_reason or reason
        self._closed.set()
        with contextlib.suppress(OSError):
            self._websocket.socket.shutdown(socket.SHUT_RDWR)

    def _exchange(
        self, command: Command, listener: Callable[[msgspec.Raw], None] | None, timeout: float
    ) -> tuple[int, msgspec.Raw]:
        from websockets.exceptions import WebSocketException

        if command["type"] == "call_service" and command["domain"] not in ALLOWED_SERVICE_DOMAINS:
            raise ValueError(f"the agent calls no service of {command['domain']}")
        answer: Future[msgspec.Raw] = Future()
        with self._sending:
            if self.is_closed:
                raise ConnectionLostError(self.close_reason)
            number = next(self._ids)
            text = msgspec.json.encode({**command, "id": number}).decode()
            self._answers[number] = answer
            if listener is not None:
                self._listeners[number] = listener
            try:
                self._websocket.send(text)
            except (OSError, WebSocketException):
                self.close()
        try:
            return number, answer.result(timeout)
        except CommandError:
            self._listeners.pop(number, None)
            raise
        except TimeoutError:
            self.close(f"no answer to {command['type']} within {timeout:g} s")
            raise ConnectionLostError(self.close_reason) from None

    def _read(self) -> None:
        from websockets.exceptions import WebSocketException

        try:
            while True:
                self._dispatch(_decode_message(self._websocket.recv(decode=False)))
        except (OSError, WebSocketException):
            self.close()
        except (msgspec.MsgspecError, UnicodeError, RecursionError) as error:
            self.close(f"it sent something unreadable: {error}")
        except Exception:
            log.exception("home_assistant_crashed")
            self.close("an error in hubtrust")
        with self._sending:
            for answer in self._answers.values():
                answer.set_exception(ConnectionLostError(self.close_reason))
            self._answers.clear()
        self._websocket.close()

    def _dispatch(self, message: _Message) -> None:
        if message.id is None:
            return
        if message.type == "event":
            if listener := self._listeners.get(message.id):
                listener(message.event)
        elif answer := self._answers.pop(message.id, None):
            if message.error is None:
                answer.set_result(message.result)
            else:
                answer.set_exception(CommandError(str(message.error.code), message.error.message))


def _log_in(websocket: "WebSocket", token: str) -> None:
    # The token goes only to a server that asks for it as Home Assistant does.
    if _next_type(websocket) != "auth_required":
        raise ConnectionLostError("the server there is not Home Assistant")
    websocket.send(msgspec.json.encode({"type": "auth", "access_token": token}).decode())
    verdict = _next_type(websocket)
    if verdict == "auth_invalid":
        raise TokenRefusedError("Home Assistant refused the token")
    if verdict != "auth_ok":
        raise ConnectionLostError("the server there is not Home Assistant")


def _next_type(websocket: "WebSocket") -> str | None:
    try:
        return _decode_message(websocket.recv(OPEN_SECONDS, decode=False)).type
    except msgspec.MsgspecError:
        return None
