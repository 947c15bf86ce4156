"""A broker that takes only small packets."""

import pytest

from agent.service.mqtt.framing.frames import pack_message
from agent.service.mqtt.packet_limit import packet_size
from tests.broker import Broker, Listener, retained_on, wait_for
from tests.running import ALERT, STATUS, Chatter, RunningAgent, wait_slots, wait_state

EXTERNAL = ("--monitor", "external")
INCIDENTS = "hubtrust/hub/incidents"


@pytest.fixture
def strict(tmp_path):
    with Broker(tmp_path / "broker", "max_packet_size 2048") as broker:
        yield broker


@pytest.mark.parametrize("size", [0, 122, 123, 124, 16_378, 16_379, 16_380])
def test_the_size_is_that_of_the_packet(size):
    assert packet_size("é", bytes(size)) == len(pack_message("é".encode(), bytes(size), 0, True))


def test_what_is_too_large_is_named_and_withdrawn_and_the_rest_goes_on(strict, tmp_path):
    names = [f"sensor-with-a-long-name-{number}" for number in range(12)]
    with (
        Listener(strict.port) as listener,
        RunningAgent(strict.url, tmp_path, *EXTERNAL, web=True) as agent,
        Chatter(strict.port, names=names) as devices,
    ):
        wait_state(listener, "usable", ALERT)
        assert listener.last(INCIDENTS)["count"] == 0
        devices.bad = 12
        wait_state(listener, "unusable", ALERT)
        wait_for(lambda: listener.on(INCIDENTS)[-1].payload == b"", "the old list to be withdrawn")
        wait_slots(listener)
        health = agent.wait_problem("maximum packet size is 2,048")
        assert (health["status"], len(health["problems"])) == ("degraded", 1)
        assert INCIDENTS not in retained_on(strict.port)
        assert [message.payload for message in listener.on(STATUS)] == [b"online"]
        assert not agent.logged("disconnected")


def test_where_the_broker_cannot_declare_its_limit_it_is_named_as_a_cause(strict, tmp_path):
    env = {"HUBTRUST_MQTT_VERSION": "3.1.1"}
    with RunningAgent(strict.url, tmp_path, web=True, env=env) as agent, Chatter(strict.port):
        agent.wait_problem("maximum packet size may be below")
