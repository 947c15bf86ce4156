"""A bare HTTP client, which sends exactly the headers that it is given."""

import http.client
import json
from typing import NamedTuple

from structlog.testing import capture_logs

from agent.service.web import start_web
from tests.broker import PATIENCE, wait_for

TOKEN = "correct-horse-battery-staple"
AS_JSON = {"Content-Type": "application/json"}
HOSTILE = "</script><img src=x onerror=document.title='owned'>&\"'%2F?<!--"


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self):
        return json.loads(self.text)


def ask(address, path, headers=None, method="GET", body=None, source="127.0.0.1"):
    connection = http.client.HTTPConnection(address, timeout=PATIENCE, source_address=(source, 0))
    try:
        connection.request(method, path, body, headers or {})
        response = connection.getresponse()
        return Answer(response.status, response.headers, response.read().decode())
    finally:
        connection.close()


def reset(address, target, headers=None, **options):
    headers = {**AS_JSON, **(headers or {})}
    return ask(address, "/api/v1/reset", headers, "POST", json.dumps(target), **options)


def serve_dashboard(settings, dashboard):
    """Serve in this process, and return the address."""
    with capture_logs() as logs:
        start_web(settings, dashboard)
    return logs[0]["url"].removeprefix("http://").rstrip("/")


def wait_group(address, state):
    """Wait for the group `all` to be in this state, and return the group."""

    def reached():
        group = ask(address, "/api/v1/overview").json["groups"][0]
        return group if group["report"] and group["report"]["state"] == state else None

    return wait_for(reached, f"the group to be {state}")
