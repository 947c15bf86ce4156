"""A TCP relay on loopback that can be cut, or made to swallow everything silently."""

import contextlib
import socket
import threading


class Relay:
    """`edit` gets each chunk that a client sends, with its socket, and returns what goes on."""

    def __init__(self, target_port, edit=None):
        self._target, self._edit = target_port, edit
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = self._server.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._sockets, self._stalled = [], set()
        self._refusing = False
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        """Break all connections and refuse new ones."""
        self._refusing = True
        for connection in self._sockets:
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def restore(self):
        self._refusing = False

    def stall(self, upstream_only=False):
        """Let the present connections stay open but carry nothing more."""
        self._stalled.update(self._sockets[0::2] if upstream_only else self._sockets)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._server.accept()
                if self._refusing:
                    near.close()
                    continue
                far = socket.create_connection(("127.0.0.1", self._target))
                self._sockets += (near, far)
                for ends in ((near, far, self._edit), (far, near, None)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink, edit):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                if source not in self._stalled:
                    sink.sendall(edit(data, source) if edit else data)
        if source not in self._stalled:
            with contextlib.suppress(OSError):
                sink.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.cut()
        for connection in (self._server, *self._sockets):
            connection.close()
