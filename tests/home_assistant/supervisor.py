"""A stand-in for the Supervisor that offers the broker, and relays the WebSocket API."""

import json
import threading
from contextlib import suppress

from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect
from websockets.sync.server import serve

from tests.broker import free_port
from tests.deploy.app import TOKEN


class Supervisor:
    """Like the real one, it takes the app's token, and logs in to Home Assistant with its own."""

    def __init__(self, house):
        self._house, self.ingress_port = house, free_port()
        options = {"process_request": self._answer, "max_size": None, "close_timeout": 0.1}
        self._server = serve(self._relay, "127.0.0.1", 0, **options)
        self.address = f"127.0.0.1:{self._server.socket.getsockname()[1]}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()

    def _answer(self, connection, request):
        if request.path == "/services/mqtt":
            broker = {"host": "127.0.0.1", "port": self._house.broker.port}
            return connection.respond(200, json.dumps({"data": broker}))
        return None if request.path == "/core/websocket" else connection.respond(404, "")

    def _relay(self, app):
        address = f"ws://127.0.0.1:{self._house.port}/api/websocket"
        with suppress(ConnectionClosed), connect(address, proxy=None, max_size=None) as core:
            app.send(core.recv())
            is_ours = json.loads(app.recv())["access_token"] == TOKEN
            core.send(json.dumps({"type": "auth", "access_token": is_ours and self._house.token}))
            threading.Thread(target=_copy, args=(core, app), daemon=True).start()
            _copy(app, core)


def _copy(source, sink):
    with suppress(ConnectionClosed):
        for message in source:
            sink.send(message)
    sink.close()
