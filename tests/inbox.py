"""A loopback server that takes Apprise's JSON notifications."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SECRET = "hunter2"


class Inbox:
    """Keeps what it accepts. It answers with `status`, and only once `answering` is set.

    `refuse` may return another status for a message.
    """

    def __init__(self):
        self.messages, self.refused, self.status = [], 0, 200
        self.answering = threading.Event()
        self.answering.set()
        self.refuse = lambda message: None
        inbox = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                status = inbox.refuse(message) or inbox.status
                if status == 200:
                    inbox.messages.append({**message, "actions": self.headers["X-Actions"]})
                else:
                    inbox.refused += 1
                inbox.answering.wait()
                self.send_response(status)
                self.send_header("Content-Length", "0")
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"127.0.0.1:{self._server.server_port}"
        self.url = f"json://user:{SECRET}@{self.address}/{SECRET}?rto=50"

    @property
    def titles(self):
        return [message["title"] for message in self.messages]

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.answering.set()
        self._server.shutdown()
        self._server.server_close()
