"""The container's health check: asks the agent's /healthz, and exits with 1 if it is failing.

It runs twice a minute, so it imports nothing of the agent, which would take a Pi seconds.
"""

import http.client
import os
import sys
import tomllib
from pathlib import Path

DEFAULT_WEB = "127.0.0.1:8787"
LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "::": "::1"}
ANSWER_SECONDS = 8


def web_setting() -> str:
    if web := os.environ.get("HUBTRUST_WEB"):
        return web
    config = os.environ.get("HUBTRUST_CONFIG")
    settings = tomllib.loads(Path(config).read_text("utf-8-sig")) if config else {}
    return str(settings.get("web", DEFAULT_WEB))


def is_healthy(web: str) -> bool:
    if web.lower() == "off":
        print("not checked, because web is off")
        return True
    host, _, port = web.rpartition(":")
    host = host.strip("[]")
    connection = http.client.HTTPConnection(LOOPBACK_OF.get(host, host), int(port), ANSWER_SECONDS)
    connection.request("GET", "/healthz")
    answer = connection.getresponse()
    text = answer.read().decode()
    if answer.status == http.client.FORBIDDEN and "web_ingress" in text:
        print("the agent answers, but tells its health only to its ingress")
        return True
    print(text)
    return answer.status == 200


if __name__ == "__main__":
    try:
        sys.exit(0 if is_healthy(web_setting().strip()) else 1)
    except (OSError, ValueError, http.client.HTTPException) as error:
        sys.exit(f"cannot ask the agent: {error}")
