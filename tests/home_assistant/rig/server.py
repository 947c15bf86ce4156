"""Home Assistant as a process, with a configuration folder and a port of its own."""

import json
import os
import re
import shutil
import signal
import subprocess
import urllib.parse
import urllib.request
from pathlib import Path

from devices_sim.demo.processes import free_port
from tests.broker import wait_for
from tests.home_assistant.rig import install
from tests.home_assistant.rig.client import Client

INSIDE = Path(__file__).parent / "inside"
USER = {"name": "Owner", "username": "owner", "password": "loopback-only", "language": "en"}
START_SECONDS = 240
BASE_CONFIG = """
recorder:
history:
logbook:
mobile_app:
automation ui: !include automations.yaml
"""
_COMPLAINT = re.compile(r"^[\d-]+ [\d:.+-]+ (?:WARNING|ERROR|CRITICAL) \(.*?\) \[.*?\] (.*)", re.M)


class Server:
    """A context manager. `config` is added to configuration.yaml, and `token` is an admin's.

    With `broker_port`, the MQTT integration joins that broker. It may be stopped and started again.
    """

    def __init__(self, folder, broker_port=None, config=""):
        self.folder, self.port, self._broker_port = folder, free_port(), broker_port
        self.url = f"http://127.0.0.1:{self.port}"
        self.token = self.process = self.client = None
        self._log, self._log_start = folder / "console.log", 0
        self._config = BASE_CONFIG + self._prepare_folder()
        self.configure(config)

    def configure(self, config):
        """Replace what was added to configuration.yaml. It counts from a reload or a restart."""
        (self.folder / "configuration.yaml").write_text(self._config + config)

    def start(self):
        command = [install.PYTHON, "-P", INSIDE / "launch.py", "--config", self.folder]
        command += ["--skip-pip", "--log-no-color"]
        environment = {"PATH": os.environ["PATH"], "HOME": str(self.folder)}
        with self._log.open("a") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=environment)
        try:
            self._set_up()
        except BaseException:
            self.stop(signal.SIGKILL)
            raise
        self._log_start = len(self._log.read_text())
        return self

    def stop(self, number=signal.SIGTERM):
        if self.client is not None:
            self.client.close()
        if self.process is not None:
            self.process.send_signal(number)
            self.process.wait(START_SECONDS)
        self.process = self.client = None

    def restart(self, config):
        self.stop()
        self.configure(config)
        self.start()

    __enter__ = start

    def __exit__(self, *_):
        self.stop(signal.SIGKILL)

    def rest(self, path, body=None, *, form=None, method=None):
        data = json.dumps(body) if body is not None else form and urllib.parse.urlencode(form)
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        request = urllib.request.Request(self.url + path, data and data.encode(), headers)
        request.method = method or request.get_method()
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(request, timeout=START_SECONDS) as response:
            return json.loads(response.read() or "null")

    def add_integration(self, domain, *answers):
        """Go through a config flow with these answers, and return its last step."""
        step = self.rest("/api/config/config_entries/flow", {"handler": domain})
        for answer in answers:
            step = self.rest(f"/api/config/config_entries/flow/{step['flow_id']}", answer)
        assert step["type"] == "create_entry", step.get("errors", step)
        return step

    def complaints(self):
        """Return the warnings and errors that it has logged since it finished starting."""
        return _COMPLAINT.findall(self._log.read_text()[self._log_start :])

    def _prepare_folder(self):
        """Return the YAML that older releases need in order to listen on loopback."""
        (self.folder / ".storage").mkdir(parents=True)
        shutil.copytree(INSIDE / "standin", self.folder / "custom_components" / "standin")
        (self.folder / "automations.yaml").write_text("[]")
        # The steps after the first would add integrations that reach outside.
        self._store("onboarding", 4, {"done": ["core_config", "analytics", "integration"]})
        http = {"server_host": ["127.0.0.1"], "server_port": self.port, "ip_ban_enabled": False}
        if not any(install.ENVIRONMENT.glob("lib/*/*/homeassistant/components/http/config.py")):
            return f"http: {json.dumps(http)}\n"
        http |= {"cors_allowed_origins": [], "login_attempts_threshold": -1}
        self._store("http", 1, http | {"ssl_profile": "modern", "use_x_frame_options": True})
        return ""

    def _store(self, key, version, data):
        stored = {"version": version, "key": key, "data": data}
        (self.folder / ".storage" / key).write_text(json.dumps(stored))

    def _set_up(self):
        is_new = self.token is None
        if is_new:
            self._onboard()
        self._wait(lambda: self.rest("/api/config")["state"] == "RUNNING")
        self.client = Client(self.url, self.token)
        if is_new:
            self.add_integration("standin")
        if is_new and self._broker_port:
            answer = {"broker": "127.0.0.1", "port": self._broker_port}
            if install.RELEASE > (2026, 2):
                others = {"set_client_cert": False, "set_ca_cert": "off", "transport": "tcp"}
                answer["other_settings"] = others
            self.add_integration("mqtt", answer)

    def _onboard(self):
        self._wait(lambda: self.rest("/api/onboarding"))
        app = {"client_id": f"{self.url}/"}
        code = self.rest("/api/onboarding/users", USER | app)["auth_code"]
        grant = self.rest(
            "/auth/token", form={"grant_type": "authorization_code", "code": code} | app
        )
        client = Client(self.url, grant["access_token"])
        self.token = client.ask("auth/long_lived_access_token", client_name="tests", lifespan=365)
        client.close()

    def _wait(self, condition):
        def holds():
            assert self.process.poll() is None, self._log.read_text()
            try:
                return condition()
            except OSError:
                return False

        wait_for(holds, f"Home Assistant to start; see {self._log}", START_SECONDS)
