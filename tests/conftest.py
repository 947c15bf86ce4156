import os

import pytest
from hypothesis import settings

from tests.broker import Broker, Listener

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Each of these starts a Home Assistant. They run where they are named, as `make test-ha` does.
collect_ignore = ["home_assistant"]


@pytest.fixture(autouse=True)
def _no_outside_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("HUBTRUST_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path / "broker") as running:
        yield running


@pytest.fixture
def listener(broker):
    with Listener(broker.port) as client:
        yield client
