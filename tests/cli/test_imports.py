"""What the running agent loads. Its memory is measured in the benchmarks."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.broker import Listener
from tests.running import TRUST, Chatter, RunningAgent, wait_state


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_hub_without_tls_loads_neither_openssl_nor_asyncio(broker, tmp_path):
    with (
        RunningAgent(broker.url, tmp_path, web=True) as agent,
        Listener(broker.port, TRUST) as listener,
        Chatter(broker.port),
    ):
        wait_state(listener, "usable")
        assert [agent.get(path)[0] for path in ("/", "/metrics", "/api/v1/devices")] == [200] * 3
        loaded = Path(f"/proc/{agent.process.pid}/maps").read_text()
    assert not set(re.findall(r"/(_ssl|_asyncio|_greenlet)\.", loaded))


def test_what_was_put_off_still_works():
    program = """
from agent.cli.imports import import_sparingly
import_sparingly()
import hashlib, ssl, sys
assert not {"rich", "asyncio", "_ssl"} & set(sys.modules)
import asyncio, rich.console, structlog
asyncio.run(structlog.get_logger().ainfo("awaited"))
from asyncio.queues import Queue
from ssl import SSLContext
assert isinstance(ssl.create_default_context(), SSLContext) and asyncio.Queue is Queue
assert hashlib.sha256(b"abc").hexdigest().startswith("ba7816bf")
"""
    subprocess.run([sys.executable, "-W", "error", "-c", program], check=True)
