import time

import pytest
from structlog.testing import capture_logs

from agent.addresses import HomeAssistantAddress
from agent.loading import SettingsError
from agent.service.homeassistant.api import (
    Client,
    CommandError,
    Connection,
    ConnectionLostError,
    client,
)
from agent.settings import Settings
from tests.service.homeassistant.api.server import TOKEN, Server, eventually


@pytest.fixture
def server():
    with Server() as running:
        yield running


@pytest.fixture
def connection(server):
    opened = Connection.open(HomeAssistantAddress.parse(server.url), TOKEN)
    yield opened
    opened.close()


@pytest.fixture
def start(server, monkeypatch):
    for name in ("FIRST_RETRY_SECONDS", "TOKEN_CHECK_SECONDS", "STARTING_POLL_SECONDS"):
        monkeypatch.setattr(client, name, 0.01)
    clients = []

    def started(worker, **settings):
        clients.append(Client.from_settings(Settings(home_assistant_url=server.url, **settings)))
        clients[-1].attach("test", worker)
        clients[-1].start()
        return clients[-1]

    yield started
    for each in clients:
        each.close()


def test_answers_refusals_and_events_reach_whoever_asked(server, connection):
    events = []
    subscription = connection.subscribe({"type": "subscribe_events"}, events.append)
    server.send({"id": subscription, "type": "event", "event": {"n": 1}})
    with pytest.raises(CommandError) as refusal:
        connection.request({"type": "nonsense"})
    assert refusal.value.code == "unknown_command"
    assert connection.request({"type": "get_config"}) == {"state": "RUNNING"}
    assert events == [{"n": 1}]


def test_a_stalled_server_loses_the_connection(server, connection):
    server.answering.clear()
    with pytest.raises(ConnectionLostError, match="no answer to ping"):
        connection.request({"type": "ping"}, timeout=0.05)
    assert connection.is_closed


def test_no_service_that_controls_a_device_can_be_called(server, connection):
    with pytest.raises(ValueError, match="no service of switch"):
        connection.request({"type": "call_service", "domain": "switch", "service": "turn_on"})
    assert not server.commands


def test_workers_run_once_it_has_started_and_again_after_each_loss(server, start):
    server.results["get_config"], runs = {"state": "STARTING"}, []
    start(runs.append, home_assistant_token=TOKEN)
    eventually(lambda: len(server.commands) > 2)
    assert not runs
    server.results["get_config"] = {"state": "RUNNING"}
    eventually(lambda: runs)
    server.hang_up()
    eventually(lambda: len(runs) == 2)
    assert [run.is_closed for run in runs] == [True, False]


def test_a_refused_token_is_told_once_and_only_another_is_tried(server, start, tmp_path):
    file, runs = tmp_path / "token", []
    file.write_text("a-wrong-token\n")
    with capture_logs() as logs:
        supervised = start(runs.append, home_assistant_token_file=file)
        eventually(lambda: supervised.is_refused)
        time.sleep(0.2)
    assert [line["event"] for line in logs] == ["home_assistant_token_refused"]
    assert "a-wrong-token" not in str(logs) + supervised.problem
    file.write_text(f" {TOKEN} \r\n")
    eventually(lambda: runs)
    assert server.logins == ["a-wrong-token", TOKEN]
    assert supervised.problem is None


def test_it_is_off_without_an_address_and_an_address_needs_a_token():
    assert Client.from_settings(Settings()) is None
    with pytest.raises(SettingsError, match="needs a token"):
        Client.from_settings(Settings(home_assistant_url="127.0.0.1"))
