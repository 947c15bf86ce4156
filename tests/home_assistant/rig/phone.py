"""A phone, registered as the companion app registers. Its push service runs on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Phone:
    """`pushes` holds what it was sent: `title`, `message` and `data`."""

    def __init__(self, server, name):
        self.pushes = pushes = []

        class PushService(BaseHTTPRequestHandler):
            def do_POST(self):
                pushes.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
                self.send_response(201)
                self.send_header("Content-Type", "application/json")
                self.end_headers()
                self.wfile.write(b"{}")

            def log_message(self, *_):
                pass

        self._server = server
        self._service = ThreadingHTTPServer(("127.0.0.1", 0), PushService)
        threading.Thread(target=self._service.serve_forever, daemon=True).start()
        push = {"push_url": f"http://127.0.0.1:{self._service.server_port}/", "push_token": name}
        registration = {
            **dict.fromkeys(("app_id", "app_name", "manufacturer", "model", "os_name"), "test"),
            "app_version": "1",
            "os_version": "1",
            "device_id": name,
            "device_name": name,
            "supports_encryption": False,
            "app_data": push,
        }
        self._webhook = server.rest("/api/mobile_app/registrations", registration)["webhook_id"]

    def tap(self, action):
        event = {"event_type": "mobile_app_notification_action", "event_data": {"action": action}}
        self._server.rest(f"/api/webhook/{self._webhook}", {"type": "fire_event", "data": event})

    def close(self):
        self._service.shutdown()
        self._service.server_close()
