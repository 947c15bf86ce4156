"""These tests start a real Home Assistant each, so only `make test-ha` runs them."""

import pytest

from tests.broker import Broker, Listener
from tests.home_assistant.house import House
from tests.home_assistant.rig import install
from tests.home_assistant.rig.home import HomeAssistant
from tests.running import Chatter

collect_ignore = ["rig"]


@pytest.fixture(autouse=True)
def _installed():
    if not install.is_installed():
        pytest.fail(f"there is no Home Assistant in {install.FOLDER}; `make test-ha` installs it")


@pytest.fixture
def broker(tmp_path):
    config = f"set_tcp_nodelay true\npersistence true\npersistence_location {tmp_path}/broker/"
    with Broker(tmp_path / "broker", config) as running:
        yield running


@pytest.fixture
def listener(broker):
    with Listener(broker.port, "homeassistant/#") as client:
        yield client


@pytest.fixture
def chatter(broker):
    with Chatter(broker.port) as devices:
        yield devices


@pytest.fixture
def home(broker, tmp_path):
    with HomeAssistant(tmp_path / "home", broker.port) as running:
        yield running


@pytest.fixture
def house(broker, tmp_path):
    """A home for the agent. A test also fails on a warning in Home Assistant's log."""
    with House(broker, tmp_path) as house:
        yield house
        assert [one for one in house.complaints() if not one.startswith(house.expected)] == []
