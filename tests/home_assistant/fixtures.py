"""Every test that uses `house` also fails on a warning in Home Assistant's log."""

import pytest

from tests.broker import Broker, Listener
from tests.home_assistant.house import House
from tests.running import Chatter


@pytest.fixture
def expected_lingering_timers():
    """The MQTT integration leaves its housekeeping timer behind when it is unloaded."""
    return True


@pytest.fixture
def broker(socket_enabled, tmp_path):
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
async def house(hass, broker, tmp_path, caplog):
    house = House(hass, broker, tmp_path, caplog)
    await house.connect()
    yield house
    complaints = house.complaints()
    for hub in list(house.agents):
        await house.stop_agent(hub=hub)
    await hass.config_entries.async_unload(house.entry.entry_id)
    assert not complaints, "\n".join(complaints)
