"""A WebSocket server on loopback that logs clients in as Home Assistant does."""

import contextlib
import json
import threading
import time

from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

TOKEN = "the-right-token-4f9c"


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


class Server:
    """`results` maps a command's type to its result, or to a function of the command."""

    def __init__(self):
        self.results = {"get_config": {"state": "RUNNING"}, "subscribe_events": None}
        self.logins, self.commands, self.clients = [], [], []
        self.answering = threading.Event()
        self.answering.set()
        self._server = serve(self._serve, "127.0.0.1", 0, ping_interval=None, close_timeout=0.1)
        self.url = f"http://127.0.0.1:{self._server.socket.getsockname()[1]}"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.answering.set()
        self._server.shutdown()
        self.hang_up()

    def hang_up(self):
        while self.clients:
            self.clients.pop().close()

    def send(self, message):
        for client in self.clients:
            with contextlib.suppress(ConnectionClosed):
                client.send(json.dumps(message))

    def answer(self, command):
        """Return the messages that answer a command."""
        kind, reply = command["type"], {"id": command["id"], "type": "result"}
        if kind == "ping":
            return [reply | {"type": "pong"}]
        if kind not in self.results:
            error = {"code": "unknown_command", "message": "Unknown command."}
            return [reply | {"success": False, "error": error}]
        result = self.results[kind]
        result = result(command) if callable(result) else result
        return [reply | {"success": True, "result": result}]

    def _serve(self, client):
        with contextlib.suppress(ConnectionClosed):
            client.send('{"type": "auth_required"}')
            self.logins.append(json.loads(client.recv())["access_token"])
            if self.logins[-1] != TOKEN:
                client.send('{"type": "auth_invalid", "message": "Invalid access token"}')
                return
            self.clients.append(client)
            client.send('{"type": "auth_ok"}')
            for text in client:
                self.answering.wait()
                command = json.loads(text)
                self.commands.append(command)
                for message in self.answer(command):
                    client.send(json.dumps(message))
