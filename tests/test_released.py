"""What the last release offered is still there. Both are run, and asked the same."""

import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from agent.released import MOVED
from tests.broker import Broker, Listener, wait_for
from tests.release import export_release
from tests.running import TRUST, Chatter, RunningAgent, hubtrust, wait_state

ROUTES = (
    "/healthz",
    "/api/v1/overview",
    "/api/v1/history",
    "/api/v1/devices",
    "/api/v1/device?id=d0",
)


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return export_release(tmp_path_factory.mktemp("release"))


def surface(**options):
    command = [sys.executable, "-P", Path(__file__).with_name("surface.py")]
    lines = subprocess.check_output(command, text=True, **options).splitlines()
    required = {line for line in lines if line.startswith("REQUIRED")}
    return set(lines) - required, required


def test_exports_arguments_flags_and_settings_remain(release):
    (old, old_required), (new, new_required) = surface(**release), surface()
    assert {"agent.engine.Engine.receive(retain)", "hubtrust run --slot", "setting.slot"} <= old
    assert old != new, "the same code was asked twice"
    assert not old - new
    assert not [line for line in new_required - old_required if line.split(" of ")[1] in old]


def test_moved_names_are_found_in_their_former_places():
    for module, names in MOVED.items():
        for name in names:
            assert hasattr(import_module(module), name)
        assert not hasattr(import_module(module), "never_there")


def keys_of(name, document):
    yield name
    if isinstance(document, dict):
        for key, inner in document.items():
            yield from keys_of(f"{name} {key}", inner)
    elif isinstance(document, list):
        for inner in document:
            yield from keys_of(name, inner)


def seen_from_outside(folder, env=None, **options):
    """Run an agent through an attack and a reset, and name all that it shows."""
    with (
        Broker(folder / "broker") as broker,
        Listener(broker.port, "hubtrust/#") as listener,
        Chatter(broker.port) as devices,
    ):
        agent = RunningAgent(broker.url, folder, "--monitor", "external", web=True, env=env)
        try:
            agent.start(**options).wait_connected()
            wait_state(listener, "usable")
            devices.bad = 5
            wait_state(listener, "unusable")
            wait_for(lambda: listener.on("hubtrust/hub/device/d0/trust"))
            documents = [(route, json.loads(agent.get(route)[1])) for route in ROUTES]
            metrics = agent.get("/metrics")[1].splitlines()
            status = hubtrust("status", "--json", "--broker", broker.url, env=env, **options)
            documents.append(("status", json.loads(status.stdout)))
            hubtrust("reset", "--group", "all", "--broker", broker.url, env=env, **options)
            wait_for(lambda: listener.on("hubtrust/hub/reset"))
        finally:
            agent.stop()
        # Which of the honest devices have moved in trust by now is a matter of timing.
        heard = [one for one in listener.heard if "/device/" not in one.topic or "/d0" in one.topic]
        documents += [(one.topic, one.json) for one in heard if one.payload.startswith(b"{")]
    types = {line for line in metrics if line.startswith("# TYPE")}
    return types | {key for name, document in documents for key in keys_of(name, document)}


def test_topics_payload_fields_routes_and_metrics_remain(release, tmp_path):
    old = seen_from_outside(tmp_path / "old", **release)
    assert {f"{TRUST} beliefs ok", "# TYPE hubtrust_messages_total counter"} <= old
    assert not old - seen_from_outside(tmp_path / "new")
