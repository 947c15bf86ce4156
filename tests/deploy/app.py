"""The Home Assistant app, and a stand-in on loopback for its Supervisor."""

import http.client
import json
import os
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import yaml

from tests.broker import PATIENCE, Broker, Listener, free_port, program, wait_for
from tests.deploy.hub import CHECKOUT
from tests.running import HUBTRUST

MANIFEST = yaml.safe_load((CHECKOUT / "config.yaml").read_text())
USERNAME, PASSWORD = "addons", "pä$$ \"w'ord #1"
TOKEN = "token-of-the-app"
INGRESS_PATH = "/api/hassio_ingress/Zx81"
# The stand-in's requests come from here, and all others from 127.0.0.1.
INGRESS_ADDRESS = "127.0.0.2"
FRONT_END = f'<iframe src="{INGRESS_PATH}/" style="width: 98vw; height: 96vh"></iframe>'


class LoginBroker(Broker):
    """A Mosquitto that admits one login."""

    def __init__(self, folder):
        super().__init__(folder, f"password_file {folder}/passwords", anonymous=False)
        command = [program("mosquitto_passwd"), "-b", "-c", folder / "passwords"]
        subprocess.run([*command, USERNAME, PASSWORD], check=True)

    @staticmethod
    def log_in(client):
        client.username_pw_set(USERNAME, PASSWORD)

    def listener(self):
        return Listener(self.port, prepare=self.log_in)


def wait_told(inbox, words):
    return wait_for(lambda: [m for m in inbox.messages if words in str(m)], f"word of {words!r}")


def ask(port, path, source="127.0.0.1", method="GET", headers=(), body=None):
    connection = http.client.HTTPConnection("127.0.0.1", port, PATIENCE, (source, 0))
    try:
        connection.request(method, path, body or None, dict(headers))
        answer = connection.getresponse()
        return answer.status, answer.getheaders(), answer.read()
    finally:
        connection.close()


class Supervisor:
    """The services API, the ingress proxy, and a front end that frames the app."""

    def __init__(self):
        self.service, self.questions, self.ingress_port = None, 0, free_port()
        answer = self.answer

        class Handler(BaseHTTPRequestHandler):
            def handle_any(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                status, headers, text = answer(self.command, self.path, self.headers, body)
                self.send_response_only(status)
                for header in headers:
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(text)

            do_GET = do_POST = handle_any  # noqa: N815

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def offer(self, broker):
        place = {"host": "127.0.0.1", "port": broker.port, "ssl": False, "protocol": "3.1.1"}
        self.service = {**place, "username": USERNAME, "password": PASSWORD, "addon": "mosquitto"}

    def answer(self, method, path, headers, body):
        if path.startswith(f"{INGRESS_PATH}/"):
            headers = {**headers, "X-Ingress-Path": INGRESS_PATH}
            inner = path.removeprefix(INGRESS_PATH)
            try:
                return ask(self.ingress_port, inner, INGRESS_ADDRESS, method, headers, body)
            except OSError:
                return 502, [], b"502: Bad Gateway"
        if path == "/":
            return 200, [("Content-Type", "text/html")], FRONT_END.encode()
        if path != "/services/mqtt":
            return 404, [], b""
        self.questions += 1
        if headers["Authorization"] != f"Bearer {TOKEN}":
            return 401, [], b"401: Unauthorized"
        if self.service is None:
            return 400, [], b'{"result": "error", "message": "Service not enabled"}'
        return 200, [], json.dumps({"result": "ok", "data": self.service}).encode()


class App:
    """The app, with the options and the variables of config.yaml, but loopback's addresses."""

    def __init__(self, folder, supervisor, **options):
        self.data, self.config_dir = folder / "data", folder / "config"
        self.log_path, self.process = folder / "app.log", None
        self.options = MANIFEST["options"] | options
        addresses = {
            "SUPERVISOR_URL": f"http://{supervisor.address}",
            "HUBTRUST_WEB": f"127.0.0.1:{supervisor.ingress_port}",
            "HUBTRUST_WEB_INGRESS": INGRESS_ADDRESS,
        }
        # A new variable could hold an address, so it has to be looked at here first.
        assert MANIFEST["environment"].keys() == {*addresses, "HUBTRUST_LOG_FORMAT"}
        self.variables = MANIFEST["environment"] | addresses | {"SUPERVISOR_TOKEN": TOKEN}
        for made in (self.data, self.config_dir):
            made.mkdir(parents=True, exist_ok=True)
        (self.config_dir / "hubtrust.toml").write_text("slot = 0.25\n")

    def launch(self, log):
        command = [*HUBTRUST, "app", "--data", self.data, "--config-dir", self.config_dir]
        return subprocess.Popen(command, stderr=log, env=os.environ | self.variables)

    def start(self):
        (self.data / "options.json").write_text(json.dumps(self.options))
        (self.data / "options.json").chmod(0o600)
        with self.log_path.open("w") as log:
            self.process = self.launch(log)
        return self

    def wait_logged(self, words):
        def logged():
            running = self.process.poll() is None
            assert running or words in self.log_path.read_text(), self.log_path.read_text()
            return words in self.log_path.read_text()

        wait_for(logged, f"the app to log {words!r}")

    def stop(self):
        self.process.terminate()
        return self.process.wait(PATIENCE)

    __enter__ = start

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.stop()
