"""What the follower makes of a real Home Assistant's differences and report times."""

import json

import pytest

from agent.addresses import HomeAssistantAddress
from agent.formats.home_assistant import messages
from agent.service.homeassistant.api import Connection
from agent.service.homeassistant.api.inbox import Inbox
from agent.service.homeassistant.api.states import StateFollower
from tests.service.homeassistant.api.recorded import RecordedHome
from tests.service.homeassistant.api.server import TOKEN

CELLAR = "sensor.cellar_cellar_sensor_temperature"
DAMP = "sensor.cellar_cellar_sensor_humidity"


class Following:
    def __init__(self, home):
        self.home, self.inbox, self.strangers = home, Inbox(lambda: None), []
        self.connection = Connection.open(HomeAssistantAddress.parse(home.url), TOKEN)
        self.follower = StateFollower(self.connection, self.inbox, lambda: self.strangers.append(1))
        self.follow(CELLAR)

    def follow(self, *wanted):
        self.follower.follow(list(wanted), set(self.home.results["snapshot"]))

    def poll(self):
        """Return the states since the last call, and the entities that repeated theirs."""
        heard = []
        self.follower.poll_repeats()
        self.inbox.deliver(lambda *message: heard.append(message), list)
        *states, (topic, repeats, _) = heard
        assert topic == messages.UNCHANGED
        told = [(json.loads(payload)["state"], retain) for _, payload, retain in states]
        return told, json.loads(repeats)


@pytest.fixture
def following():
    with RecordedHome() as home:
        made = Following(home)
        yield made
        made.connection.close()


def test_only_a_report_that_changed_nothing_is_a_repeat(following):
    assert following.poll() == ([("12.5", True)], [])
    following.home.play("change")
    assert following.poll() == ([("12.75", False)], [])
    following.home.play("repeat")
    assert following.poll() == ([], [CELLAR])
    assert following.poll() == ([], [])
    following.home.tell({"c": {CELLAR: {"+": {"lc": 1.0}}}})  # as with force_update
    assert following.poll() == ([], [CELLAR])
    assert not following.strangers


def test_a_rename_is_no_report_and_a_new_subscription_repeats_nothing(following):
    following.follow(CELLAR, DAMP)
    assert following.poll() == ([("12.5", True), ("70", True)], [])
    following.home.play("rename")
    assert following.poll() == ([], [])
    assert following.strangers
