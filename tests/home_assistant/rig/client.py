"""A blocking client of Home Assistant's WebSocket API, which shares no code with the agent's."""

import json
import threading
from concurrent.futures import Future
from contextlib import suppress
from itertools import count

from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

# Generous, since seeding a history on a busy machine is slow.
ANSWER_SECONDS = 180


class RefusedError(Exception):
    """Home Assistant answered a command with an error."""


class Client:
    def __init__(self, url, token):
        address = f"{url.replace('http', 'ws', 1)}/api/websocket"
        self._socket = connect(address, proxy=None, max_size=None, ping_interval=None)
        self._socket.recv()
        self._socket.send(json.dumps({"type": "auth", "access_token": token}))
        assert json.loads(self._socket.recv())["type"] == "auth_ok"
        self._ids, self._sending = count(1), threading.Lock()
        self._answers, self._events = {}, {}
        threading.Thread(target=self._read, daemon=True).start()

    def ask(self, command, /, **fields):
        return self._send(command, fields, [])

    def subscribe(self, command, /, **fields):
        """Return a list that grows with the subscription's events."""
        events = []
        self._send(command, fields, events)
        return events

    def close(self):
        self._socket.close()

    def _send(self, command, fields, events):
        with self._sending:
            number, answer = next(self._ids), Future()
            self._answers[number], self._events[number] = answer, events
            self._socket.send(json.dumps({"id": number, "type": command, **fields}))
        message = answer.result(ANSWER_SECONDS)
        if not message["success"]:
            raise RefusedError(f"{command}: {message['error']}")
        return message["result"]

    def _read(self):
        with suppress(ConnectionClosed):
            for text in self._socket:
                message = json.loads(text)
                if message["type"] == "event":
                    self._events[message["id"]].append(message["event"])
                else:
                    self._answers.pop(message["id"]).set_result(message)
        for answer in list(self._answers.values()):
            answer.set_exception(ConnectionError("Home Assistant closed the connection"))
