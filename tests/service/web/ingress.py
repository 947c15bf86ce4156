"""A stand-in for Home Assistant's ingress: a frame, and a proxy that strips a prefix."""

import contextlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.service.web.visits import ask

INGRESS = "127.0.0.2"
PREFIX = "/api/hassio_ingress/some-token"
FRAME = f'<!doctype html><iframe src="{PREFIX}/" width="1200" height="680"></iframe>'


@contextlib.contextmanager
def ingress_to(address, source=INGRESS):
    """Yield the URL of a page that frames the server at `address`, and the paths that strayed."""
    strays = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if self.path.startswith(f"{PREFIX}/"):
                self.forward()
            elif self.path == "/":
                self.answer(200, {"Content-Type": "text/html"}, FRAME)
            else:
                strays.extend([self.path] * (self.path != "/favicon.ico"))
                self.answer(404, {}, "")

        def do_POST(self):
            self.do_GET()

        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            # Browsers send these only over HTTPS and on loopback, and most homes use neither.
            headers = {k: v for k, v in self.headers.items() if not k.startswith("Sec-Fetch")}
            headers |= {
                "X-Ingress-Path": PREFIX,
                "X-Forwarded-Host": self.headers["Host"],
                "X-Forwarded-For": self.client_address[0],
            }
            path = self.path.removeprefix(PREFIX)
            try:
                self.answer(*ask(address, path, headers, self.command, body or None, source))
            except ConnectionError:
                self.close_connection = True

        def answer(self, status, headers, text):
            self.send_response_only(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(text.encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", strays
        finally:
            server.shutdown()
